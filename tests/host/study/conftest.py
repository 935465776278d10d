import pytest

from support.study import Researcher


@pytest.fixture
def study(cli, tmp_path):
    return Researcher(cli, tmp_path / "study")
