"""Each board's files compile for its processor, and its pins are used as its maker says."""

import importlib
import runpy
import sys
import time
from unittest.mock import MagicMock, call

import pytest

from onbody import OnbodyError
from onbody.models.standard import standard_models
from onbody.nodes.install.boards import board_named, choose_board, known_boards
from onbody.nodes.install.bundle import Target, library
from onbody.nodes.install.modules import _needed_by, all_modules, modules_for
from onbody.nodes.install.roles import SHOE_ROLE, for_site
from onbody_node.memory import _JOB_MODULES

MPY_6_3 = 0x306


@pytest.mark.parametrize(
    ("machine", "name"),
    [
        ("Raspberry Pi Pico with RP2040", "pico"),
        ("Raspberry Pi Pico W with RP2040", "pico_w"),
        ("Raspberry Pi Pico2 with RP2350", "pico2"),
        ("Raspberry Pi Pico 2 W with RP2350", "pico_w"),
        ("Arduino Nano RP2040 Connect with RP2040", "nano_rp2040_connect"),
    ],
)
def test_a_board_is_recognised_by_its_runtimes_name_for_it(machine, name):
    assert choose_board("p", "micropython", machine, None, None).name == name


def test_a_generic_board_must_be_named_once():
    esp32 = "micropython", "Generic ESP32 module with SPIRAM with ESP32"
    with pytest.raises(OnbodyError, match="`board`: .*m5stickc_plus2"):
        choose_board("p", *esp32, None, None)
    assert choose_board("p", *esp32, None, "m5stickc_plus2").name == "m5stickc_plus2"
    with pytest.raises(OnbodyError, match="needs the circuitpython runtime"):
        choose_board("p", *esp32, board_named("feather_sense"), None)


@pytest.mark.parametrize(
    ("board", "architecture"), [("pico", 4), ("pico2", 7), ("pico2", 11), ("m5stickc_plus2", 10)]
)
def test_every_file_compiles_and_kernels_are_machine_code(board, architecture):
    files = library(board_named(board), Target(True, MPY_6_3 | architecture << 10, radio=True))
    assert "onbody_node/ble/radio_micropython.mpy" in files
    assert all(name.endswith(".mpy") for name in files)
    for name in ("onbody_core/gait_kernels.mpy", "onbody_core/common_kernels.mpy"):
        assert files[name][2] >> 2 == architecture


@pytest.mark.parametrize(("board", "architecture"), [("pico", 4), ("pico2", 7)])
def test_the_shoes_kernels_are_machine_code_and_no_other_node_gets_them(board, architecture):
    board, target = board_named(board), Target(True, MPY_6_3 | architecture << 10)
    files = library(board, target, kind="shoes")
    for name in ("onbody_core/ranging_kernels.mpy", "onbody_node/shoes/pico_kernels.mpy"):
        assert files[name][2] >> 2 == architecture and name not in library(board, target, models=())


def test_the_circuitpython_files_parse_with_micropythons_compiler():
    files = library(board_named("feather_sense"), Target(False, 6, radio=True))
    assert all(name.endswith(".mpy") for name in files)


def test_what_a_runtime_could_not_load_goes_as_source():
    older = library(board_named("pico"), Target(True, 0x206 | 4 << 10))
    assert b"@micropython.viper" in older["onbody_core/gait_kernels.py"]
    assert "onbody_core/gait.mpy" in older
    assert all(name.endswith(".py") for name in library(board_named("pico"), Target(True, 5)))


def installed(board, role, radio=False):
    return set(modules_for(board_named(board), role.kind, radio, role.models))


def test_a_node_gets_only_the_code_of_its_role_model_runtime_and_radio():
    shin, waist = (installed("pico", for_site(standard_models()[s])) for s in ("shin", "waist"))
    assert "onbody_core.gait" in shin - waist and "onbody_core.falls" in waist - shin
    others = ("ble", "shoes", "arm", "board_circuitpython", "adaptation", "activity", "repetitions")
    assert not [name for name in shin | waist if name.partition(".")[2].startswith(others)]
    shoes = installed("pico", SHOE_ROLE)
    assert not shoes & {"onbody_core.pipeline", "onbody_core.model", "onbody_core.placement"}


