import shutil

import pytest

from onbody.live.record.output import Output


@pytest.fixture
def killed(monkeypatch, tmp_path):
    """Give a folder that gets what a kill would leave in `out`, just before it is finished."""
    finish = Output.finish

    def copy_and_finish(output, tables):
        shutil.copytree(tmp_path / "out", tmp_path / "killed")
        finish(output, tables)

    monkeypatch.setattr(Output, "finish", copy_and_finish)
    return tmp_path / "killed"
