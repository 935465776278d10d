"""A node's checks of where it is worn, and the node that finds out."""

import json
from array import array
from pathlib import Path

import numpy as np
import pytest

import onbody
from onbody.logs.reader import read_logs
from onbody.models.locator import load_locator
from onbody.models.standard import standard_models
from onbody.models.tuning import Tuning, sensitivity_of
from onbody.nodes.install import roles
from onbody.nodes.transport.link import health
from onbody.simulation.day import generate_day
from onbody.simulation.leg import generate
from onbody.simulation.thigh import generate_thigh
from onbody_core import common_kernels
from onbody_core.placement import (
    FEATURE_COUNT,
    NOWHERE,
    UNSURE,
    logits_of,
    new_evidence,
    update_evidence,
)
from onbody_node import paths
from onbody_node.service import NEVER_CS
from onbody_node.site_check import SiteCheck
from onbody_node.site_classifier import _run_locator
from support.chips import make_chip, playing
from support.host import event_values, of_kind
from support.simulated import boot_as, logged, run_until

FOOT, SHIN, THIGH, BACK, CHEST = range(5)


def on_shin(strides):
    return generate([("stand", 4), ("walk", strides), ("stand", 4)], rate_hz=104).acc_mg


def on_waist(seconds, *more):
    return generate_day([("stand", 2), ("walk", seconds), *more], rate_hz=104).acc_mg


def worn(site, *parts, role=None):
    acc_mg = np.vstack(parts)
    chip = make_chip("lsm6dsox", playing(acc_mg))
    if site == "auto":
        node = boot_as(chip, site, role or roles.for_any_site(None, Tuning()))
    else:
        node = boot_as(chip, site, roles.for_site(standard_models()[site.split("_")[0]]))
    run_until(node, len(acc_mg) / 104 + 8)
    return node, node.link.answer({"do": "status"})[0]


def scores(best, second, lead_nats):
    values = [0] * 7
    values[best], values[second] = 1000, 1000 - round(64 * lead_nats)
    return values


def test_evidence_takes_one_window_to_confirm_two_to_find_and_four_to_change():
    for here, windows in (SHIN, 1), (NOWHERE, 2), (THIGH, 4):
        tally = new_evidence(here)
        found = [update_evidence(tally, scores(SHIN, THIGH, 4)) for _ in range(windows)]
        assert found == [UNSURE] * (windows - 1) + [SHIN]


def test_a_narrow_lead_changes_nothing_and_the_trunk_is_one_place():
    tally = new_evidence(THIGH)
    assert [update_evidence(tally, scores(SHIN, THIGH, 1)) for _ in range(8)] == [UNSURE] * 7 + [
        THIGH
    ]
    assert update_evidence(new_evidence(BACK), scores(CHEST, FOOT, 6)) == BACK


def test_a_node_at_its_site_notes_nothing_and_seldom_checks():
    node, status = worn("shin_left", on_shin(30))
    assert not logged(node, "place") and "misplaced" not in status
    [check] = [each for each in node.services if isinstance(each, SiteCheck)]
    assert 12_000 < check.due_cs < NEVER_CS


def test_a_node_at_another_site_says_so_in_its_log_its_status_and_the_report(cli, tmp_path):
    node, status = worn("thigh_left", on_shin(30))
    [note] = logged(node, "place")
    assert (note.label, note.value > 0.9) == ("shin", True) and note.start_s < 35
    assert "it seems to be on the shin" in health(status)
    cli("report", paths.LOG, "-o", tmp_path / "r.html")
    said = "was flashed for the left thigh, but seems to have been on the shin"
    assert said in (tmp_path / "r.html").read_text()


def test_a_misplaced_node_notes_being_put_right():
    node, status = worn("waist", on_shin(28), np.tile(on_waist(1)[:104], (110, 1)), on_waist(30))
    node.save()
    first, second = read_logs(Path(paths.LOG))[0].warnings[:2]
    assert "on the shin" in first and "was back on the waist" in second and not status["misplaced"]


def test_an_auto_node_counts_even_the_strides_that_it_found_its_site_by():
    node, status = worn("auto", on_shin(30))
    expected = of_kind(
        onbody.run(onbody.Recording(acc_mg=on_shin(30), rate_hz=104), site="shin"), "stride"
    )
    found = logged(node, "stride")
    assert len(found) == len(expected) == 30
    assert [e.end_s for e in found] == pytest.approx([e.end_s for e in expected], abs=0.1)
    [period] = read_logs(Path(paths.LOG))
    assert (status["site"], period.site, period.tasks) == ("shin", "shin", ("gait",))
    assert logged(node, "place")[0].start_s < 4 + 16


