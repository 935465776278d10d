"""The shoe node, on simulated chips and a simulated sonar."""

import json
import shutil
from array import array
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

from onbody.analysis.gait.analyse import analyse
from onbody.logs.blocks import unpack_blocks
from onbody.simulation.shoes import generate_walk
from onbody.tasks.contents import shoe_periods
from onbody_core import protocol
from onbody_node import paths
from onbody_node.app import make_node, read_settings
from onbody_node.files import Files
from onbody_node.sensors.detect import detect
from onbody_node.sensors.gyroscope import SixAxis
from onbody_node.shoes.log import WalkLog
from onbody_node.shoes.rig import Rig
from support.chips import CHIPS, Bus, make_chip, playing
from support.host import FIXTURES
from support.shoes import Wiring, errors
from support.simulated import SimulatedBoard, ask, install, logged, run_until

TRUTH = generate_walk([("walk", 10)])
WITH_GYROSCOPES = [kind for kind in CHIPS if kind != "lis3dh"]


class WiredRig(Rig):
    def __init__(self, board, wiring):
        super().__init__()
        self.board, self.wiring, self.deaf = board, wiring, False
        self.buses = [Bus(chip, lambda: board.ms / 1000) for chip in wiring.chips]

    def find_foot(self, foot):
        return SixAxis(detect(self.buses[foot], self.board.pause_ms))

    def ping(self):
        if self.deaf:
            raise OSError("the ADC gives no samples")
        self.burst[:] = array("H", self.wiring.hear(self.board.ms / 1000))
        self.board.ms += 4

    def celsius_tenths(self):
        return 220


def boot(wiring):
    install()
    with patch("onbody_node.shoes.node.make_rig", lambda board: WiredRig(board, wiring)):
        return make_node(SimulatedBoard(wiring.chips[0]), {**read_settings(), "site": "feet"})


def shoes_in_log(node):
    node.save()
    return shoe_periods(Path(paths.LOG))[-1][1]


def request(node, do, **fields):
    [(reply, _)] = ask(node, protocol.pack({"do": do, "id": 1, **fields}))
    return reply


@pytest.mark.parametrize("kind", WITH_GYROSCOPES)
def test_a_chip_gives_all_six_axes_to_16_g_and_2000_degrees_a_second(kind):
    random = np.random.default_rng(0)
    truth = np.c_[random.integers(-15900, 15900, (900, 3)), random.integers(-1990, 1990, (900, 3))]
    chip = make_chip(kind, playing(truth))
    board = SimulatedBoard(chip)
    sensor = SixAxis(board.find_sensor())
    sensor.start()
    got = []
    for _ in range(20):
        board.ms += 267
        count = sensor.read()
        got += sensor.samples[: 6 * count]
    got = np.reshape(got, (-1, 6)) / (1, 1, 1, 10, 10, 10)
    assert len(got) >= 20 * 0.267 * sensor.rate_mhz / 1000 - 1
    assert np.abs(got - truth[chip.made - len(got) : chip.made]).max() < 0.15


@pytest.mark.parametrize("kinds", [("lsm6dsox", "mpu6050"), ("mpu6886", "lsm6ds3trc")])
def test_a_walk_is_logged_on_one_clock_and_the_standing_around_it_is_not(kinds):
    wiring = Wiring(TRUTH, kinds)
    node = boot(wiring)
    wiring.start_s = 15  # The board's ticks wrap in mid-walk.
    run_until(node, 45)
    shoes = shoes_in_log(node)
    assert len(wiring.heard) == pytest.approx(15 * 45, abs=10)
    assert len(shoes.pings.times_s) < 15 * 17
    strides = analyse(shoes).strides
    assert len(strides) == len(TRUTH.footfalls) - 2
    assert (errors(TRUTH, strides, 15).mean(axis=0) < (0.015, 0.017, 0.02, 0.02, 0.02)).all()
    ranges = logged(kind="range")
    assert [event.value for event in ranges] == pytest.approx(1000 * shoes.pings.accepted().metres)
    assert {event.label for event in ranges} == {"feet"} and not logged(kind="gap")


