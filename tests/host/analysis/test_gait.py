"""The two-foot filter, on generated walks and against real markers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from onbody.analysis.gait.analyse import analyse
from onbody.analysis.gait.io import folder_tables
from onbody.recordings.shoes import Foot
from onbody.simulation.shoes import generate_walk
from support.host import FIXTURES, WALK, rows
from support.optical import MarkedWalk
from support.shoes import errors, worn

LIMITS = (0.015, 0.017, 0.012, 0.02, 0.02)  # Three lengths, toe-off and contact.
SHORT = generate_walk([("walk", 10)])


def mean(strides, name):
    return np.mean([value for each in strides if (value := getattr(each, name)) is not None])


@pytest.mark.parametrize(
    ("seed", "step_m", "step_s", "rate_hz"),
    [(1, 0.62, 0.56, 104), (2, 0.35, 0.9, 100), (3, 0.8, 0.48, 400)],
)
def test_steps_turns_and_stairs_are_measured_at_any_pace_and_mounting(
    seed, step_m, step_s, rate_hz
):
    plan = [("walk", 8), ("turn_left", 4), ("walk", 4), ("stairs_up", 6), ("walk", 4)]
    truth = generate_walk([*plan, ("stairs_down", 6)], step_m, step_s=step_s, seed=seed)
    gait = analyse(worn(truth, True, seed, rate_hz))
    assert len(gait.strides) == len(truth.footfalls) - 2 and not gait.caveat
    assert (errors(truth, gait.strides).mean(axis=0) < np.multiply(LIMITS, (1, 1, 1, 2, 2))).all()
    labels = [stride.label for stride in gait.strides]
    assert [labels[i] for i in (4, 10, 19, 29)] == ["walk", "turn", "stairs_up", "stairs_down"]
    assert gait.strides[10].turn_deg == pytest.approx(60, abs=8)
    assert gait.strides[19].rise_m == pytest.approx(0.34, abs=0.02)


def test_a_limp_shows_in_symmetry_and_the_times_add_up():
    strides = analyse(worn(generate_walk([("walk", 20)], limp=0.1))).strides[3:-2]
    assert mean(strides, "step_symmetry_pct") == pytest.approx(20, abs=3)
    assert mean(strides, "swing_symmetry_pct") == pytest.approx(0, abs=2)
    assert mean(strides, "speed_mps") == pytest.approx(0.62 / 0.56, rel=0.03)
    stance_s, swing_s = mean(strides, "stance_s"), mean(strides, "swing_s")
    assert stance_s + swing_s == pytest.approx(1.12, abs=0.02)
    assert mean(strides, "double_support_s") == pytest.approx((stance_s - swing_s) / 2, abs=0.01)


def test_ranges_that_do_not_fit_the_feet_are_rejected():
    shoes = worn(SHORT)
    metres = np.random.default_rng(0).uniform(0.1, 0.9, len(shoes.pings.metres))
    gait = analyse(replace(shoes, pings=replace(shoes.pings, metres=metres)))
    assert "too few ranges fit" in gait.caveat
    assert all(stride.step_length_m is None for stride in gait.strides)
    assert errors(SHORT, gait.strides)[:, 0].mean() < 0.02


def test_no_stride_spans_a_gap_in_the_samples():
    truth = generate_walk([("walk", 24)])
    shoes = worn(truth)
    kept = np.abs(shoes.left.times_s - 9) > 0.4
    left = Foot(shoes.left.times_s[kept], shoes.left.acc_mps2[kept], shoes.left.gyr_rps[kept])
    strides = analyse(replace(shoes, left=left)).strides
    assert len(strides) >= 18 and not any(s.start_s < 9.4 and s.end_s > 8.6 for s in strides)
    assert (errors(truth, strides).mean(axis=0) < LIMITS).all()


def test_real_strides_match_the_markers_however_the_sensors_are_turned(data):
    walk = MarkedWalk(data)
    left, right = (
        Foot(foot.times_s, turn.apply(foot.acc_mps2), turn.apply(foot.gyr_rps))
        for foot, turn in zip(
            (walk.shoes.left, walk.shoes.right),
            Rotation.from_rotvec([(1, 2, 0.5), (-2, 0.3, 1)]),
            strict=True,
        )
    )
    strides = analyse(replace(walk.shoes, left=left, right=right)).strides
    assert walk.timing(strides).max() < 0.05
    assert walk.errors(strides)[:, 0].mean() <= 0.03
    ranged = np.vstack([walk.errors(analyse(walk.ranged(seed)).strides) for seed in range(3)])
    assert (ranged.mean(axis=0) <= (0.03, 0.017, 0.012)).all()


@pytest.fixture
def files(tmp_path):
    shoes = worn(SHORT)
    labels = [np.full(len(shoes.left.times_s), "")] * 2
    for path, table in folder_tables(tmp_path, shoes, {}, labels).items():
        path.write_text(table)
    return [tmp_path / f"{name}.csv" for name in ("foot_left", "foot_right", "ranges")]


def test_without_ranges_gait_leaves_step_lengths_empty_and_says_why(cli, files):
    result = cli("gait", *files[:2], "--csv")
    assert "there are no ranges" in result.stderr
    found = rows(result)
    assert list(found[0])[:4] == ["site", "start_s", "end_s", "stride_length_m"]
    assert float(found[4]["stride_length_m"]) == pytest.approx(1.24, abs=0.08)
    assert {row["step_length_m"] + row["step_width_m"] for row in found} == {""}
    assert found[4]["double_support_s"]


def test_gait_reads_a_folder_as_its_three_files_and_an_inset_widens_steps(cli, files):
    found = rows(cli("gait", *files[:2], "--ranges", files[2], "--csv"))
    assert found == rows(cli("gait", files[0].parent, "--csv"))
    wider = rows(cli("gait", files[0].parent, "--inset-mm", 30, "--csv"))
    assert float(wider[4]["step_width_m"]) - float(found[4]["step_width_m"]) == pytest.approx(0.06)


def test_gait_names_a_wrong_input_file(cli, files):
    left, right, ranges = files
    assert "Give the left foot's" in cli("gait", right, left, code=1).stderr
    assert "gyr_x_dps" in cli("gait", WALK, right, code=1).stderr
    assert "not a shoe node's" in cli("gait", FIXTURES / "log-v1.oblog", code=1).stderr
    ranges.write_text(ranges.read_text().replace("distance_mm", "distance_m"))
    assert "Check the unit" in cli("gait", left, right, "--ranges", ranges, code=1).stderr
    left.write_text(left.read_text().replace("_dps", "_rps"))
    assert f"{left}: the foot turns" in cli("gait", left, right, code=1).stderr


def test_the_first_version_of_a_shoe_log_and_of_its_ranges_open(cli):
    log = FIXTURES / "log-v1-feet.oblog"
    found = rows(cli("gait", log, "--csv"))
    assert [row["site"] for row in found] == ["foot_left", "foot_right"] * 3 + ["foot_left"]
    assert float(found[3]["step_length_m"]) == pytest.approx(0.62, abs=0.05)
    pings, events = rows(cli("range", log, "--csv")), rows(cli("export", log, "--csv"))
    accepted = [float(row["distance_mm"]) for row in pings if row["accepted"] == "1"]
    assert 60 < len(accepted) < len(pings) and all(float(row["snr"]) > 0 for row in pings)
    assert [float(row["value"]) for row in events if row["kind"] == "range"] == pytest.approx(
        accepted, abs=0.06
    )
