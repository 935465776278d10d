"""The core's back ends give equal results on seeded signals, and never overflow."""

import re
import textwrap
from array import array

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from onbody.analysis.pipeline import numpy_kernels
from onbody.analysis.pipeline.recognise import as_samples, recognise
from onbody.models.loading import load_model
from onbody.models.standard import standard_models
from onbody.models.tuning import Tuning
from onbody.nodes.virtual.runtime import recognise_on_micropython
from onbody.recordings.recording import Recording, to_int16
from onbody.simulation.day import generate_day
from onbody.simulation.leg import generate
from onbody.training.tracks import DetectedStride
from onbody_core import (
    common_kernels,
    detector_kernels,
    falls_kernels,
    gait_kernels,
    orientation_kernels,
    personal_kernels,
    pipeline,
    placement_kernels,
    repetitions_kernels,
    speed_kernels,
    steps_kernels,
)
from onbody_core import kernels as k
from onbody_core.compat import zeros
from onbody_core.events import FALL, STRIDE, TRANSITION
from onbody_core.gait_classifier import StrideFeatures, correlation
from onbody_core.model import read_model
from support.checked import checked
from support.host import FIXTURES, needs_micropython
from support.plain import events_of, model_bytes

STANDARD = standard_models()["shin"]
MODELS = st.sampled_from([STANDARD.model, read_model(model_bytes("model-v1-correlation.obm"))])
KERNEL_MODULES = (
    common_kernels,
    detector_kernels,
    orientation_kernels,
    gait_kernels,
    falls_kernels,
    repetitions_kernels,
    personal_kernels,
    speed_kernels,
    steps_kernels,
)
CHECKED = checked(*KERNEL_MODULES)
BODY_MODELS = [standard_models()[site].model for site in ("waist", "thigh", "wrist")]
BODY_MODELS.append(Tuning("published").apply(standard_models()["thigh"]).model)
TAUGHT = load_model(FIXTURES / "model-v3.obm")
SEEDS = st.integers(0, 2**32 - 1)


def wild(seed, rate_hz, seconds=14):
    """A walk at any pace and any strength up to full scale, with bursts of the extremes in it."""
    random = np.random.default_rng(seed)
    plan = [("stand", 1), ("walk", 9), ("stairs_up", 5), ("stairs_down", 9)]
    acc = generate(plan, seed, rate_hz, random.uniform(0.4, 1.6)).acc_mg[: int(seconds * rate_hz)]
    acc = to_int16(acc * random.choice([1.0, 1.0, 4.0, 40.0]))
    for _ in range(random.integers(3)):
        first, length = random.integers(len(acc)), int(random.uniform(0, 5) * rate_hz)
        holds = np.arange(len(acc[first : first + length])) // max(
            1, int(random.uniform(0, 1.5) * rate_hz)
        )
        acc[first : first + length] = random.choice([-32768, 0, 32767], (len(acc), 3))[holds]
    return acc


@given(SEEDS, st.integers(20_000, 400_000), MODELS, st.lists(st.integers(1, 700), min_size=1))
def test_strides_are_equal_across_back_ends_and_blocks_without_overflow(
    seed, rate_mhz, model, cuts
):
    samples = as_samples(wild(seed, rate_mhz / 1000))
    whole = events_of(samples, rate_mhz, [len(samples)], numpy_kernels, model, room=4096)
    assert events_of(samples, rate_mhz, cuts, CHECKED, model) == whole
    assert events_of(samples, rate_mhz, [cut + 20 for cut in cuts], numpy_kernels, model) == whole


def tumbling(seed, rate_hz):
    """Chairs and a fall, at any strength, with a stretch of the extremes."""
    random = np.random.default_rng(seed)
    plan = [
        ("walk", 7),
        "stand_to_sit",
        ("sit", 5),
        "sit_to_stand",
        ("walk", 2),
        "fall",
        ("lie", 5),
    ]
    acc = generate_day(plan, random.choice(["waist", "thigh"]), seed, rate_hz).acc_mg
    parts = [to_int16(acc * random.choice([1.0, 1.0, 8.0])), wild(seed, rate_hz, 8)]
    return np.vstack(parts[:: random.choice([1, -1])])


