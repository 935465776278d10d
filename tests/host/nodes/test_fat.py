"""Flashing the Nano, whose FAT storage is also a USB drive."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from onbody import OnbodyError
from onbody.models.standard import standard_models
from onbody.nodes.install import fat, flash, repl
from onbody.simulation.leg import generate
from onbody_node import paths
from support.flash_board import flash_board
from support.host import needs_micropython

SIZE = 1024 * 1024


@needs_micropython
def test_a_nano_is_flashed_only_once_ejected_and_starts_with_its_file_grown(tmp_path, monkeypatch):
    def as_nano(self, *given, real=repl.Repl.__init__):
        real(self, *given)
        self.identity = replace(self.identity, machine="Arduino Nano RP2040 Connect with RP2040")

    drives = {"/media/stick": 8 << 30}
    monkeypatch.setattr(repl.Repl, "__init__", as_nano)
    monkeypatch.setattr(fat, "mounted_drives", lambda: list(drives))
    monkeypatch.setattr("os.path.ismount", drives.__contains__)
    monkeypatch.setattr("shutil.disk_usage", lambda at: SimpleNamespace(total=drives[at]))
    with flash_board(tmp_path, "fat", generate([("stand", 5)]), size=SIZE) as board:
        _, block, blocks, *_ = board.evaluate("tuple(os.statvfs('.'))")
        drives["/media/nano"] = block * (blocks + 1)  # Systems differ in what they count.
        before = board.evaluate("os.listdir()")
        with pytest.raises(OnbodyError, match="/media/nano: .* Eject it"):
            board.flash("shin_left", standard_models()["shin"])
        with monkeypatch.context() as patch, pytest.raises(OnbodyError, match="Eject it"):
            patch.setattr(flash, "stopped", board.stopped)
            flash.unflash("board")
        assert board.evaluate("os.listdir()") == before

        del drives["/media/nano"]
        sizes, start, size = [], board.start, f"os.stat({paths.FAT_PAGES!r})[6]"
        board.start = lambda: sizes.append(board.evaluate(size)) or start()
        board.flash("shin_left", standard_models()["shin"])
        assert sizes == [board.evaluate(size)]
