"""The fall alarm, on a simulated board."""

import shutil
import struct
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import onbody
from onbody.live.watch.falls import read_falls
from onbody.logs.reader import read_logs
from onbody.simulation.day import generate_day
from onbody_core import protocol
from onbody_node import paths
from support.chips import make_chip, playing
from support.host import FIXTURES, first_of
from support.simulated import ask, boot, logged, run_until

PLAN = [("walk", 8), "fall", ("lie", 20), "get_up", ("walk", 10), ("stand", 60)]
DAY = generate_day(PLAN, rate_hz=104)
FELL_S = first_of(DAY, "lie")


def faller(kind="lsm6dsox", day=DAY):
    return boot(make_chip(kind, playing(day.acc_mg)), "waist")


def alarmed(node):
    return ask(node, protocol.pack({"do": "status"}))[0][0]["alarm"]


@pytest.mark.parametrize(("kind", "rate_hz"), [("lsm6dsox", 104), ("mpu6050", 100), ("lis3dh", 50)])
def test_within_five_seconds_it_sounds_and_the_fall_and_its_trace_are_on_flash(kind, rate_hz):
    day = generate_day(PLAN, rate_hz=rate_hz)
    node = faller(kind, day)
    run_until(node, FELL_S + 5)
    assert FELL_S < node.board.beeps[0] / 1000 < FELL_S + 5
    [period] = read_logs(Path(paths.LOG))  # As after a power cut: nothing more is saved.
    [fall], [trace] = [e for e in period.events if e.kind == "fall"], period.traces
    assert trace.start_s < fall.start_s - 3.5 and trace.end_s > fall.start_s + 2.5
    first = round(trace.start_s * rate_hz)
    errors = [
        np.abs(trace.acc_mg - day.acc_mg[first + late :][: len(trace.acc_mg)]).max()
        for late in range(-1, 20)  # Starting the chip takes it a few samples.
    ]
    assert min(errors) <= (16 if kind == "lis3dh" else 1)


def test_it_outlasts_getting_up_a_reset_and_another_model_until_the_host_clears_it():
    node = faller()
    run_until(node, FELL_S - 1)
    assert not alarmed(node)
    run_until(node, 60)
    assert [event.label for event in logged(kind="recovery")] == ["upright", "walking"]
    node = boot(make_chip("lsm6dsox"), "shin")
    run_until(node, 5)
    assert alarmed(node) and len(node.board.beeps) > 3
    assert sum(on for _, on in node.board.lights) > 20
    for _ in range(2):  # A request may arrive twice.
        ask(node, protocol.pack({"do": "clear"}))
    assert not alarmed(node) and not node.board.buzzing
    assert not alarmed(boot(make_chip("lsm6dsox"), "waist"))
    assert [event.label for event in logged(kind="alarm_cleared")] == ["host"]


def test_a_fall_before_the_first_contact_keeps_its_time_through_a_reset():
    def set_clock(unix_s):
        request = {"do": "clock", "unix_ms": 1000 * unix_s, "utc_offset_min": 60, "at_cs": 2000}
        ask(node, protocol.pack(request))

    node = faller()
    run_until(node, 20)
    set_clock(1_800_000_020)
    node = boot(make_chip("lsm6dsox"), "waist")
    run_until(node, 1)
    set_clock(1_900_000_000)  # Another boot's clock says nothing of it.
    link = SimpleNamespace(ask=lambda action: ask(node, protocol.pack({"do": action}))[0])
    [fall] = read_falls(link, {"node": "a", "site": "waist", "board": "pico"}, True)
    assert fall.time.timestamp() == pytest.approx(1_800_000_000 + fall.start_cs / 100, abs=0.001)
    assert fall.time == logged(kind="fall")[0].time


def test_only_a_long_press_that_begins_after_the_alarm_clears_it():
    node = faller()
    for pressed, until_s, on in ((True, 20, True), (False, 21, True), (True, 22, True)):
        node.board.button = pressed
        run_until(node, until_s)
        assert node.alarm.on == on
    run_until(node, 24)
    assert not node.alarm.on and not Path(paths.ALARM).exists()
    assert [event.label for event in logged(kind="alarm_cleared")] == ["button"]


def test_a_full_node_still_logs_the_fall_though_not_its_trace(monkeypatch):
    node = faller()
    monkeypatch.setattr(node.log.files, "free_bytes", lambda: 20_480)
    run_until(node, 20)
    [period] = read_logs(Path(paths.LOG))
    assert "fall" in [event.kind for event in period.events] and period.traces == ()


def test_it_sounds_even_if_nothing_can_be_written():
    node = faller()
    Path("onbody").rename("elsewhere")
    run_until(node, 20)
    assert node.board.beeps and node.log.fault


def test_sounding_costs_no_samples_and_a_download_has_the_posture_so_far():
    node = faller()
    run_until(node, 90)
    ask(node, protocol.pack({"do": "save"}))
    assert logged(kind="gap") == []
    assert logged(kind="posture")[-1].end_s == pytest.approx(90, abs=2)


def restarted(day, at_s):
    """Boot again, with no warning to the old node, into the rest of the day."""
    return boot(make_chip("lsm6dsox", playing(day.acc_mg[round(104 * at_s) :])), "waist")


@pytest.mark.parametrize("after_s", [1.4, 2.2, 3, 3.8, 4.6])
def test_a_power_cut_before_the_verdict_loses_neither_the_fall_nor_its_alarm(after_s):
    run_until(faller(), FELL_S + after_s + 0.4)
    node = restarted(DAY, FELL_S + after_s + 1)
    assert node.alarm.on and len(node.alarm.notices()) == 1
    run_until(node, 10)
    [fall] = logged(node, "fall")
    assert fall.source.endswith("/1") and fall.start_s == pytest.approx(FELL_S, abs=0.3)


def test_the_time_on_the_floor_goes_on_across_resets_and_is_reported(tmp_path):
    day = generate_day([("walk", 8), "fall", ("lie", 100), "get_up", ("walk", 10)], rate_hz=104)
    [whole_s] = [e.value for e in onbody.run(day) if (e.kind, e.label) == ("recovery", "upright")]
    run_until(faller(day=day), 40)
    run_until(restarted(day, 40), 30)
    node = restarted(day, 70)
    run_until(node, 53)
    up, _ = logged(node, "recovery")
    assert up.label == "upright" and whole_s - 16 < up.value <= whole_s + 1
    assert not Path(paths.FALLEN).exists()
    onbody.report(paths.LOG, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "On the floor for 1 min" in page and "The node restarted meanwhile" in page


def test_a_suspected_fall_that_proves_to_be_none_leaves_nothing_behind():
    stumble = generate_day([("walk", 8), "fall", ("lie", 0.85)], rate_hz=104).acc_mg
    day = replace(DAY, acc_mg=np.vstack([stumble, *[stumble[173:751]] * 3]))
    node, suspected = faller(day=day), False
    while node.board.ms < 20_000:
        node.turn()
        suspected |= Path(paths.FALLEN).exists()
    assert suspected and not Path(paths.FALLEN).exists()
    assert not restarted(day, 0).alarm.on and logged(kind="fall") == []


def test_the_first_version_of_the_watch_file_raises_its_alarm():
    Path("onbody").mkdir()
    shutil.copy(FIXTURES / "fallen-v1", paths.FALLEN)
    node = boot(make_chip("lsm6dsox"), "waist")
    [notice] = node.alarm.notices()
    assert node.alarm.on and struct.unpack(protocol.NOTICE, notice[:16]) == (3, 900, 1000, 412)
    assert node.sampler.pipeline.falls.fell_cs() == -101
