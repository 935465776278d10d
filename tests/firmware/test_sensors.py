"""The drivers and the sampler, against register-level models of the chips."""

import numpy as np
import pytest

from onbody.simulation.leg import generate
from onbody_core.compat import zeros
from onbody_node import kernels
from support.checked import checked
from support.chips import CHIPS, make_chip, playing
from support.simulated import SimulatedBoard, boot, logged, run_until

every_chip = pytest.mark.parametrize("kind", CHIPS)
STILL = (128, -480, 864)  # Multiples of 16 mg, which every chip can give exactly.


def nominal_hz(kind):
    return 104 if "lsm" in kind else 50 if "lis" in kind else 100


def watch_samples(node):
    """Every distinct sample that reaches the pipeline."""
    seen, feed = set(), node.sampler.pipeline.feed

    def watch(samples, count):
        seen.update(tuple(samples[3 * i : 3 * i + 3]) for i in range(count))
        feed(samples, count)

    node.sampler.pipeline.feed = watch
    return seen


@every_chip
def test_a_chip_is_found_and_gives_every_sample_in_milli_g_over_its_range(kind):
    most_mg = 7900 if kind == "lis3dh" else 15900
    truth = np.random.default_rng(0).integers(-most_mg, most_mg, (2000, 3))
    chip = make_chip(kind, playing(truth))
    board = SimulatedBoard(chip)
    sensor = board.find_sensor()
    sensor.start()
    began_ms, got = board.ms, []
    for _ in range(12):
        board.ms += sensor.period_ms
        count = sensor.read()
        got += sensor.samples[: 3 * count]
    got = np.reshape(got, (-1, 3))
    assert sensor.name == CHIPS[kind][0] and not chip.gyroscope_on()
    assert sensor.rate_mhz == 1000 * nominal_hz(kind)
    assert abs(len(got) + sensor.left - (board.ms - began_ms) * nominal_hz(kind) / 1000) <= 1
    assert np.abs(got - truth[: len(got)]).max() <= (16 if kind == "lis3dh" else 0)


@every_chip
def test_a_stall_of_a_quarter_second_loses_nothing(kind):
    node = boot(make_chip(kind))
    for second in range(2, 30, 2):
        run_until(node, second)
        node.board.ms += 250
    assert logged(node) == []


@every_chip
@pytest.mark.parametrize("fault", ["overflow", "cut read", "unplugged", "brown-out"])
def test_a_fault_is_one_gap_and_no_wrong_sample_and_time_stays_true(kind, fault):
    chip = make_chip(kind, lambda _: STILL)
    node = boot(chip)
    seen = watch_samples(node)
    run_until(node, 15)
    if fault == "overflow":
        node.board.ms += 9000
    elif fault == "cut read":
        node.board.bus.cut_after = 9
    elif fault == "unplugged":
        chip.connected = False
        run_until(node, 24)
        assert node.sampler.fault
        chip.connected = True
    else:
        chip.power_up()
    run_until(node, 30)
    made = chip.made
    run_until(node, 35)
    [gap] = logged(node)
    assert (gap.kind, gap.label) == ("gap", "overflow" if fault == "overflow" else "bus_fault")
    assert gap.start_s == pytest.approx(14.6, abs=0.7)
    assert gap.value == pytest.approx((gap.end_s - gap.start_s) * nominal_hz(kind), abs=1.5)
    assert seen == {STILL} and chip.made > made and not node.sampler.fault
    assert node.sampler.now_cs() == pytest.approx(node.board.ms / 10, abs=20)


@pytest.mark.parametrize(("kind", "stolen"), [("lsm6dsox", 3), ("lsm6ds3trc", 2)])
def test_a_fifo_that_slips_out_of_step_unseen_is_caught(kind, stolen):
    chip = make_chip(kind, lambda _: STILL)
    node = boot(chip)
    seen = watch_samples(node)
    run_until(node, 5)
    chip.run_until(node.board.ms / 1000)
    for _ in range(stolen):
        chip.pop()
    run_until(node, 10)
    assert [event.label for event in logged(node)] == ["bus_fault"]
    assert seen == {STILL}


@pytest.mark.parametrize("kind", ["lsm6dsox", "mpu6886", "lis3dh"])
@pytest.mark.parametrize("error", [-0.05, 0.002, 0.04])
def test_a_wrong_sample_rate_is_measured_and_corrected(kind, error):
    real_hz = nominal_hz(kind) * (1 + error)
    walk = generate([("stand", 100), ("walk", 30), ("stand", 20)], rate_hz=real_hz)
    node = boot(make_chip(kind, playing(walk.acc_mg), error))
    run_until(node, 150)
    assert node.sampler.meter.rate_mhz / 1000 == pytest.approx(real_hz, rel=0.001)
    [bout] = logged(node, "bout")
    assert bout.value in (30, 31)  # At some phases of the samples, setting off counts as one.
    assert (bout.start_s, bout.end_s) == pytest.approx((100, walk.duration_s - 20), abs=0.6)


def test_a_sensor_that_is_plugged_in_late_is_found():
    chip = make_chip("mpu6050")
    chip.connected = False
    node = boot(chip)
    run_until(node, 700)
    assert "no sensor answers" in node.sampler.fault
    assert len(logged(kind="gap")) == 1  # Even if it never comes, the log says why it is empty.
    chip.connected = True
    run_until(node, 710)
    assert node.sampler.sensor.name == "MPU-6050" and not node.sampler.fault
    assert logged(node)[-1].end_s == pytest.approx(700, abs=1.5)


def test_one_failed_transfer_does_not_hide_a_chip():
    chip = make_chip("mpu6050")
    begin, refusals = chip.begin, [0x68]

    def refuse_once(address, now_s):
        return not (address in refusals and refusals.pop()) and begin(address, now_s)

    chip.begin = refuse_once
    assert SimulatedBoard(chip).find_sensor().name == "MPU-6050"


def test_an_unknown_chip_is_named_by_address_and_identity():
    chip = make_chip("mpu6050")
    chip.registers[0x75] = 0xEA
    assert "0x68 is unknown (it is 0xea)" in boot(chip).sampler.fault


def test_full_scale_counts_unpack_without_overflow():
    out = zeros("h", 3)
    assert checked(kernels).unpack_frames(b"\x00\x80\xff\x7f\x00\x00", 1, 6, 1, 24576, out) == 1
    assert list(out) == [-24576, 24575, 0]