def test_no_lasting_module_of_the_firmware_keeps_a_rare_job_loaded():
    jobs = set(_JOB_MODULES.split())
    assert jobs <= all_modules().keys()
    firmware = {name for name in all_modules() if name.startswith("onbody_node.")}
    firmware.remove("onbody_node.shoes.pico")  # It has a use for `detect` at any time.
    assert not [name for name in firmware - jobs if _needed_by(name) & jobs]


def test_every_module_of_the_firmware_goes_to_some_node():
    given = set()
    for board in known_boards().values():
        for kind in ("", "auto", "features", "shoes", "arm"):
            given |= modules_for(board, kind, True, None).keys()
    assert not all_modules().keys() - given


@pytest.mark.parametrize("board", ["pico_w", "feather_sense"])
def test_a_board_gets_the_source_as_written_with_true_line_numbers(board):
    viper = board == "pico_w"
    files = library(board_named(board), Target(viper, 0, radio=True))
    del files["onbody_board.py"]
    for name, data in files.items():
        module = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        written = all_modules()[module].read_text("utf-8").splitlines()
        for before, after in zip(written, data.decode().splitlines(), strict=True):
            if viper and name.endswith("kernels.py") and after != before:
                marked = before.replace(" -> None:", ":").replace('"portable"', '"viper"')
                assert after == (marked or "@micropython.viper")
            else:
                assert after == before


@pytest.fixture
def make_board(monkeypatch):
    """Make a MicroPython board over a mock of `machine`, for those that have no emulator."""

    def make(name, platform, chip):
        machine = MagicMock()
        machine.mem32 = {0x40058000: 1 << 30, 0x400D8000: 1 << 30}
        with monkeypatch.context() as patch:
            patch.setitem(sys.modules, "machine", machine)
            patch.setitem(sys.modules, "select", MagicMock())
            patch.setattr(sys, "platform", platform)
            for module in ("onbody_node.board_micropython", "onbody_node.board_pico_w"):
                sys.modules.pop(module, None)
                importlib.import_module(module)
        monkeypatch.setattr(sys.implementation, "_machine", chip, raising=False)
        monkeypatch.setattr(time, "sleep_us", lambda _: None, raising=False)
        return runpy.run_path(str(known_boards()[name].path))["make"](), machine

    return make


def test_the_m5stick_holds_its_power_on_first_and_puts_its_watchdog_off(make_board):
    board, machine = make_board("m5stickc_plus2", "esp32", "ESP32")
    assert machine.Pin.call_args_list[0] == call(4, machine.Pin.OUT, value=1, hold=True)
    assert machine.Pin.call_args_list[-2:] == [call(21), call(22)]
    machine.ADC().read_uv.return_value = 1_950_000
    assert board.battery_mv() == 3900
    board.start_watchdog()
    board.stop_watchdog()
    assert machine.WDT.call_args.kwargs["timeout"] > 7 * 86_400_000


@pytest.mark.parametrize(
    ("name", "chip", "pins", "control"),
    [
        ("pico2", "RP2350", (4, 5), 0x400D8000),
        ("pico_w", "RP2040", (4, 5), 0x40058000),
        ("nano_rp2040_connect", "RP2040", (12, 13), 0x40058000),
    ],
)
def test_an_rp2_board_frees_its_bus_and_stops_its_own_watchdog(
    make_board, name, chip, pins, control
):
    board, machine = make_board(name, "rp2", chip)
    assert machine.I2C.call_args.args == (0,)
    assert machine.Pin.call_args_list[-2:] == list(map(call, pins))
    machine.Pin().value.side_effect = lambda *level: 0  # The data line is stuck low.
    machine.Pin().value.reset_mock()
    board.reset_bus()
    assert machine.Pin().value.call_args_list.count(call(0)) == 9
    board.start_watchdog()
    board.stop_watchdog()
    assert [address for address, value in machine.mem32.items() if not value] == [control]


