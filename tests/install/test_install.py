"""The demo must work from an installed copy, away from the checkout."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    folder = tmp_path_factory.mktemp("venv")
    run(sys.executable, "-m", "venv", folder, cwd=folder)
    return folder / "bin"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_when_installed(venv, tmp_path, source):
    if source == "wheel":
        run(venv / "pip", "wheel", "--no-deps", ROOT, cwd=tmp_path)
        [package] = tmp_path.glob("onbody-*.whl")
    elif (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this copy is no git checkout")
    run(venv / "pip", "uninstall", "--yes", "onbody", cwd=tmp_path)
    run(venv / "pip", "install", package, cwd=tmp_path)
    run(venv / "onbody", "demo", cwd=tmp_path)
    assert "Stairs up" in (tmp_path / "onbody-demo/report.html").read_text()
