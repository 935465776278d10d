"""CircuitPython's board class, over models of the nRF52840's watchdog and ADC."""

import runpy
import sys
from contextlib import suppress
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

from onbody.nodes.install.boards import FIRMWARE, board_named
from onbody_node.app import _format_traceback
from onbody_node.link import Link
from support.nrf import Adc, WatchDogTimeout, WatchDogTimer
from support.radios import Ether, circuitpython_modules


class Nrf:
    """Provides CircuitPython's modules, with time that passes only by `advance`."""

    def __init__(self, monkeypatch):
        self.s, self.watchdog = 0, WatchDogTimer()
        names = "analogio board busio digitalio microcontroller pwmio supervisor watchdog"
        self.modules = {name: MagicMock() for name in names.split()}
        self.modules["_bleio"] = circuitpython_modules(Ether())["_bleio"]
        self.modules["analogio"].AnalogIn = lambda pin: Adc()
        self.modules["microcontroller"].watchdog = self.watchdog
        self.modules["watchdog"].WatchDogTimeout = WatchDogTimeout
        self.modules["supervisor"].ticks_ms = lambda: round(1000 * self.s)
        self.runtime = SimpleNamespace(serial_bytes_available=0, serial_connected=False)
        self.modules["supervisor"].runtime = self.runtime
        for name, module in self.modules.items():
            monkeypatch.setitem(sys.modules, name, module)
        monkeypatch.setattr("time.sleep", self.advance)

    def advance(self, seconds):
        self.s += seconds
        self.watchdog.advance(seconds)

    def board(self, name="xiao_nrf52840_sense"):
        board = runpy.run_path(str(board_named(name).path))["make"]()
        del sys.modules["onbody_node.board_circuitpython"]
        board.start_watchdog()
        return board


@pytest.fixture
def nrf(monkeypatch):
    return Nrf(monkeypatch)


def test_a_hang_in_a_request_restarts_the_node_though_its_handler_catches_everything(nrf):
    board = nrf.board()
    node = SimpleNamespace(board=board, sampler=MagicMock(), log=MagicMock())
    node.save = lambda urgent: nrf.advance(9)
    assert "WatchDogTimeout" in Link(node).answer({"do": "save"})[0]["error"]
    for next_call in (board.feed_watchdog, lambda: board.wait(10)):
        with pytest.raises(WatchDogTimeout):
            next_call()


def test_the_watchdogs_timer_runs_only_while_the_processor_does(nrf):
    board = nrf.board()
    for _ in range(100):
        board.feed_watchdog()
        nrf.advance(0.02)
        board.wait(780)
    assert nrf.watchdog.timer_s == pytest.approx(2)
    with pytest.raises(WatchDogTimeout):
        nrf.advance(9)


def test_a_loop_that_sleeps_and_never_feeds_the_watchdog_is_caught(nrf):
    board = nrf.board()
    with suppress(WatchDogTimeout):
        while nrf.s < 20:
            board.wait(400)
    assert 8 < nrf.s < 9


def test_a_watchdog_that_was_stopped_stays_off(nrf):
    board = nrf.board()
    board.stop_watchdog()
    board.wait(20_000)
    board.feed_watchdog()
    assert nrf.watchdog.mode is None


def test_a_crash_has_its_file_and_line_on_a_runtime_with_no_print_exception(nrf):
    with pytest.raises(WatchDogTimeout) as caught:
        board = nrf.board()
        nrf.s += 9
        board.feed_watchdog()
    assert 'onbody_node/board_circuitpython.py", line ' in _format_traceback(caught.value)


def test_a_board_with_no_crystal_has_its_clock_calibrated_and_does_not_advertise(nrf):
    adapter = nrf.modules["_bleio"].adapter
    nrf.board("xiao_nrf52840_sense").stop_watchdog()
    assert not adapter.enabled
    nrf.board("feather_sense")
    assert adapter.enabled and not adapter.advertising and nrf.runtime.ble_workflow is False


def test_a_conversion_that_was_cut_short_is_not_a_flat_battery(nrf):
    assert nrf.board("feather_sense").battery_mv() == 3300


@pytest.mark.parametrize(
    ("reason", "pause_s"), [("BROWNOUT", 30), ("HARD_FAULT", 2), ("PROGRAMMATIC", 0)]
)
def test_safe_mode_is_left_after_a_pause_unless_it_was_asked_for(nrf, reason, pause_s):
    nrf.runtime.safe_mode_reason = getattr(nrf.modules["supervisor"].SafeModeReason, reason)
    runpy.run_path(str(FIRMWARE / "safemode.py"))
    assert (nrf.s, nrf.modules["microcontroller"].reset.called) == (pause_s, bool(pause_s))
