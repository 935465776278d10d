"""The gait detector, on generated movement. docs/validation.md has the figures of real people."""

from array import array
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import onbody
from onbody.analysis.pipeline import numpy_kernels
from onbody.analysis.pipeline.numpy_detector import window_features
from onbody.analysis.pipeline.recognise import as_samples, recognise
from onbody.models.encode import PER_NAT, encode_model
from onbody.models.standard import standard_models
from onbody.recordings.recording import to_int16
from onbody.simulation.leg import generate
from onbody.training.gait.rhythms import synthetic_rhythms
from onbody_core import common_kernels, detector_kernels
from onbody_core.detector import WindowScorer
from onbody_core.detector_kernels import PERIOD_FEATURES, SHAPE_FEATURES, SIGNED, VARIANCE
from onbody_core.events import BOUT, CYCLE_LABEL
from onbody_core.model import read_model, read_sections
from support.checked import checked
from support.host import of_kind
from support.plain import events_of

CHECKED = checked(common_kernels, detector_kernels)
SHIN, THIGH = (standard_models()[site] for site in ("shin", "thigh"))
RHYTHMS = synthetic_rhythms("thigh", 3, np.random.default_rng(7))


def in_units(acc_mg):
    """As the front end holds it."""
    return (np.rint(acc_mg / 4) + 2048).clip(1, 4095).astype(np.uint16).ravel()


@given(st.integers(0, 2**32 - 1))
def test_a_windows_features_are_equal_across_back_ends_without_overflow(seed):
    random = np.random.default_rng(seed)
    for _ in range(4):
        acc = random.normal(0, 10 ** random.uniform(1, 4.3), (96, 3)) * random.integers(0, 2, 3)
        acc = np.repeat(acc, random.choice([1, 1, 5, 16, 48]), axis=0)[:96]
        acc[random.random(96) > random.choice([0.03, 1, 1])] = 0
        acc = in_units(acc + random.normal(0, 600, 3) * random.integers(0, 2))
        scorer, samples = WindowScorer(CHECKED, []), array("H", acc.tolist())
        portable = [list(scorer.features) for at in (0, 16) if scorer.describe(samples, at)]
        assert portable == window_features(acc)[1].tolist()
        assert all(value < 4096 for row in portable for value in row)  # As `dense` needs.


@pytest.mark.parametrize("seed", range(3))
def test_the_features_of_sinusoids_follow_from_their_formulae_in_any_mounting(seed):
    phase = 2 * np.pi * np.arange(80) / 20
    acc_mg = np.c_[400 * np.sin(phase), 0 * phase, 1000 + 200 * np.sin(2 * phase)]
    [features] = window_features(in_units(Rotation.random(None, seed).apply(acc_mg)))[1]
    for axis, amplitude_mg in enumerate((200, 400)):
        variance = 16 * (amplitude_mg / 4) ** 2 / 2
        assert features[VARIANCE + axis] == pytest.approx(
            32 * np.log2(variance / 32 + 2) - 32, abs=4
        )
        assert features[SHAPE_FEATURES + 4 * axis] == pytest.approx(SIGNED, abs=3)  # No skew.
    assert features[VARIANCE + 2] < 16 and features[PERIOD_FEATURES] == 8 * 20 / 2


def strides_of(recording, model=SHIN.model):
    return of_kind(recognise(recording, model), "stride")


@pytest.mark.parametrize("seed", range(4))
def test_a_walk_of_three_strides_is_kept(seed):
    walk = generate([("stand", 6), ("walk", 3), ("stand", 6)], seed)
    assert [stride.label for stride in strides_of(walk)] == ["walk"] * 3


@pytest.mark.parametrize(("pace", "gain"), [(0.5, 1), (0.7, 0.5), (1, 2.5)])
def test_slow_weak_and_hard_strides_are_counted_as_level(pace, gain):
    walk = generate([("stand", 4), ("walk", 20), ("stand", 4)], 1, pace=pace)
    gravity = walk.acc_mg.mean(axis=0)
    strides = strides_of(replace(walk, acc_mg=to_int16(gravity + gain * (walk.acc_mg - gravity))))
    assert len(strides) == pytest.approx(20, abs=1) and {s.label for s in strides} == {"walk"}


