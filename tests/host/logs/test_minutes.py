"""Each minute's summary: its values, its bytes, and that a node logs what the host computes."""

from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from onbody.analysis.pipeline import numpy_kernels
from onbody.analysis.pipeline.recognise import as_samples
from onbody.logs.minutes import decode_minutes
from onbody.logs.reader import read_logs
from onbody.recordings.recording import to_int16
from onbody_core import kernels, minutes_kernels
from onbody_core.minutes import INERT, MOVING, RAILED, STUCK, SWAYS, Minutes
from support.checked import checked
from support.host import FIXTURES

RANDOM = np.random.default_rng(0)


def notes_of(acc_mg, rate_hz=50, block=1000, backend=numpy_kernels, gap=None):
    notes, acc_mg = [], to_int16(acc_mg)
    minutes = Minutes(backend.sum_samples, lambda note: notes.append(bytes(note)))
    for first in range(0, len(acc_mg), block):
        part, late_s = acc_mg[first : first + block], gap[1] if gap and first >= gap[0] else 0
        start_cs = round(100 * (first / rate_hz + late_s))
        minutes.feed(as_samples(part), len(part), round(1000 * rate_hz), start_cs)
    minutes.finish()
    minutes.flush()
    return notes


def still(minutes, noise_mg=5, gravity=(0, 0, 1000)):
    return RANDOM.normal(gravity, noise_mg, (3000 * minutes, 3))


@pytest.mark.parametrize("spread_mg", [0, 5, 40, 200, 1000, 2500])
def test_enmo_is_that_of_floating_point(spread_mg):
    acc_mg = to_int16(still(2, spread_mg, (600, -480, 640)))
    true_mg = np.maximum(np.linalg.norm(acc_mg.astype(float), axis=1) - 1000, 0).reshape(2, -1)
    found = decode_minutes(notes_of(acc_mg))
    assert found.enmo_mg == pytest.approx(true_mg.mean(axis=1), abs=1.5, rel=0.02)
    assert found.start_s.tolist() == [0, 60]


@pytest.mark.parametrize("noise_mg", [1, 4, 14])
def test_noise_is_inert_and_a_slow_sway_is_life(noise_mg):
    sway = np.sin(np.arange(30_000) / 400)[:, None] * [3 + noise_mg, 0, 0]
    assert set(decode_minutes(notes_of(still(10, noise_mg))).state) == {INERT}
    assert set(decode_minutes(notes_of(still(10, noise_mg) + sway)).state) == {SWAYS}


def test_a_turn_is_movement_and_gives_the_new_direction():
    found = decode_minutes(notes_of(np.vstack([still(2), still(2, gravity=(-800, 600, 0))])))
    assert found.state.tolist() == [INERT, INERT, MOVING, INERT]
    assert found.quiet.tolist()[1:] == [1, pytest.approx(11 / 12), 1]
    assert found.gravity_g[[1, 3]] == pytest.approx(np.array([[0, 0, 1], [-0.8, 0.6, 0]]), abs=0.02)


def test_a_stuck_or_railed_sensor_is_a_fault_and_a_coarse_one_is_not():
    stuck = decode_minutes(notes_of(np.vstack([still(1), still(6, 0), still(1)])))
    assert stuck.state[2:7].tolist() == [STUCK] * 5 and stuck.faults() == [(120, 420)]
    railed = decode_minutes(notes_of(still(2, 3, (2000, 2000, 2000))))
    assert set(railed.state) == {RAILED} and railed.faults() == [(0, 120)]
    coarse = np.vstack([still(1, 100), still(10, 0)]) // 32 * 32
    assert decode_minutes(notes_of(coarse)).faults() == []


def test_a_coarse_sensors_flicker_is_neither_movement_nor_life():
    flicker = still(4, 0) + 31 * (np.arange(12_000) // 400 % 2)[:, None] * [1, 0, 0]
    found = decode_minutes(notes_of(flicker))
    assert found.quiet[1:].tolist() == [1] * 3 and set(found.state) == {INERT}


def test_minutes_keep_their_numbers_across_a_gap_which_ends_a_run():
    found = decode_minutes(notes_of(still(4), gap=(6000, 600)))
    assert found.start_s.tolist() == [0, 60, 720, 780]
    assert found.runs_of(np.ones(4, bool)).tolist() == [[0, 2], [2, 4]]


@given(st.integers(0, 1000), st.sampled_from([20, 56.35, 104]), st.integers(40, 900))
def test_the_bytes_depend_on_neither_the_blocks_nor_the_kernels(seed, rate_hz, block):
    random = np.random.default_rng(seed)
    acc_mg = random.normal(500, 10.0 ** random.uniform(0, 5), (round(70 * rate_hz), 3))
    assert notes_of(acc_mg, rate_hz, block, kernels) == notes_of(acc_mg, rate_hz, 100_000)


def test_the_kernel_keeps_its_bounds_at_the_extremes():
    samples, both = array("h", [-32768] * 3 + [32767] * 3) * 1100, []
    for backend in (checked(minutes_kernels), numpy_kernels):
        backend.sum_samples(samples, 0, 2200, sums := array("I", [0] * 7 + [0x1FFFF, 0]))
        both.append(sums)
    assert both[0] == both[1]


def test_a_log_with_minutes_still_opens():
    [period] = read_logs(FIXTURES / "log-v2-minutes.oblog")
    assert period.minutes.start_s.tolist() == [0, 60, 120]
    assert period.minutes.enmo_mg.tolist() == [3, 128 + 1.5, 0]
    assert period.minutes.state.tolist() == [SWAYS, MOVING, INERT]
    assert period.minutes.gravity_g[2].tolist() == pytest.approx([0.992, 0, 0])
