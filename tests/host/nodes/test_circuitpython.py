"""Flashing the CircuitPython boards, against a stand-in for that runtime."""

import hashlib
import json
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

import onbody
from onbody.models.standard import standard_models
from onbody.nodes.install import bundle, circuitpython, copy, repl
from onbody.nodes.transport import keys
from onbody.nodes.virtual.board import virtual_board
from onbody.nodes.virtual.runtime import Runtime
from onbody.simulation.leg import generate
from support.flash_board import flash_board
from support.host import WALK, needs_micropython, rows, wait_for

STAND_IN = str(Path(__file__).parents[2] / "support/circuitpython.py")
XIAO = "Seeed_XIAO_nRF52840_Sense", "Seeed XIAO nRF52840 Sense with nRF52840"
FEATHER = "feather_bluefruit_sense", "Adafruit Feather Bluefruit Sense with nRF52840"


@pytest.fixture
def drive(tmp_path, monkeypatch):
    monkeypatch.setattr(circuitpython, "_SETTLE_S", 0.6)
    monkeypatch.setattr(circuitpython, "mounted_drives", lambda: [tmp_path, tmp_path / "CIRCUITPY"])
    (tmp_path / "boot_out.txt").write_text("UID:FFFF")  # Another board's drive.
    return tmp_path / "CIRCUITPY"


@contextmanager
def plugged_in(board, drive):
    runtime = Runtime((sys.executable, "-uB", STAND_IN, *board), "a stand-in", False, False)
    with virtual_board(onbody.read_recording(WALK), 0, runtime, drive) as port:
        yield port


def let_it_load_bytecode(drive, monkeypatch):
    """Give the stand-in the source of each file that is compiled."""

    def compile_module(name, source, target, real=bundle.compile_module):
        compiled = real(name, source, target)
        (drive.parent / "sources" / hashlib.sha256(compiled).hexdigest()).write_text(source)
        return compiled

    (drive.parent / "sources").mkdir()
    for module in (bundle, circuitpython):
        monkeypatch.setattr(module, "compile_module", compile_module)


@pytest.mark.parametrize(
    ("board", "name", "volts", "suffix"),
    [(XIAO, "xiao_nrf52840_sense", 4.88, ".mpy"), (FEATHER, "feather_sense", 3.3, ".py")],
)
def test_a_new_board_is_recognised_and_logs_to_its_own_drive(
    cli, drive, monkeypatch, board, name, volts, suffix
):
    if suffix == ".mpy":
        let_it_load_bytecode(drive, monkeypatch)
        (drive.parent / "safe_mode").write_text("HARD_FAULT")  # As it may be after its UF2.
    with plugged_in(board, drive) as port:
        (drive / "code.py").write_text('print("Hello World!")\n')
        said = cli("flash", "--port", port, "--site", "shin")
        assert f"({name}, LSM6DS3TR-C sensor, portable kernels" in said.stdout
        assert ("so it gets source" in said.stderr) == (suffix == ".py")
        wait_for(port, lambda status: status["time_cs"] > 100)
        [node] = rows(cli("nodes", "--port", port, "--csv"))
        assert (node["health"], float(node["battery_v"])) == ("recording", volts)
        cli("download", "--port", port, "-o", drive.parent / "logs")
    (drive.parent / "safe_mode").write_text("BROWNOUT")  # It ran low, and has been charged.
    with plugged_in(board, drive) as port:
        wait_for(port, lambda status: status["boot"] == 2 and not status["storage_fault"])
    assert list((drive.parent / "logs").iterdir()) and not (drive.parent / "boot.py").exists()
    assert {path.suffix for path in drive.glob("lib/**/*.*")} == {suffix}
    assert not list(drive.glob("*.mpy"))
    assert not any("\n@micropython" in path.read_text() for path in drive.rglob("*.py"))