@given(
    SEEDS,
    st.integers(20_000, 400_000),
    st.sampled_from(BODY_MODELS),
    st.lists(st.integers(1, 700), min_size=1),
)
def test_falls_and_postures_are_equal_across_back_ends_and_blocks(seed, rate_mhz, model, cuts):
    samples = as_samples(tumbling(seed, rate_mhz / 1000))
    whole = sorted(events_of(samples, rate_mhz, [len(samples)], numpy_kernels, model, room=4096))
    assert sorted(events_of(samples, rate_mhz, cuts, CHECKED, model, room=64)) == whole
    assert sorted(events_of(samples, rate_mhz, cuts, numpy_kernels, model, room=64)) == whole
    assert all(0 <= start <= end and 0 <= value < 1 << 30 for _, _, start, end, value in whole)


def exercising(seed, rate_hz):
    random = np.random.default_rng(seed)
    plan = [("stand", 1), ("walk", 7), ("squat", 5), ("walk", 4)]
    acc = generate(plan, seed, rate_hz, random.uniform(0.8, 1.3)).acc_mg
    return np.vstack([acc, wild(seed, rate_hz, 6)][:: random.choice([1, -1])])


@settings(max_examples=8)
@given(SEEDS, st.integers(20_000, 120_000), st.lists(st.integers(1, 700), min_size=1))
def test_repetitions_and_personal_templates_are_equal_across_back_ends(seed, rate_mhz, cuts):
    samples, model = as_samples(exercising(seed, rate_mhz / 1000)), TAUGHT.model
    whole = events_of(samples, rate_mhz, [len(samples)], numpy_kernels, model, room=4096)
    assert (STRIDE, model.labels.index("squat")) in [event[:2] for event in whole]
    assert sorted(events_of(samples, rate_mhz, cuts, CHECKED, model, room=64)) == sorted(whole)