def test_an_auto_node_that_is_moved_changes_its_model_and_then_raises_the_alarm():
    resting = np.tile(on_waist(1)[:104], (110, 1))
    node, status = worn("auto", on_shin(20), resting, on_waist(32, "fall", ("lie", 12)))
    assert status["alarm"] and status["tasks"] == "gait transfers falls"
    moved_s, strides = logged(node, "place")[1].start_s, logged(kind="stride")
    assert sum(stride.start_s < 100 for stride in strides) == 20 and strides[-1].start_s > moved_s
    assert len(logged(kind="fall")) == 1
    [period] = read_logs(Path(paths.LOG))
    assert set(period.tasks) == {"gait", "transfers", "falls"} and len(period.traces) == 1
    assert "was moved to the" in period.warnings[0]


def test_an_auto_node_waits_for_walking_and_says_so():
    node, status = worn("auto", generate([("sit", 20), ("squat", 20)], rate_hz=104).acc_mg)
    assert "walk a little more" in health(status) and not logged(node)
    assert (
        "never found its site, so it logged only falls" in read_logs(Path(paths.LOG))[0].warnings[0]
    )


def test_an_auto_node_with_no_model_for_its_site_says_so():
    role = roles.for_any_site(None, Tuning())
    del role.files[f"{roles.SITES}/shin.obm"]
    node, status = worn("auto", on_shin(20), role=role)
    assert "no model for the shin" in health(status) and not logged(node, "stride")
    assert "for which it had no model" in read_logs(Path(paths.LOG))[0].warnings[0]
    assert json.loads(Path(paths.SETTINGS).read_text())["site"] == "auto"


def test_reading_the_locator_in_parts_gives_the_cores_logits():
    worn("shin", on_shin(1))
    for features in np.random.default_rng(0).integers(0, 1024, (5, FEATURE_COUNT)).tolist():
        expected = logits_of(common_kernels, load_locator(None).layers, array("H", features))
        assert _run_locator(array("H", features)) == expected and len(set(expected)) > 1


@pytest.mark.parametrize("seed", range(3))
def test_a_generated_thigh_walk_gives_its_strides_and_is_found_to_be_a_thighs(seed):
    plan = [("sit", 5), "sit_to_stand", ("stand", 3), ("walk", 30), ("stand", 4)]
    node, status = worn("auto", generate_thigh(plan, seed, 104).acc_mg)
    assert status["site"] == "thigh" and len(logged(node, "stride")) == pytest.approx(30, abs=1)


def falling(*before):
    return generate_day([("stand", 6), *before, "fall", ("lie", 5)], rate_hz=104).acc_mg


@pytest.mark.parametrize("rule", [None, "published"])
def test_an_auto_node_raises_the_alarm_for_a_fall_before_any_walk(rule):
    acc_mg, tuning = falling(), Tuning(rule)
    node, status = worn("auto", acc_mg, role=roles.for_any_site(None, tuning))
    assert (status["site"], status["alarm"]) == ("auto", True) and node.board.beeps
    recording = onbody.Recording(acc_mg=acc_mg, rate_hz=104)
    [expected] = of_kind(onbody.run(recording, site="waist", fall_rule=rule), "fall")
    [period] = read_logs(Path(paths.LOG))
    [fall], [trace] = period.events, period.traces
    assert event_values([fall]) == event_values([expected])
    assert trace.start_s < fall.start_s < trace.end_s


def test_an_auto_node_with_falls_switched_off_logs_none_before_a_walk():
    node, status = worn("auto", falling(), role=roles.for_any_site(None, Tuning("off")))
    assert not status["alarm"] and not logged(node)


def test_each_model_of_an_auto_node_takes_the_choices_that_suit_it():
    models = roles.for_any_site(None, Tuning(sensitivity="high", height_m=1.5)).models
    assert {model.height_mm for model in models if model.speed_method} == {1500}
    assert [sensitivity_of(model) for model in models if model.fall_rule] == ["high"] * 4
    assert {model.site for model in models} == set(standard_models())


@pytest.mark.parametrize("after_s", [-1, 0.3, 1, 2, 3, 4, 15])
def test_a_fall_is_logged_once_with_its_trace_whenever_the_site_is_found(after_s):
    plan = [("walk", 8), "fall", ("lie", 4), "get_up", ("walk", 10), ("stand", 3)]
    day = generate_day(plan, rate_hz=104)
    [expected] = of_kind(onbody.run(day, site="waist"), "fall")
    chip = make_chip("lsm6dsox", playing(day.acc_mg))
    node = boot_as(chip, "auto", roles.for_any_site(None, Tuning()))
    check = node.services[-1]
    check.due_cs = NEVER_CS
    run_until(node, expected.start_s + after_s)
    check.change_site("lower_back", "waist")
    run_until(node, day.duration_s + 5)
    [fall] = logged(node, "fall")
    assert fall.start_s == pytest.approx(expected.start_s, abs=0.1) and fall.value == expected.value
    assert node.alarm.on and len(node.alarm.notices()) == 1
    assert [event.label for event in logged(kind="recovery")] == ["upright", "walking"]
    [trace] = read_logs(Path(paths.LOG))[0].traces
    assert trace.start_s < fall.start_s - 3.5