def test_the_stride_classifiers_doubt_costs_no_stride():
    sections, walk = read_sections(SHIN.data), generate()
    units, hidden = SHIN.model.gaits + 1, SHIN.model.layers[0][1][1]
    at = len(sections[b"NAM2"]) - units * hidden - 4  # The bias of "no stride".
    sure = int.from_bytes(sections[b"NAM2"][at : at + 4], "little") + (
        50 * PER_NAT << SHIN.model.layers[1][1][2]
    )
    sections[b"NAM2"] = (
        sections[b"NAM2"][:at] + sure.to_bytes(4, "little") + sections[b"NAM2"][at + 4 :]
    )
    assert strides_of(walk, read_model(encode_model(sections))) == strides_of(walk) != []
    del sections[b"GAIT"]
    assert not strides_of(walk, read_model(encode_model(sections)))


@pytest.mark.parametrize("path", ["p03/foot_right", "p01/foot_left", "p03/shin_right"])
def test_a_real_leg_that_is_like_no_template_is_counted(data, path):
    recording = data / f"stroke/{path}.csv.gz"
    rows = np.loadtxt(recording.with_name("mid_swings.csv"), str, delimiter=",", skiprows=1)
    swings_s = rows[rows[:, 0] == "shin_" + path.split("_")[1], 1].astype(float)
    ends_s = [stride.end_s for stride in of_kind(onbody.run(recording), "stride")]
    counted = np.count_nonzero((swings_s[0] < ends_s) & (ends_s <= swings_s[-1]))
    assert counted == pytest.approx(len(swings_s) - 1, abs=2)


def test_real_frozen_gait_is_not_taken_for_stairs(data):
    strides = of_kind(onbody.run(data / "daphnet/S02R01_thigh.csv.gz"), "stride")
    assert len(strides) > 100 and {stride.label for stride in strides} == {"walk"}


def ride(seconds):
    """Pedalling at the thigh, with 20 s of coasting after each 24 s."""
    pedalling = next(each for each in RHYTHMS if each.labels[0] == "cycle")
    coasting = np.tile(pedalling.acc_mg.mean(axis=0), (round(20 * pedalling.rate_hz), 1))
    lap = to_int16(np.r_[pedalling.acc_mg, coasting])
    acc_mg = np.resize(lap, (round(seconds * pedalling.rate_hz), 3))
    return replace(pedalling, acc_mg=acc_mg, labels=None, site="thigh"), pedalling.duration_s


def test_a_ride_goes_on_through_coasting_and_has_no_steps():
    recording, pedalling_s = ride(400)
    events = onbody.run(recording)
    bouts = of_kind(events, "bout")
    assert [(bout.label, bout.value) for bout in bouts] == [("cycle", 0)] * 2
    assert bouts[0].start_s < 3 and bouts[0].end_s == bouts[1].start_s
    assert bouts[1].end_s > 400 - 20 - 3 > pedalling_s and not of_kind(events, "stride")
    assert onbody.daily(recording)["steps"] == [0]


def test_a_ride_is_equal_across_back_ends_and_blocks():
    recording, _ = ride(70)
    samples, rate_mhz = as_samples(recording.acc_mg), round(1000 * recording.rate_hz)
    whole = sorted(events_of(samples, rate_mhz, [len(samples)], numpy_kernels, THIGH.model, 4096))
    assert sorted(events_of(samples, rate_mhz, [37, 300], model=THIGH.model, room=64)) == whole
    assert (BOUT, CYCLE_LABEL) in [event[:2] for event in whole]


def test_other_rhythms_give_next_to_no_strides():
    others = [each for each in RHYTHMS if each.labels[0] != "cycle"]
    strides = [stride for each in others for stride in strides_of(each, THIGH.model)]
    assert sum(s.end_s - s.start_s for s in strides) < 0.02 * sum(r.duration_s for r in others)
