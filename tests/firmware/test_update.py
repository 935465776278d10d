"""Downloading from, and updating, a node that the first release flashed."""

import json
from types import SimpleNamespace

import pytest

import onbody
from onbody.logs.reader import read_logs
from onbody.models.standard import standard_models
from onbody.nodes.download import Download
from onbody.nodes.transport.link import Link
from onbody.simulation.leg import generate
from onbody_core import protocol
from support.flash_board import flash_board
from support.host import FIXTURES, event_values, needs_micropython

# Each file's size, as that release installed it on a Pico W. Only their names and sizes matter.
OLD_PROGRAM = json.loads((FIXTURES / "firmware-v1.json").read_text())
OLD_LOG = (FIXTURES / "log-v2.oblog").read_bytes()
OLD_FILES = {
    **{path: bytes(size) for path, size in OLD_PROGRAM.items()},
    "main.py": (FIXTURES / "main-v1.txt").read_bytes(),
    "onbody/settings.json": (FIXTURES / "settings-v2.json").read_bytes(),
    "onbody/log/000004-0001.oblog": OLD_LOG,
    "onbody/boots": b"4",
    "onbody/alarm": b"",
    "onbody/falls": (FIXTURES / "falls-v1").read_bytes(),
}
MODEL = standard_models()["thigh"]


@pytest.fixture
def board(tmp_path):
    with flash_board(tmp_path / "board", "littlefs", generate([("stand", 5)])) as board:
        with board.stopped() as repl:
            for path, data in OLD_FILES.items():
                repl.write(path, data)
        yield board


def test_a_download_asks_only_what_the_old_firmware_answers(tmp_path, caplog):
    tape = map(json.loads, (FIXTURES / "download-v1.jsonl").read_text().splitlines())
    tape, replies = list(tape), []

    def write(line):
        request, taped = protocol.unpack(line)[0], tape.pop(0)
        reply = {**taped["reply"], "re": request.pop("id")}
        if request["do"] == "clock":  # Its values are this computer's time and zone.
            assert request.keys() == taped["request"].keys()
        else:
            assert request == taped["request"]
        replies.append(protocol.pack(reply, bytes.fromhex(taped["data"])))

    Download(tmp_path).run(Link("old", SimpleNamespace(write=write, read=replies.pop)))
    assert (tmp_path / "0123456789ab-000004-0001-000000.oblog").read_bytes() == OLD_LOG
    assert not tape and "fall alarm is on" in caplog.text


def files_on(board):
    with board.stopped() as repl:
        return repl.digests("lib") | repl.digests("onbody") | repl.digests("main.py")


def fill_log(board, left_bytes):
    with board.stopped() as repl:
        number = 1
        while board.call("free_bytes") > left_bytes:
            number += 1
            repl.write(f"onbody/log/000004-{number:04d}.oblog", bytes(16_000))


@needs_micropython
def test_an_update_keeps_the_id_key_log_and_alarm_and_removes_the_old_program(board, tmp_path):
    status = board.flash("thigh_left", MODEL).status
    assert (status["node"], status["boot"], status["alarm"]) == ("0123456789ab", 5, True)
    assert board.link().ask("falls")[1] == OLD_FILES["onbody/falls"][4:]
    board.download(tmp_path / "logs")
    old, new = read_logs(tmp_path / "logs")[:2]
    assert event_values(old.events) == event_values(onbody.read_events(FIXTURES / "log-v2.oblog"))
    assert new.boot == 5
    settings = json.loads(board.evaluate("open('onbody/settings.json').read()"))
    assert settings["key"] == json.loads(OLD_FILES["onbody/settings.json"])["key"]

    updated = {path for path in files_on(board) if path.startswith("lib/")}
    assert "wireless" not in board.evaluate("os.listdir('lib/onbody_node')")
    with flash_board(tmp_path / "new", "littlefs", generate([("stand", 5)])) as fresh:
        fresh.flash("thigh_left", MODEL)
        assert updated == {path for path in files_on(fresh) if path.startswith("lib/")}


@needs_micropython
def test_an_update_fits_beside_a_log_that_has_run_short_of_space(board):
    board.flash("thigh_left", MODEL)
    fill_log(board, 72 * 1024)
    updated = board.flash("thigh_left", MODEL, trailer=bytes(300))
    assert updated.copied > 40 and updated.status["storage_fault"] == ""


@needs_micropython
def test_the_first_release_is_updated_with_164_kib_free(board):
    """It had no gait detector, so this program is larger by more than a node holds back."""
    fill_log(board, 164 * 1024)
    assert board.flash("thigh_left", MODEL).status["storage_fault"] == ""


@needs_micropython
def test_an_update_that_would_not_fit_changes_nothing_and_says_to_download(board):
    with board.stopped() as repl:  # As if the old program were much smaller than the new.
        for path in list(OLD_PROGRAM)[:20]:
            repl.remove(path)
    fill_log(board, 24 * 1024)
    before = files_on(board)
    with pytest.raises(onbody.OnbodyError, match="nothing was installed. Run `onbody download`"):
        board.flash("thigh_left", MODEL)
    assert files_on(board) == before