@given(SEEDS)
def test_a_repetition_of_extremes_is_matched_without_overflow(seed):
    random, (_, shapes) = np.random.default_rng(seed), TAUGHT.model.movements[0]
    n = int(10 * 30 ** random.random())
    signs = np.frombuffer(shapes, np.uint8)[:48].reshape(3, 16).T[np.arange(n) * 16 // n] > 128
    acc = np.where(signs[:, random.integers(3, size=3)], 4095, random.choice([1, 2048], 3))
    acc = array("H", np.tile(acc, (3, 1)).ravel().tolist())
    results = []
    for backend in (CHECKED, numpy_kernels):
        query = array("I", [1, n, n, 14, 1 << 24, n, 0, 3 * n, 0, k.PLACE_A] + [0] * 100)
        for _ in range(2):
            query[k.BEST] = 1
            results += (
                backend.best_repetition(acc, shapes, query, zeros("I", k.REPEAT_WORK)),
                [*query],
            )
            query[k.LAST], query[k.KEEP] = k.PLACE_A, k.PLACE_B
    assert results[:4] == results[4:]


@needs_micropython
def test_micropython_counts_taught_movements_as_numpy_does():
    recording = Recording(acc_mg=np.vstack([exercising(i, 50) for i in range(8)]), rate_hz=50)
    assert recognise_on_micropython(recording, TAUGHT) == recognise(recording, TAUGHT.model)


def test_the_generated_tumbling_signals_hold_falls_and_transfers():
    kinds = [
        event[0]
        for seed in range(10)
        for model in BODY_MODELS[:2]
        for event in events_of(as_samples(tumbling(seed, 50)), model=model, backend=numpy_kernels)
    ]
    assert kinds.count(FALL) > 2 and kinds.count(TRANSITION) > 2


def test_the_generated_wild_signals_hold_strides():
    found = [events_of(as_samples(wild(seed, 50)), backend=numpy_kernels) for seed in range(10)]
    assert sum(event[0] == STRIDE for events in found for event in events) > 40


def test_the_overflow_check_fails_on_a_value_over_31_bits():
    with pytest.raises(AssertionError, match="31 bits"):
        CHECKED.angle([1 << 15, 0, 0], 0, [0, 0, 0], 0)


@needs_micropython
def test_micropython_gives_the_events_of_numpy():
    for seed, rate_hz in enumerate((20, 104, 400)):
        acc = np.vstack([wild(10 * seed + part, rate_hz) for part in range(10)])
        recording = Recording(acc_mg=acc, rate_hz=rate_hz, gaps=((500, 33), (501, 1)))
        events = recognise(recording, STANDARD.model)
        assert len(events) > 20
        assert recognise_on_micropython(recording, STANDARD) == events


@given(SEEDS, st.sampled_from([11, 40, 300, 5000]))
def test_the_integer_correlation_is_within_a_hundredth_of_pearsons(seed, spread):
    random, model = np.random.default_rng(seed), STANDARD.model
    for _ in range(20):
        row = 3 * random.integers(len(model.rows) // 3)
        n, offset, _ = model.rows[row : row + 3]
        template = np.frombuffer(model.bank, np.uint8, n, offset) - 128.0
        curve = template / template.std() * random.uniform(0.2, 3) + random.normal(0, 1, n)
        window = np.rint(random.uniform(600, 1400) + spread * curve / curve.std()).clip(0, 2047)
        signal = np.r_[window, np.zeros(4)].astype(np.int64)
        totals = np.cumsum([np.r_[0, signal], np.r_[0, signal**2]], axis=1).T
        # Start the running sums near their wrap.
        sums = array("I", ((totals + k.SUM_MASK - 999) & k.SUM_MASK).ravel().tolist())
        query = zeros("I", k.QUERY_SLOTS)
        query[k.ROWS] = query[k.STEP] = query[k.EXPECTED] = query[k.MIN_VARIANCE] = 1
        query[k.MAX_LENGTH] = query[k.LAST_END] = n
        CHECKED.correlate_bank(
            model.bank, 0, array("H", signal.tolist()), sums, array("H", [n, offset, 1]), query
        )
        pearson = max(np.corrcoef(template, window)[0, 1], 0)
        assert abs((query[k.SCORE] / k.SCORE_ONE) ** 0.5 - pearson) < 0.01
        assert abs(correlation(query[k.SCORE]) / 100 - pearson) < 0.015


@given(SEEDS)
def test_a_stride_of_extremes_is_described_and_classified_without_overflow(seed):
    random, model = np.random.default_rng(seed), STANDARD.model
    n = int(random.integers(12, 77))
    signs = np.frombuffer(model.swing, np.uint8)[np.arange(n + 1) * 24 // (n + 1)] > 128
    follows_swing = np.where(signs[:, None] ^ (random.random(3) < 0.5), 4095, 1)
    acc = np.where(random.random(3) < 0.7, follows_swing, random.choice([1, 4095], 3))
    results = []
    for backend in (CHECKED, numpy_kernels):
        features = StrideFeatures(backend, model.swing, 128)
        features.describe(
            array("H", acc.ravel().tolist()), 0, DetectedStride(0, n, 16384, True, 400)
        )
        values = features.values
        results.append(values.tolist())
        for weights, layer in model.layers:
            inputs, values = values, zeros("H", 128)
            backend.dense(weights, 0, inputs, layer, values)
        results.append(values.tolist())
    assert results[:2] == results[2:]


def test_the_example_in_the_pipelines_docstring_runs(tmp_path, monkeypatch):
    (tmp_path / "model.obm").write_bytes(STANDARD.data)
    monkeypatch.chdir(tmp_path)
    example = re.search(r"\n\n( +from .*)", pipeline.__doc__, re.DOTALL)[1]
    names = {}
    exec(textwrap.dedent(example), names)
    assert names["pipeline"].now_cs() == 100


def test_no_kernel_module_hides_a_name_of_another_when_they_are_gathered():
    for module in (*KERNEL_MODULES, placement_kernels):
        for name, value in vars(module).items():
            assert name.startswith("_") or getattr(k, name) == value, name
