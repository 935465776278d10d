"""The loop, its log and its link, on a simulated board."""

import re
from pathlib import Path

import numpy as np
import pytest

import onbody
from onbody.logs.blocks import unpack_blocks
from onbody.logs.reader import read_logs
from onbody.simulation.day import generate_day
from onbody.simulation.leg import generate
from onbody_core import protocol
from onbody_node import app, paths
from support.chips import make_chip, playing
from support.host import event_values
from support.simulated import SimulatedBoard, ask, boot, install, logged, run_until

WALK = generate([("stand", 2), ("walk", 200), ("stand", 15)], rate_hz=104)


def walker():
    return make_chip("lsm6dsox", playing(WALK.acc_mg))


def test_the_log_holds_the_events_of_the_host():
    node = boot(walker())
    run_until(node, WALK.duration_s)
    assert event_values(logged(node)) == event_values(onbody.run(WALK))


def test_a_chattering_host_gets_answers_and_costs_no_samples():
    node = boot(walker())
    requests = b"".join(protocol.pack({"do": "status", "id": i}) for i in range(300))
    replies = ask(node, b"\xff" * 900 + requests)
    assert [reply["re"] for reply, _ in replies] == list(range(300))
    assert node.board.ms > 10_000 and logged(node, "gap") == [] != logged(node, "stride")


@pytest.mark.parametrize(
    "request_",
    [
        {},
        {"do": "dance"},
        {"do": "read", "name": "../settings.json", "offset": 0},
        {"do": "read", "name": "000001-0001.oblog", "offset": "x"},
        {"do": "clock", "unix_ms": "now", "utc_offset_min": 0},
    ],
)
def test_a_bad_request_gets_an_error_and_no_data(request_):
    [(reply, data)] = ask(boot(walker()), protocol.pack(request_))
    assert "error" in reply and data == b""


def test_the_clock_dates_events_before_and_after_it_was_set():
    node = boot(walker())
    run_until(node, 30)
    ask(node, protocol.pack({"do": "clock", "unix_ms": 10**12, "utc_offset_min": -300}))
    set_s = node.board.ms / 1000
    run_until(node, 60)
    for event in logged(node):
        assert event.time.timestamp() - 10**9 == pytest.approx(event.start_s - set_s, abs=1)
        assert event.time.isoformat().endswith("-05:00")


def test_the_led_winks_when_well_and_blinks_on_a_fault():
    def lit_share(node):
        run_until(node, 60)
        lights = node.board.lights
        return sum(b[0] - a[0] for a, b in zip(lights, lights[1:], strict=False) if a[1]) / 60_000

    assert 0 < lit_share(boot(walker())) < 0.01
    missing = walker()
    missing.connected = False
    assert lit_share(boot(missing)) == pytest.approx(0.5, abs=0.05)


def failing_board(error, monkeypatch):
    install()
    board = SimulatedBoard(walker())
    monkeypatch.setattr(app.time, "sleep", lambda _: None)

    def feed():
        assert board.guarded
        if board.ms > 20_000:
            raise error

    board.feed_watchdog = feed
    return board


def test_ctrl_c_saves_the_open_bout_and_stops_the_watchdog(monkeypatch):
    board = failing_board(KeyboardInterrupt(), monkeypatch)
    with pytest.raises(KeyboardInterrupt):
        app.start(board)
    assert (board.guarded, board.resets) == (False, 0)
    assert logged(kind="bout")[0].end_s > 18


def test_a_crash_is_logged_with_the_strides_before_it_and_the_board_restarts(monkeypatch):
    board = failing_board(MemoryError("no room"), monkeypatch)
    app.start(board)
    [period] = read_logs(Path(paths.LOG))
    assert board.resets == 1 and "no room" in period.warnings[0] and len(period.events) > 10


def test_a_damaged_model_is_logged_too(monkeypatch):
    board = failing_board(None, monkeypatch)
    Path(paths.MODEL).write_bytes(Path(paths.MODEL).read_bytes()[:-1])
    app.start(board)
    assert board.resets == 1 and "checksum" in read_logs(Path(paths.LOG))[0].warnings[0]


def test_without_print_exception_as_on_circuitpython_a_crash_has_its_file_and_line(monkeypatch):
    app.start(failing_board(ValueError("odd"), monkeypatch))
    blocks = unpack_blocks(Path(paths.LOG, "000001-0001.oblog").read_bytes())[0]
    [crash] = [crash for block in blocks for crash in block.crashes]
    assert re.search(r'test_node\.py", line \d+, in feed\n', crash) and crash.endswith(": odd")


def test_its_minutes_are_the_hosts_and_outlast_a_power_cut():
    day = generate_day([("walk", 70), ("stand", 3), "stand_to_sit", ("sit", 170)], rate_hz=104)
    node = boot(make_chip("lsm6dsox", playing(day.acc_mg)), "waist")
    run_until(node, 230)
    [period] = read_logs(Path(paths.LOG))  # Only the draft has them yet.
    sizes_mg = np.linalg.norm(day.acc_mg[: 3 * 6240].astype(float), axis=1).reshape(3, -1)
    assert period.minutes.enmo_mg == pytest.approx(np.maximum(sizes_mg - 1000, 0).mean(1), abs=2)
    assert period.minutes.quiet[2] == 1