@pytest.mark.parametrize(
    ("name", "platform", "button", "buzzer"),
    [("m5stickc_plus2", "esp32", 37, 2), ("nano_rp2040_connect", "rp2", 25, 15)],
)
def test_the_buzzers_pin_is_left_alone_until_an_alarm(make_board, name, platform, button, buzzer):
    board, machine = make_board(name, platform, "")
    board.buzz(False)
    assert call(buzzer) not in machine.Pin.call_args_list
    board.buzz(True)
    board.buzz(False)
    assert machine.Pin.call_args == call(buzzer)
    assert machine.PWM().duty_u16.call_args_list == [call(32768), call(0)]
    machine.Pin().value.return_value = 0
    assert board.pressed() and machine.Pin.call_args.args[0] == button


def test_on_its_battery_a_pico_sleeps_out_the_time_and_hides_from_usb(make_board, monkeypatch):
    """SIE_CTRL and its PULLUP_EN are as in both chips' SDK."""
    board, machine = make_board("pico2", "rp2", "RP2350")
    now_ms, machine.mem32[0x5011004C] = [0], 0x2001_0000
    machine.lightsleep.side_effect = lambda ms: now_ms.append(now_ms[-1] + min(ms, 64))
    monkeypatch.setattr(time, "ticks_ms", lambda: now_ms[-1], raising=False)
    monkeypatch.setattr(time, "ticks_add", int.__add__, raising=False)
    monkeypatch.setattr(time, "ticks_diff", int.__sub__, raising=False)
    machine.Pin().value.return_value = 0
    assert not board.sleep(800) and now_ms[-1] == 800
    assert machine.mem32[0x5011004C] == 0x2000_0000
    machine.Pin().value.return_value = 1
    board.sleep(800)
    assert now_ms[-1] == 800 and machine.mem32[0x5011004C] == 0x2001_0000


def test_a_pico_w_leaves_its_radio_chip_off_and_tells_usb_by_the_voltage(make_board):
    board, machine = make_board("pico_w", "rp2", "RP2040")
    board.light(False)
    for volts, on_usb in ((4.7, True), (4.1, False)):
        machine.ADC().read_u16.return_value = round(volts / 3 / 3.3 * 65536)
        assert board.has_usb_power() == on_usb
    assert not board.winks and "LED" not in [each.args[0] for each in machine.Pin.call_args_list]
    board.light(True)
    assert board.battery_mv() is None and board.has_usb_power()


def test_a_pico_2_pings_through_its_own_registers(make_board, monkeypatch):
    """The addresses and the request's number are those in the RP2350's SDK."""
    _, machine = make_board("pico2", "rp2", "Raspberry Pi Pico2 with RP2350")
    rp2, machine.mem32 = MagicMock(), MagicMock()
    machine.ADC().read_u16.return_value = 14021
    rp2.DMA().active.return_value = False
    monkeypatch.setitem(sys.modules, "machine", machine)
    monkeypatch.setitem(sys.modules, "rp2", rp2)
    monkeypatch.setattr(time, "sleep_ms", lambda _: None, raising=False)
    monkeypatch.setattr("onbody_node.shoes.pico_kernels.fire", fire := MagicMock())
    monkeypatch.setattr("onbody_node.shoes.pico_kernels.halt", halt := MagicMock())
    rig = runpy.run_module("onbody_node.shoes.pico")["PicoRig"]()
    rig.ping()
    assert machine.mem32.__setitem__.call_args_list[0] == call(0x400A0010, 299 << 8)
    assert rp2.DMA().pack_ctrl.call_args.kwargs["treq_sel"] == 48
    assert rp2.DMA().config.call_args_list[0].kwargs["read"] == 0x400A000C
    assert fire.call_args == call(0x400A0000, 0xD0000028, 0x400B0028, 1 << 16)
    assert rig.celsius_tenths() == 270
    rp2.DMA().active.return_value = True
    with pytest.raises(OSError, match="no samples"):
        rig.ping()
    assert halt.call_args_list == [call(0x400A0000)] * 3  # At the start, too.
