"""Each way of having no usable board has its own message."""

import errno
import os
import subprocess
import sys
from contextlib import suppress

import pytest
import serial

from onbody import OnbodyError
from onbody.nodes.install import repl
from onbody.nodes.transport import listing, ports
from onbody.nodes.transport.connect import connect
from onbody.nodes.transport.registry import registered, virtual_ports

FLASH = ("flash", "--site", "shin")


@pytest.fixture
def silent_port():
    cable, port = os.openpty()
    yield os.ttyname(port)
    os.close(cable)
    os.close(port)


@pytest.mark.parametrize(
    ("found", "words"), [([], "No board was found"), (["a", "b"], "Several boards")]
)
def test_no_board_or_several_boards_is_an_error(cli, monkeypatch, found, words):
    monkeypatch.setattr(ports, "candidate_ports", lambda: found)
    monkeypatch.setattr(ports, "mounted_drives", list)
    assert words in cli(*FLASH, code=1).stderr


def test_a_new_pico_is_said_to_be_in_its_bootloader(cli, monkeypatch, tmp_path):
    (tmp_path / "INFO_UF2.TXT").write_text("UF2 Bootloader")
    monkeypatch.setattr(ports, "candidate_ports", list)
    monkeypatch.setattr(ports, "mounted_drives", lambda: [tmp_path])
    assert f"{tmp_path}: this board is in its bootloader" in cli(*FLASH, code=1).stderr


def test_a_missing_port_and_a_plain_file_are_told_apart(cli, tmp_path):
    port = tmp_path / "tty"
    for command in (FLASH, ("download", "-o", tmp_path), ("nodes",)):
        assert f"{port}: there is no such port" in cli(*command, "--port", port, code=1).stderr
    port.write_text("notes")
    assert "not a serial port" in cli(*FLASH, "--port", port, code=1).stderr
    assert port.read_text() == "notes"


def test_a_port_that_another_program_holds_is_said_to_be_busy(cli, silent_port):
    with serial.Serial(silent_port, exclusive=True):
        assert "the port is busy" in cli(*FLASH, "--port", silent_port, code=1).stderr


def test_a_refused_port_names_the_group_to_join(cli, monkeypatch):
    def refuse(*_, **__):  # Root may open anything, so a real refusal cannot be staged.
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    assert "dialout" in cli(*FLASH, "--port", "tty", code=1).stderr


def test_a_silent_port_says_where_to_get_a_runtime(cli, silent_port, monkeypatch):
    monkeypatch.setattr(repl, "_PATIENCE_S", 0.2)
    result = cli(*FLASH, "--port", silent_port, code=1)
    assert "micropython.org/download" in result.stderr and not result.stdout
    assert "no onbody node answers" in cli("nodes", "--port", silent_port).stdout


@pytest.mark.parametrize("reach", [connect, repl.stopped])
def test_closing_a_port_as_windows_does_never_resets_an_esp32(silent_port, monkeypatch, reach):
    """Windows drops DTR first, and an ESP32 board is in reset while only RTS is raised."""
    rts_at_close, close = [], serial.Serial.close

    def spy(port):
        if port.is_open:
            rts_at_close.append(port.rts)
        close(port)

    monkeypatch.setattr(repl, "_PATIENCE_S", 0.02)
    monkeypatch.setattr(serial.Serial, "close", spy)
    with suppress(OnbodyError), reach(silent_port):
        pass
    assert rts_at_close == [False]


def test_virtual_boards_are_found_when_listing_serial_ports_fails(monkeypatch, caplog):
    def fail():
        raise OSError("a device is odd")

    monkeypatch.setattr(listing.list_ports, "comports", fail)
    with registered("virtual"):
        assert ports.candidate_ports() == ["virtual"]
    assert "a device is odd" in caplog.text


def test_mpremote_imports_when_pyserials_listing_does_not():
    code = (
        "import sys; sys.modules['serial.tools.list_ports_posix'] = None\n"
        "import onbody.nodes.transport.ports as ports, mpremote.transport_serial, serial\n"
        "print(ports.comports(), list(serial.tools.list_ports.grep('COM3')))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[] []\n"


def test_a_virtual_board_that_was_killed_is_not_listed():
    code = (
        "import os; from onbody.nodes.transport.registry import registered\n"
        "with registered('killed'): print(flush=True); input(); os._exit(0)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as board:
        board.stdout.readline()
        assert virtual_ports() == ["killed"]
        board.communicate(b"\n")
    assert not virtual_ports()
