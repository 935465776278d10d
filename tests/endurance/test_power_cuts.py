"""The power fails at every change to the flash, under MicroPython's own LittleFS and FAT.

Each scenario runs once, while its erasings and programmings are noted. The flash is then rebuilt
as it was before each of those, and halfway through each, and the node is started from it.
"""

import os
from dataclasses import replace
from itertools import product

import pytest

import onbody
from onbody.logs.reader import read_logs
from onbody.models.loading import ModelFile
from onbody.models.standard import standard_models
from onbody.simulation.day import generate_day
from onbody_core.model import read_model
from support.flash_board import PICO_BYTES, PICO_W_BYTES, flash_board
from support.host import FIXTURES, event_values, needs_micropython, of_kind

pytestmark = needs_micropython
on_both = pytest.mark.parametrize("kind", ["littlefs", "fat"])

DATA = (FIXTURES / "model-v2.obm").read_bytes()
MODEL = ModelFile(DATA, read_model(DATA))  # It has strides, postures and falls.
FALL = ("fall", ("lie", 15), "get_up", ("walk", 12))
# At this rate two falls' signals fill a file, so the log goes on to the next.
DAY = generate_day(
    [("walk", 260), "stand_to_sit", ("sit", 130), "sit_to_stand", ("walk", 9), *FALL * 2]
    + [("walk", 70)],
    rate_hz=400,
)


def cuts(board, changes, whole_writes=False):
    """Powers the board on after each cut, and gives what was so at that moment."""
    assert len(changes) > 10
    for count, change in enumerate(changes):
        for torn in (False, True):
            if not (whole_writes and (torn or count and not changes[count - 1][1])):
                board.call("cut", count, torn)
                yield change[2:]


def first_boot(folder):
    return next((each for each in read_logs(folder) if each.boot == 1), None)


def moments(events):
    found = event_values(e for e in events if e.kind in ("stride", "transition", "fall"))
    assert len(set(found)) == len(found)
    return set(found)


def rest_s(events, until_s):
    return sum(max(min(e.end_s, until_s) - e.start_s, 0) for e in of_kind(events, "posture"))


@on_both
def test_logging_loses_at_most_a_minute_and_no_fall_that_was_announced(kind, tmp_path):
    truth = onbody.run(DAY, model=FIXTURES / "model-v2.obm")
    falls = of_kind(truth, "fall")
    assert len(falls) == 2 and len(moments(truth)) > 300 and rest_s(truth, 400) > 120
    size = PICO_BYTES if kind == "fat" else PICO_W_BYTES  # Every FAT board has 2 MiB or more.
    with flash_board(tmp_path, kind, DAY, size=size) as board:
        board.flash("waist", MODEL)
        board.call("begin_journal")
        for number, fall in enumerate(falls):
            board.call("run_until", fall.end_s + 3)
            board.evaluate(f"setattr(state, 'mark', {number + 1})")
        board.call("run_until", DAY.duration_s - 1)
        changes = board.call("end_journal")
        assert len(board.link().ask("files", after="")[0]["files"]) > 1
        for number, (ms, beeped, passed) in enumerate(cuts(board, changes)):
            link, folder = board.start(), tmp_path / str(number)
            announced = max(passed or 0, beeped)
            assert link.status()["alarm"] or not beeped
            assert len(link.ask("falls")[1]) >= 30 * announced
            board.download(folder)
            events, safe_s = first_boot(folder).events, ms / 1000 - 60
            assert moments(e for e in truth if e.end_s < safe_s) <= moments(events)
            assert moments(falls[:announced]) <= moments(events) <= moments(truth)
            assert rest_s(events, safe_s) > rest_s(truth, safe_s) - 2


@on_both
def test_a_download_goes_on_where_it_stopped(kind, tmp_path):
    with flash_board(tmp_path, kind, DAY) as board:
        board.flash("waist", MODEL)
        board.call("run_until", DAY.duration_s - 20)
        board.call("interrupt")
        board.start()
        board.call("run_until", 50)
        whole = tmp_path / "whole"
        whole.mkdir()
        board.before_request = lambda: board.evaluate(
            f"setattr(state, 'mark', {os.listdir(whole)!r})"
        )
        board.call("begin_journal")
        board.download(whole)
        changes, expected = board.call("end_journal"), first_boot(whole)
        board.before_request = lambda: None
        assert len(expected.traces) == 2 and len(os.listdir(whole)) > 2
        for number, (_, _, held) in enumerate(cuts(board, changes)):
            (folder := tmp_path / str(number)).mkdir()
            for name in held:
                os.link(whole / name, folder / name)
            link = board.start()
            board.download(folder)
            found = first_boot(folder)
            assert (found.events, len(found.traces)) == (expected.events, 2)
            assert not [name for name, _ in link.ask("files", after="")[0]["files"]]


@pytest.mark.parametrize(
    ("kind", "update"),
    [*product(["littlefs", "fat"], ["firmware", "model"]), ("fat", "first")],
)
def test_flashing_again_repairs_an_update_and_keeps_the_id_the_key_and_the_log(
    kind, update, tmp_path
):
    """On FAT the power fails only between writes: one torn in FAT's own tables can't be mended."""
    model, trailer = standard_models()["waist"], b"\0" * (update == "firmware")
    with flash_board(tmp_path, kind, replace(DAY, acc_mg=DAY.acc_mg[:40_000])) as board:

        def settings():
            text = board.evaluate("open('onbody/settings.json').read()")
            return [part for part in text.split(",") if '"node"' in part or '"key"' in part]

        if update != "first":
            board.flash("waist", MODEL)
            board.call("run_until", 50)
            board.link().ask("save")
            kept = settings()
        board.call("begin_journal")
        whole = board.flash("chest", model, trailer)  # A new model brings its stages' code.
        changes, outcomes, strides = board.call("end_journal"), set(), set()
        for number, _ in enumerate(cuts(board, changes, kind == "fat")):
            outcomes.add(starts := board.call("run_main"))
            repair = board.flash("chest", model, trailer)
            # What starts is all of one release: the repair has none of it to copy, or all.
            everything = repair.copied == whole.copied or repair.unchanged <= 2
            assert not starts or repair.copied <= 2 or everything
            status = repair.status
            assert (status["site"], status["model"]) == ("chest", f"{model.model.checksum:08x}")
            if update != "first":
                assert settings() == kept and len(kept) == 2
                board.download(tmp_path / str(number))
                strides.add(len(of_kind(first_boot(tmp_path / str(number)).events, "stride")))
        assert True in outcomes and (False in outcomes or update == "model")
        assert update == "first" or min(strides) > 35
