"""The step counter of the trunk and wrist, on generated walks whose strides are known."""

from collections import Counter, defaultdict

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from onbody.analysis.pipeline import numpy_kernels
from onbody.analysis.pipeline.recognise import as_samples, recognise
from onbody.models.encode import encode_model, steps_section
from onbody.models.standard import standard_models
from onbody.simulation.leg import generate, workout
from onbody_core.detector import RUN, WALK
from onbody_core.events import BOUT, STRIDE
from onbody_core.model import read_model
from onbody_core.pipeline import Pipeline
from support.host import FIXTURES
from support.plain import events_of
from support.walks import INFO, counter, walk


def durations_s(events, first_s, last_s):
    strides = np.array([each[2:4] for each in events if each[0] == STRIDE]) / 100
    return np.diff(strides[(strides[:, 0] > first_s) & (strides[:, 1] < last_s)]).ravel()


@pytest.mark.parametrize(
    ("site", "stride_s", "up_mg", "sway_mg"),
    [
        ("waist", 0.82, (0, 400), 60),
        ("waist", 1.1, (0, 200), 80),
        ("waist", 1.7, (0, 80), 10),  # A step as long as a brisk stride, with hardly any sway.
        ("waist", 2.2, (0, 50, 0, 60), 70),  # Two peaks in each step.
        ("wrist", 1.1, (200, 0), 300),  # It swings once a stride.
        ("wrist", 1.0, (0, 200), 40),  # It is in a pocket.
    ],
)
def test_a_stride_is_two_steps_at_any_pace(site, stride_s, up_mg, sway_mg):
    events = events_of(
        walk([stride_s] * 20, up_mg, sway_mg), backend=numpy_kernels, model=counter(WALK, site)
    )
    assert durations_s(events, 8, 4 + 20 * stride_s) == pytest.approx(stride_s, abs=0.02)
    assert np.median([each[4] for each in events if each[0] == STRIDE]) > 90


@pytest.mark.parametrize("rate_hz", [20, 400])
def test_running_is_named_by_the_detector_and_timed_at_any_rate(rate_hz):
    samples = walk([0.66] * 30, (0, 900), rate_hz=rate_hz)
    events = events_of(samples, 1000 * rate_hz, backend=numpy_kernels, model=counter(RUN))
    assert {each[1] for each in events} == {1}
    assert durations_s(events, 8, 24).mean() == pytest.approx(0.66, abs=0.005)


def test_a_bout_holds_through_weak_steps_and_a_change_of_pace():
    strides_s = np.linspace(1.0, 1.4, 30)
    events = events_of(walk(strides_s, weak=(11, 30, 31)), backend=numpy_kernels, model=counter())
    assert [each[0] for each in events].count(BOUT) == 1
    assert durations_s(events, 8, 40).mean() == pytest.approx(1.2, rel=0.02)


def with_noise(samples, first_s, last_s, seed):
    """Replace those seconds of a walk with movement that has no rhythm."""
    acc_mg, rows = np.reshape(samples, (-1, 3)), slice(round(50 * first_s), round(50 * last_s))
    noise = gaussian_filter1d(np.random.default_rng(seed).normal(size=acc_mg.shape), 3, axis=0)
    acc_mg[rows] = acc_mg.mean(axis=0) + 300 * noise[rows]
    return as_samples(acc_mg)


@pytest.mark.parametrize("seed", range(4))
def test_the_period_is_kept_through_a_turn_that_has_no_rhythm(seed):
    samples = with_noise(walk([1.4] * 20), 18, 22, seed)
    events = events_of(samples, backend=numpy_kernels, model=counter())
    assert durations_s(events, 8, 32) == pytest.approx(1.4, rel=0.25)


def test_each_stride_is_reported_within_five_seconds_and_its_bout_while_standing():
    late_cs = defaultdict(list)

    def emit(kind, label, start_cs, end_cs, value):
        late_cs[kind].append(pipeline.now_cs() - end_cs)

    pipeline, samples = Pipeline(numpy_kernels, counter(), 50_000, emit), walk([1.1] * 12)
    samples.extend(samples[-600:])
    for at in range(0, len(samples) - 150, 150):
        pipeline.feed(samples[at : at + 150], 50)
    assert len(late_cs[STRIDE]) >= 12 and max(late_cs[STRIDE]) <= 500
    assert len(late_cs[BOUT]) == 1


def test_a_step_counter_with_no_gait_detector_is_refused():
    with pytest.raises(ValueError, match="step counter"):
        read_model(encode_model(INFO | steps_section("waist")))


def test_a_walk_of_three_strides_is_a_bout():
    events = events_of(walk([1.1] * 3), backend=numpy_kernels, model=counter())
    (bout,) = [each for each in events if each[0] == BOUT]
    assert bout[2] <= 600 and bout[3] >= 930


def test_one_node_at_the_waist_gives_steps_posture_and_falls():
    assert standard_models()["waist"].model.tasks() == ["gait", "transfers", "falls"]


def test_a_taught_movement_is_counted_beside_steps_and_vetoes_them():
    squats = generate(workout("squat"), seed=2)
    base = counter()
    taught = read_model((FIXTURES / "model-v3.obm").read_bytes())
    alone = Counter(each.label for each in recognise(squats, base) if each.kind == "stride")
    base.movements, base.labels = taught.movements, [*base.labels, "squat"]
    both = Counter(each.label for each in recognise(squats, base) if each.kind == "stride")
    assert both["squat"] == pytest.approx(32, abs=1)
    assert 30 <= both["walk"] < alone["walk"]
