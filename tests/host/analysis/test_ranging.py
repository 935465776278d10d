"""The ranger on simulated and real pings, and the files that hold them."""

import gzip
from array import array
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from onbody.analysis.ranging.calibration import fit
from onbody.analysis.ranging.captures import Capture, Reading, Setup, measure
from onbody.analysis.ranging.io import capture_table, read_capture
from onbody.errors import OnbodyError
from onbody.simulation.ultrasound import Simulator, face_to_face
from onbody_core import ranging, ranging_kernels
from support.checked import checked
from support.host import FIXTURES, rows
from support.sonar import echoes, scores, walking_pings

CAPTURE = FIXTURES / "pings-v1.csv"
CHECKED = checked(ranging_kernels)


@pytest.mark.parametrize("rate_hz", [160_000, 273_400])
def test_simulated_walking_is_ranged_to_3_5_mm_and_blocked_pings_are_rejected(rate_hz):
    pings = walking_pings(seed=7, rate_hz=rate_hz)
    assert pings[:, 0].min() < 120 and pings[:, 0].max() > 850 and pings[:, 2].sum() > 100
    error_mm, clear, blocked = scores(pings)
    assert error_mm <= 3.5 and clear >= 0.9 and blocked <= 0.01


def test_real_echoes_repeat_at_50_cm_and_nothing_far_off_passes(data):
    mm = np.array([each.distance_mm for each in echoes(data, 50)], float)
    assert abs(mm.mean() - 500) < 20 and mm.std(ddof=1) <= 3 and np.ptp(mm) < 8
    for cm in (100, 150, 200):
        readings = echoes(data, cm)
        assert readings and all(abs((r.distance_mm or 10 * cm) - 10 * cm) <= 50 for r in readings)


@given(st.integers(0, 2**32 - 1), st.sampled_from([160_000, 160_001, 273_400, 2_000_000]))
def test_no_burst_overflows_a_board_or_gives_a_distance_under_the_gate(seed, rate_hz):
    random = np.random.default_rng(seed)
    count = int(random.choice([1, 7, 100, 576, 3000]))
    wave = np.sin(2 * np.pi * 40_000 / rate_hz * np.arange(count) + random.uniform(0, 7))
    sizes = random.choice([0, 30, 2000, 1e6], 9)[np.arange(count) * 9 // count]
    burst = wave * sizes + random.normal(random.choice([0, 2048, 4095]), 9, count)
    burst = array("H", burst.clip(0, 4095).astype(int).tolist())
    found = ranging.Ranger(CHECKED, rate_hz, count)
    found.set_blank(int(random.choice([0, 250, 3000])))
    found.measure(burst, count)
    assert 0 <= found.distance < 1 << 16 and 0 <= found.snr <= 9999
    assert found.snr >= found.gate or not found.distance


def readings_at(path_mm, clipped=False):
    return [Reading(ping, path_mm, 50, path_mm, clipped) for ping in range(4)]


def test_calibration_finds_a_gain_and_an_offset_for_clipped_pings_and_for_the_rest():
    heard = {mm: readings_at((mm + 12) / 1.02) for mm in (400, 600, 900)}
    heard |= {mm: readings_at(mm + 5, True) for mm in (100, 250)}
    assert fit(heard).numbers == pytest.approx((10_200, -120, 10_000, -50), abs=6)
    with pytest.raises(OnbodyError, match="at 600 mm are .* off"):
        fit({**heard, 600: readings_at(650)})
    with pytest.raises(OnbodyError, match="far from"):
        fit({mm: readings_at(2 * mm) for mm in (300, 600, 900)})


def test_the_first_version_of_a_capture_gives_its_distances(cli):
    found = rows(cli("range", CAPTURE, "--csv"))
    assert list(found[0]) == ["source", "ping", "distance_mm", "snr", "accepted"]
    assert [float(row["distance_mm"]) for row in found[:2]] == pytest.approx([150, 700], abs=3.5)
    assert [row["accepted"] for row in found] == ["1", "1", "0"]
    assert found[2]["distance_mm"] == "" and 0 < float(found[2]["snr"]) < 5


def test_options_come_before_a_captures_own_lines(cli):
    def far(*options):
        return rows(cli("range", CAPTURE, "--csv", *options))[1]["distance_mm"]

    assert float(far("--celsius", 0)) == pytest.approx(0.948 * float(far()), abs=2)
    assert float(far("--echo")) == pytest.approx(350, abs=8)
    assert far("--gate", 900) == far("--blank-us", 3000) == ""


def test_a_capture_is_read_as_written_and_with_other_bits_or_times(tmp_path):
    burst = Simulator(None, 200_000, 700).ping(face_to_face(0.5))
    capture = Capture(200_000, [(4, burst)], replace(Setup(), celsius=-3.5, gate=7.5))
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(capture_table(capture).encode()))
    assert measure(read_capture(tmp_path / "a.csv.gz")) == measure(capture)
    lines = [f"{5 * i},{16 * int(value)}" for i, value in enumerate(burst)]
    (tmp_path / "b.csv").write_text("\n".join(["# bits: 16", "time_us,adc", *lines]))
    other = read_capture(tmp_path / "b.csv")
    assert other.rate_hz == 200_000 and np.array_equal(other.bursts[0][1], burst)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("# rate_hz: 160000\n", "", "rate is unknown"),
        ("160000", "44100", "Ranging needs 160000"),
        ("ping,adc", "ping,volts", "no header line"),
        ("ping,adc\n", "ping,adc\n0,70000\n", "12-bit"),
        ("ping,adc\n", "ping,adc\n0.5,2000\n", "whole number"),
        ("ping,adc\n0,", "ping,adc\n#DIV/0!,", "line 7 has '#DIV/0!'"),
        ("celsius: 30", "celsius: 300", "out of range"),
        ("calibration: ", "calibration: x", "four whole numbers"),
    ],
)
def test_a_bad_capture_is_named_and_the_next_is_still_measured(cli, tmp_path, old, new, cause):
    (tmp_path / "bad.csv").write_text(CAPTURE.read_text().replace(old, new))
    result = cli("range", tmp_path / "bad.csv", CAPTURE, "--csv", code=1)
    assert "bad.csv" in result.stderr and cause in result.stderr
    assert len(rows(result)) == 3
