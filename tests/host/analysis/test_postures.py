"""Posture and chair transfers, on generated movement and on real recordings."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import onbody
from onbody.simulation.day import generate_day
from onbody.training.evaluation.transfers import transfer_counts, transfer_f1
from support.host import first_of, of_kind, rows

SIT = [("stand", 3), "stand_to_sit", ("sit", 8), "sit_to_stand", ("stand", 5)]


def labels(recording, kind):
    return [event.label for event in of_kind(onbody.run(recording), kind)]


@pytest.mark.parametrize("site", ["thigh_left", "waist", "chest"])
@pytest.mark.parametrize("rate_hz", [20, 104])
@pytest.mark.parametrize("walks_first", [True, False])
def test_postures_and_transfers_are_classified_in_any_mounting(site, rate_hz, walks_first):
    plan = [("walk", 12), *SIT] if walks_first else [*SIT, ("walk", 12)]
    recording = generate_day(plan, site, rate_hz + walks_first, rate_hz)
    events = onbody.run(recording)
    postures, (down, up) = of_kind(events, "posture"), of_kind(events, "transition")
    assert [event.label for event in postures] == ["upright", "sitting", "upright"]
    # A thigh's sitting takes in half of each transfer, and the trunk's is the rest alone.
    seated_s = 10.3 if site[0] == "t" else 8.6
    assert postures[1].end_s - postures[1].start_s == pytest.approx(seated_s, abs=0.9)
    assert postures[1].value == pytest.approx(82 if site[0] == "t" else 10, abs=6)
    assert (down.label, up.label) == ("stand_to_sit", "sit_to_stand")
    assert up.start_s == pytest.approx(first_of(recording, "sit_to_stand"), abs=0.8)
    assert 0.9 < up.end_s - up.start_s < 2.1


def test_a_transfers_rate_is_the_rate_of_its_tilt():
    def rate(pace):
        recording = generate_day([("walk", 12), *SIT], "thigh")
        paced = replace(recording, rate_hz=100 * pace)
        return of_kind(onbody.run(paced), "transition")[1].value

    # The generated thigh turns 82 degrees in 1.2 s, by a curve whose peak is 1.25 times its mean.
    assert rate(1) == pytest.approx(85, rel=0.12)
    assert rate(0.6) == pytest.approx(0.6 * rate(1), rel=0.12)


@pytest.mark.parametrize("site", ["thigh", "waist"])
def test_transfers_are_found_when_walking_straight_to_and_from_a_chair(site):
    plan = [("walk", 12), "stand_to_sit", ("sit", 6), "sit_to_stand", ("walk", 12)]
    assert labels(generate_day(plan, site), "transition") == ["stand_to_sit", "sit_to_stand"]


def test_on_the_trunk_transfers_alone_show_upright_and_lying_is_no_transfer():
    recording = generate_day([*SIT, "lie_down", ("lie", 9), "get_up", ("stand", 4)])
    assert labels(recording, "posture") == ["upright", "sitting", "upright", "lying", "upright"]
    assert labels(recording, "transition") == ["stand_to_sit", "sit_to_stand"]


def test_a_sensor_that_is_some_percent_off_still_tells_down_from_up():
    for seed in range(8):
        recording = generate_day([("walk", 12), *SIT], seed=seed)
        offset_mg = np.random.default_rng(seed).choice([-80, 80], 3)
        off = replace(recording, acc_mg=(recording.acc_mg + offset_mg).astype(np.int16))
        assert labels(off, "transition") == ["stand_to_sit", "sit_to_stand"]


@pytest.mark.parametrize("site", ["thigh", "waist"])
def test_the_posture_of_a_sensor_that_has_only_lain_still_is_unknown(site):
    (event,) = onbody.run(generate_day([("sit", 60)], site))
    assert (event.kind, event.label, event.start_s) == ("posture", "unknown", 0)
    assert event.end_s == pytest.approx(60, abs=0.4)


def test_upright_is_learned_again_after_the_strap_is_turned():
    before, after = (generate_day([("walk", 25), *SIT], seed=3).acc_mg for _ in range(2))
    up = before[:2000].mean(axis=0)
    across = np.cross(up, (1, 0, 0))
    turned = Rotation.from_rotvec(1.6 * across / np.linalg.norm(across)).apply(after)
    recording = onbody.Recording(acc_mg=np.vstack([before, turned]), rate_hz=100, site="waist")
    assert labels(recording, "posture") == ["upright", "sitting", "upright"] * 2


def test_a_long_rest_comes_in_pieces_that_leave_no_hole_but_a_gap():
    recording = generate_day([("walk", 12), *SIT[:2], ("sit", 1000)], rate_hz=25)
    events = onbody.run(replace(recording, gaps=((20_000, 250),)))
    pieces = [event for event in events if event.label in ("sitting", "missing")]
    lengths = [event.end_s - event.start_s for event in pieces]
    assert lengths == pytest.approx([310, 310, 165, 10, 217], abs=12)
    assert all(0 <= b.start_s - a.end_s < 0.4 for a, b in zip(pieces, pieces[1:], strict=False))


def test_a_transfer_counts_once_with_the_right_label_and_within_a_second():
    names = np.repeat(np.array(["sit", "sit_to_stand", "stand", "stand_to_sit"], object), 100)
    recording = onbody.Recording(acc_mg=np.zeros((400, 3), np.int16), rate_hz=20, labels=names)
    events = [
        onbody.Event(
            source="", start_s=start_s, end_s=start_s + 1, kind="transition", label=label, value=0
        )
        for start_s, label in (
            *((3.1, "sit_to_stand"), (6, "sit_to_stand"), (16, "sit_to_stand")),
            (12.9, "stand_to_sit"),
        )
    ]
    count = transfer_counts([(recording, events)])["all"]
    assert (dict(count), transfer_f1(count)) == ({"found": 1, "false": 3, "missed": 1}, 1 / 3)


@pytest.mark.parametrize(
    ("folder", "site", "least"), [("hugadb", "thigh", 0.96), ("hapt", "waist", 0.9)]
)
def test_real_transfers_are_found(cli, data, folder, site, least):
    table = rows(cli("evaluate", data / folder, "--site", site, "--task", "transfers", "--csv"))
    assert table[-1]["class"] == "all" and float(table[-1]["f1"]) >= least
