"""Upright from confirmed gait, unknown postures, and whole sedentary time at the thigh."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import onbody
from onbody.analysis.pipeline import numpy_kernels
from onbody.analysis.pipeline.recognise import as_samples, recognise
from onbody.events import from_raw
from onbody.models import standard
from onbody.recordings.reader import read_recording
from onbody.recordings.recording import sample_times_s
from onbody.simulation.day import generate_day
from onbody_core import detector
from onbody_core.model import read_model
from onbody_core.pipeline import Pipeline
from support.host import of_kind

RATE = 25
SITES = ["thigh", "waist"]
SEATED = {"thigh": -82, "waist": -10}
RISE_AND_WALK = [("sit", 2), "sit_to_stand", ("stand", 3), ("walk", 30)]
WALK_AND_SIT = [("walk", 30), ("stand", 3), "stand_to_sit", ("sit", 2)]
MOUNTING = Rotation.from_rotvec(np.random.default_rng(0).normal(0, 1, 3))


def model_of(site):
    return read_model(Path(standard.__file__).with_name(f"{site}.obm").read_bytes())


def moved(plan, site="thigh"):
    """Return a plan's acceleration in body axes: along the segment, forward, and to the side."""
    random = np.random.default_rng(0)
    random.uniform(size=len(plan))  # `generate_day` draws each part's pace, and then a mounting.
    mounting = Rotation.from_rotvec(random.normal(0, 1, 3))
    return mounting.inv().apply(generate_day(plan, site, 0, RATE).acc_mg)


def held(seconds, lean, roll=0):
    """Return a still segment that leans, and has rolled about its own length, by those degrees."""
    lean, roll = np.radians([lean, roll])
    pose = 1000 * np.array([np.cos(lean), np.sin(lean) * np.cos(roll), np.sin(lean) * np.sin(roll)])
    return np.tile(pose, (round(seconds * RATE), 1))


def fidgeting(minutes, lean):
    """Return a rest that shifts every 15 s, by up to 12 degrees of lean and 20 of roll."""
    random = np.random.default_rng(1)
    parts = []
    for _ in range(4 * minutes):
        part = held(15, lean + random.uniform(-12, 12), random.uniform(-20, 20))
        part[:RATE] += random.normal(0, 70, (RATE, 3))
        parts.append(part)
    return np.vstack(parts)


def recording_of(parts, site="thigh"):
    acc_mg = MOUNTING.apply(np.vstack(parts)).round().astype(np.int16)
    return onbody.Recording(acc_mg=acc_mg, rate_hz=RATE, site=site)


def postures_of(parts, site="thigh"):
    return of_kind(recognise(recording_of(parts, site), model_of(site)), "posture")


def seconds(events, label):
    return sum(event.end_s - event.start_s for event in events if event.label == label)


def label_at(events, at_s):
    return next((event.label for event in events if event.start_s <= at_s < event.end_s), None)


def script_detector(monkeypatch, activity, first_s, last_s):
    """Make the detector find that activity between those times, whatever the signal."""
    real = detector.GaitDetector.activity

    def scripted(self, first, last):
        found = real(self, first, last)
        return activity(first / RATE) if first_s <= first / RATE < last_s else found

    monkeypatch.setattr(detector.GaitDetector, "activity", scripted)


def test_an_hour_of_fidgeting_before_the_first_walk_is_sitting_without_a_hole():
    events = postures_of([fidgeting(60, -82), moved(RISE_AND_WALK)])
    assert seconds(events, "sitting") == pytest.approx(3603, abs=1)
    assert {event.label for event in events} == {"sitting", "upright"}
    assert all(a.end_s == b.start_s for a, b in zip(events, events[1:], strict=False))


def test_on_the_trunk_restless_lying_before_the_first_walk_is_named_after_it():
    events = postures_of([fidgeting(30, 88), moved([("walk", 30)], "waist")], "waist")
    assert seconds(events, "lying") > 1750 and not seconds(events, "unknown")


def test_fidgeting_with_no_walk_or_transfer_is_unknown():
    events = postures_of([fidgeting(20, -82)])
    assert seconds(events, "unknown") == pytest.approx(1200, abs=0.5)


@pytest.mark.parametrize("site", SITES)
def test_turning_in_bed_is_not_taken_for_chair_transfers(site):
    turn = np.vstack([held(0.04, -88, roll) for roll in np.linspace(0, 60, 50)])
    night = [held(400, -88), turn, held(400, -88, 60), turn[::-1]] * 3
    assert {event.label for event in postures_of(night, site)} == {"unknown"}


@pytest.mark.parametrize("site", SITES)
def test_a_draft_says_unknown_before_the_first_walk_and_names_the_rest_after_it(site):
    raw = []
    pipeline = Pipeline(numpy_kernels, model_of(site), 1000 * RATE, lambda *e: raw.append(e))

    def draft_after(part):
        pipeline.feed(as_samples(recording_of([part]).acc_mg), len(part))
        raw.clear()
        pipeline.transfers.peek()
        return raw[0][1], raw[0][3] - raw[0][2]

    assert draft_after(held(60, SEATED[site])) == (3, pytest.approx(6000, abs=10))
    walk = moved([*RISE_AND_WALK, *WALK_AND_SIT[1:], ("sit", 58)], site)
    assert draft_after(walk) == (1, pytest.approx(6000, abs=200))
    raw.clear()
    pipeline.transfers.cut()
    assert from_raw("", [], raw)[-1].label == "sitting"