@needs_micropython
def test_the_probe_passes_only_where_real_bytecode_runs_with_the_same_names(tmp_path):
    """MicroPython plays CircuitPython, by being given its own letter."""
    loaders = [
        (lambda data: data, 0),
        (lambda data: b"M" + data[1:], 6),
        (lambda data: b"M" + data[1:].replace(b"casefold", b"casefolt"), 0),
    ]
    with flash_board(tmp_path, "littlefs", generate([("stand", 1)])) as board:
        for load, version in loaders:
            with board.stopped() as at:
                at.identity = repl.Identity("circuitpython", "", bundle.Target())
                at.execute("sys.modules.pop('onbody_probe', None)")
                at.write = lambda path, data, load=load, write=at.write: write(path, load(data))
                assert circuitpython.probe_target(at).mpy == version


def test_the_board_is_not_reset_until_it_sees_what_the_computer_wrote(tmp_path, monkeypatch):
    monkeypatch.setattr(circuitpython, "_SETTLE_S", 0)
    monkeypatch.setattr("os.sync", lambda: None)
    seen, unseen_at_reset = [circuitpython.BOOT.read_bytes(), b"", None], []
    board = SimpleNamespace(port="p", read_start=lambda _: seen.pop())
    board.hard_reset = lambda: unseen_at_reset.append(len(seen))
    circuitpython.hand_over(board, tmp_path, {})
    monkeypatch.setattr(circuitpython, "_ARRIVAL_S", 0)
    board.read_start = lambda _: None
    with pytest.raises(onbody.OnbodyError, match="Eject the drive"):
        circuitpython.hand_over(board, tmp_path, {})
    assert unseen_at_reset == [0]


def test_unflash_gives_back_the_drive_and_the_users_files(cli, drive):
    mine = {"boot.py": "print('my boot')", "code.py": "print('my code')", "safemode.py": "pass"}
    with plugged_in(FEATHER, drive) as port:
        for name, text in mine.items():
            (drive / name).write_text(text)
        flash = ("flash", "--port", port, "--site", "shin")
        assert "boot.py of its own" in cli(*flash, code=1).stderr
        assert "not the drive" in cli(*flash, "--yes", "--drive", drive.parent, code=1).stderr
        cli(*flash, "--yes")
        cli("unflash", "--port", port)
        assert "no onbody node answers" in cli("nodes", "--port", port).stdout
    assert {path.name: path.read_text() for path in drive.glob("*.py*")} == mine
    assert (drive.parent / "powered").read_text() == "read-only"


def test_flash_gives_a_key_and_keeps_it_until_told(cli, drive, monkeypatch):
    monkeypatch.setenv("ONBODY_KEYS", str(folder := drive.parent / "keys"))

    def flash(*options):
        said = cli("flash", "--port", port, "--site", "shin", *options).stderr
        assert "does not start" not in said
        settings = json.loads((drive / "onbody/settings.json").read_text())
        assert ("Over Bluetooth it is" in said) == settings["bluetooth"]
        assert bool(list(drive.rglob("ble/*.*py"))) == settings["bluetooth"]
        assert keys.find(f"onbody-{settings['node']}")[1].hex() == settings["key"]
        return settings["key"], settings["bluetooth"]

    with plugged_in(FEATHER, drive) as port:
        key, on = flash()
        assert on and flash("--no-bluetooth") == flash() == (key, False)
        assert flash("--bluetooth", "--new-key")[0] != key
    assert [file.stat().st_mode & 0o777 for file in folder.iterdir()] == [0o600]


def test_a_runtime_without_sha256_tells_one_model_from_another(save, monkeypatch):
    shin, thigh = (standard_models()[site].data for site in ("shin", "thigh"))
    on_board = {}
    exec(repl._SURVEY, on_board)
    monkeypatch.setitem(sys.modules, "hashlib", None)
    digest = on_board["_digest"](save(shin, "model.obm"))
    assert digest.isdigit() and copy.matches(digest, shin) and not copy.matches(digest, thigh)