@pytest.mark.parametrize("kind", ["lsm6dsox", "lsm6ds3trc", "mpu6050"])
@pytest.mark.parametrize("fault", ["overflow", "cut read", "unplugged", "brown-out"])
def test_a_fault_is_a_gap_and_the_walk_after_it_is_measured(kind, fault):
    wiring = Wiring(TRUTH, (kind, kind))
    node, chip = boot(wiring), wiring.chips[1]
    run_until(node, 2)
    if fault == "overflow":
        node.board.ms += 4000
    elif fault == "cut read":
        node.sampler.rig.buses[1].cut_after = 20
    elif fault == "brown-out":
        chip.power_up()
    else:
        chip.connected = False
        run_until(node, 4)
        assert request(node, "status")["sensor_fault"].startswith("on the right foot")
        chip.connected = True
    wiring.start_s = 8
    run_until(node, 22)
    strides = analyse(shoes_in_log(node)).strides
    assert len(logged(kind="gap")) == (2 if fault == "overflow" else 1)
    assert len(strides) == len(TRUTH.footfalls) - 2
    assert (errors(TRUTH, strides, 8).mean(axis=0) < 0.02).all()


def test_a_chip_with_no_gyroscope_and_a_deaf_converter_are_named():
    node = boot(Wiring(TRUTH, ("lis3dh", "mpu6050")))
    assert node.sampler.fault == "on the left foot, the LIS3DH has no gyroscope"
    node = boot(Wiring(TRUTH))
    for node.sampler.rig.deaf, fault in ((True, "the ADC gives no samples"), (False, "")):
        run_until(node, node.board.ms / 1000 + 1)
        assert request(node, "status")["sensor_fault"] == fault


def test_a_calibration_is_kept_and_a_wild_one_changes_nothing():
    node = boot(Wiring(TRUTH))
    assert request(node, "status")["calibrated"] is False
    sound = {"calibration": [10_020, -110, 9990, -95], "gate": 70, "blank_us": 300}
    assert "error" not in request(node, "calibrate", **sound)
    for wild in ({"calibration": [1, 0, 1, 0]}, {"calibration": [10_000]}, {"gate": "x"}):
        assert "error" in request(node, "calibrate", **{**sound, **wild})
    for each in (node, boot(Wiring(TRUTH))):
        assert sound.items() <= request(each, "ping", apart_mm=0).items()
        assert request(each, "status")["calibrated"]


def test_the_first_version_of_a_calibration_loads_and_a_damaged_one_does_not():
    install()
    shutil.copy(FIXTURES / "ranger-v1.json", paths.RANGER)
    kept = json.loads(Path(paths.RANGER).read_text())
    assert boot(Wiring(TRUTH)).sampler.ranger.calibration == kept["calibration"]
    Path(paths.RANGER).write_text('{"calibration": [100')
    assert request(boot(Wiring(TRUTH)), "status")["calibrated"] is False


def test_a_long_walk_fills_the_storage_up_to_its_reserve_and_loses_nothing_before(monkeypatch):
    def free_bytes():
        return 160_000 - sum(path.stat().st_size for path in Path(paths.LOG).iterdir())

    install()
    monkeypatch.setattr(files := Files(), "free_bytes", free_bytes)
    log = WalkLog(files, bytes(6))
    for now_cs in range(1, 60):
        log.records.note(0x9A, bytes(3600))
        log.write_unsynced(now_cs)
    assert log.fault == "storage is full" and 20_000 < free_bytes() < 35_000
    sizes = [path.stat().st_size for path in Path(paths.LOG).iterdir()]
    assert len(sizes) > 3 and not any(
        unpack_blocks(path.read_bytes())[1] for path in Path(paths.LOG).iterdir()
    )


def test_stopping_in_the_middle_of_a_walk_logs_it():
    node = boot(Wiring(TRUTH))
    run_until(node, 6)
    node.stop()
    [(_, shoes)] = shoe_periods(Path(paths.LOG))
    assert shoes.left.times_s[-1] > 3  # Its log began as the walk did.