@pytest.mark.parametrize("turn", [(0, 0, 180), (0, 180, 0), (0, 90, 0), (0, 0, 90), (0, 0, -90)])
def test_rests_after_a_thigh_sensor_is_turned_are_never_named_by_the_old_direction(turn):
    before = [moved(WALK_AND_SIT), held(100, -82)]
    after = np.vstack([held(100, -82), moved(RISE_AND_WALK[:2]), held(60, 0), moved(WALK_AND_SIT)])
    after = Rotation.from_rotvec(turn, degrees=True).apply(np.vstack([after, held(50, -82)]))
    events = postures_of([*before, after])
    assert label_at(events, 32) == "upright"
    assert {label_at(events, 90), label_at(events, 190)} <= {"sitting", "unknown"}
    assert (label_at(events, 270), label_at(events, 360)) == ("upright", "sitting")


def test_standing_after_a_waist_sensor_is_turned_is_not_lying():
    after = np.vstack([held(60, 0), moved([("walk", 30)], "waist")])
    after = Rotation.from_rotvec((0, 90, 0), degrees=True).apply(after)
    events = postures_of([moved([("walk", 30), ("stand", 20)], "waist"), after], "waist")
    assert (label_at(events, 40), label_at(events, 80)) == ("upright", "upright")


@pytest.mark.parametrize("walks_first", [True, False])
def test_seconds_of_false_gait_in_a_chair_do_not_turn_upright_over(monkeypatch, walks_first):
    parts = [moved(WALK_AND_SIT)] * walks_first + [fidgeting(6, -82), moved(RISE_AND_WALK)]
    script_detector(monkeypatch, lambda at_s: detector.WALK * (at_s % 100 < 6), 90, 310)
    events = postures_of(parts)
    assert seconds(events, "sitting") == pytest.approx(363 + 3.5 * walks_first, abs=2)


def test_one_spell_of_false_gait_does_not_make_a_long_sit_upright(monkeypatch):
    script_detector(monkeypatch, lambda at_s: detector.WALK, 100, 105)
    assert {event.label for event in postures_of([fidgeting(10, -82)])} == {"unknown"}


def test_a_ride_with_its_coasting_has_no_posture(monkeypatch):
    script_detector(monkeypatch, lambda at_s: detector.CYCLE * (not 80 < at_s < 100), 40, 150)
    pedalling = held(110, -60) + np.random.default_rng(0).normal(0, 80, (110 * RATE, 3))
    parts = [moved([("walk", 30), ("stand", 10)]), pedalling, held(20, 0)]
    events = recognise(recording_of(parts), model_of("thigh"))
    (ride,) = (event for event in events if event.label == "cycle")
    before, after = of_kind(events, "posture")
    assert (before.label, after.label) == ("upright", "upright")
    assert before.end_s <= ride.start_s < 45 and 145 < ride.end_s <= after.start_s


@pytest.mark.parametrize(
    ("roll", "label"), [(85, "lying"), (-85, "lying"), (55, "lying"), (45, "sitting")]
)
def test_a_roll_onto_the_side_shows_lying_and_crossed_legs_do_not(roll, label):
    rest = [held(60, -88), held(40, -88, roll), held(30, -88)]
    events = postures_of([moved(WALK_AND_SIT), *rest, moved(RISE_AND_WALK)])
    assert seconds(events, label) == pytest.approx(136.5, abs=2)


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("person", range(1, 5))
def test_a_real_thigh_lies_on_the_back_and_then_on_the_side(data, person, side):
    """These are separate minutes of one sensor, joined: walk, stand, sit, and the two lying."""
    folder = data / f"dsads/p{person}"
    paths = (next(folder.glob(f"a{n:02}*/thigh_{side}*")) for n in (10, 2, 1, 2, 10, 3, 4, 2, 10))
    acc_mg = np.vstack([read_recording(path).acc_mg for path in paths])
    recording = onbody.Recording(acc_mg=acc_mg, rate_hz=25, site="thigh")
    events = of_kind(recognise(recording, model_of("thigh")), "posture")
    assert [label_at(events, at_s) for at_s in (150, 330, 390)] == ["sitting", "lying", "lying"]


@pytest.mark.parametrize(("subject", "risen_s"), [("027", 203.18), ("028", 94.7)])
def test_real_sitting_ends_at_the_rise_when_the_wearer_walks_straight_off(data, subject, risen_s):
    """The times are those of the labels, which are from video."""
    recording = read_recording(next((data / "harth").glob(f"*{subject}_thigh*.csv.gz")))
    events = of_kind(recognise(recording, model_of("thigh")), "posture")
    sitting = next(event for event in events if event.label == "sitting")
    assert sitting.end_s == pytest.approx(risen_s, abs=0.6)


def test_a_trunk_that_stays_tilted_after_a_walk_is_sitting_and_a_stoop_is_not():
    walk = moved([("walk", 30), ("stand", 3)], "waist")
    events = postures_of([walk, held(8, 45), held(5, 0), held(40, -45)], "waist")
    assert (label_at(events, 37), label_at(events, 70)) == ("upright", "sitting")


@pytest.mark.parametrize("name", ["har70/504", "harth/027"])
def test_real_sedentary_time_is_whole(data, name):
    folder, subject = name.split("/")
    recording = read_recording(next((data / folder).glob(f"*{subject}_thigh*.csv.gz")))
    times_s, found = sample_times_s(recording), np.zeros(len(recording.acc_mg), bool)
    for event in of_kind(recognise(recording, model_of("thigh")), "posture"):
        if event.label in ("sitting", "lying"):
            found |= (event.start_s <= times_s) & (times_s < event.end_s)
    sedentary = np.isin(recording.labels, ["sit", "lie"])
    assert 2 * (found & sedentary).sum() / (found.sum() + sedentary.sum()) > 0.99
