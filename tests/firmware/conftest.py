import pytest


@pytest.fixture(autouse=True)
def flash_memory(tmp_path, monkeypatch):
    """The firmware keeps its files in the current folder."""
    monkeypatch.chdir(tmp_path)
