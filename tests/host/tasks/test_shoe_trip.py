"""Flash, calibrate, record, download and report, through a virtual shoe node."""

from contextlib import contextmanager

import numpy as np
import pytest

from onbody.nodes.virtual.board import virtual_board
from onbody.nodes.virtual.runtime import desktop_runtime
from onbody.nodes.virtual.shoes import shoe_replay
from onbody.simulation.leg import generate
from onbody.simulation.shoes import generate_walk
from support.host import rows

TRUTH = generate_walk([("walk", 8)])


@contextmanager
def flashed(cli, site="feet"):
    shoes = shoe_replay(TRUTH) if site == "feet" else None
    with virtual_board(generate(), 0, desktop_runtime(), shoes=shoes) as port:
        cli("flash", "--port", port, "--site", site)
        yield "--port", port


def lengths(result, name):
    return np.array([float(row[name]) for row in rows(result)])


def test_the_shoe_demo_goes_from_a_virtual_node_to_footprints_and_margins(cli, tmp_path):
    said = cli("demo", "--site", "feet", "-o", tmp_path).stderr
    assert "31 steps" in said and "warning" not in said
    page = (tmp_path / "report.html").read_text()
    assert "Footprints" in page and "Stability margins" in page and "nobody wore" in page
    [logs] = tmp_path.glob("node-*")
    widths = lengths(cli("gait", logs, "--csv"), "step_width_m")
    assert np.median(widths) == pytest.approx(0.13, abs=0.012)
    steps = cli("balance", tmp_path / "generated-forces.csv", logs, "--steps", "--csv")
    assert np.median(lengths(steps, "speed_mps")[3:10]) == pytest.approx(1.2, abs=0.15)


def test_a_shoe_node_stores_its_calibration_and_its_recording_gives_step_lengths(cli, tmp_path):
    with flashed(cli) as port:
        assert "nothing was stored" in cli("calibrate", *port, input="\n", code=1).stderr
        cli("record", "--pings", 2, *port, "-o", tmp_path / "before.csv")
        assert "calibrated at 22 C" in cli("calibrate", *port, "--gate", 6, input="\n" * 5).stdout
        cli("record", "--pings", 2, *port, "-o", tmp_path / "after.csv")
        cli("record", "walk:9", "--ready", 0, *port, "-o", tmp_path / "walk")
    before, after = ((tmp_path / name).read_text() for name in ("before.csv", "after.csv"))
    assert "calibration: 10000 0 10000 0" in before and "gate: 5\n" in before
    assert "calibration: 10000 0 10000 0" not in after and "gate: 6\n" in after
    steps = lengths(cli("gait", tmp_path / "walk", "--csv"), "step_length_m")
    heels = np.array([fall.heel[0] for fall in TRUTH.footfalls[1:]])
    assert steps[1:-1] == pytest.approx(np.diff(heels)[1:-1], abs=0.03)
    cli("report", tmp_path / "walk")
    assert "Footprints" in (tmp_path / "walk/report.html").read_text()


def test_calibrating_and_pinging_are_refused_on_a_node_with_no_ranger(cli, tmp_path):
    with flashed(cli, "shin") as port:
        assert "has no ranger" in cli("calibrate", *port, code=1).stderr
        assert (
            "no ranger" in cli("record", "--pings", 1, *port, "-o", tmp_path / "p", code=1).stderr
        )
