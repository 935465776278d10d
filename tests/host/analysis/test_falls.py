"""Falls, on generated movement. docs/validation.md has the figures from real recordings."""

import json
from dataclasses import replace

import numpy as np
import pytest

import onbody
from onbody.models.encode import encode_model
from onbody.models.standard import standard_models
from onbody.recordings.writer import write_recording
from onbody.simulation.day import generate_day
from onbody.simulation.handling import drop, generate_handling
from onbody.training.evaluation.falls import fall_trials
from onbody_core.model import read_sections
from support.host import FALL, WALK, event_rows, first_of, needs_micropython, of_kind, rows

TRIP = [("stand", 2), ("walk", 8), "fall", ("lie", 12), "get_up", ("stand", 4), ("walk", 10)]
CHAIR = [("walk", 6), ("stand", 2), "stand_to_sit", ("sit", 5), "sit_to_stand", ("stand", 3)]


@pytest.mark.parametrize("site", ["waist", "chest", "lower_back"])
@pytest.mark.parametrize("rate_hz", [20, 56.35, 104, 400])
def test_a_fall_is_reported_once_at_any_rate_and_mounting(site, rate_hz):
    recording = generate_day(TRIP, site, round(rate_hz) + len(site), rate_hz)
    [fall] = of_kind(onbody.run(recording), "fall")
    assert fall.start_s == pytest.approx(first_of(recording, "lie"), abs=0.15)
    assert fall.end_s - fall.start_s < 4.2  # A node reads its sensor every 0.8 s.
    peak_g = np.linalg.norm(recording.acc_mg.astype(float), axis=1).max() / 1000
    assert (fall.label, fall.value) == ("fall", pytest.approx(peak_g, abs=0.02))


def test_a_fall_is_found_when_clipped_at_4_g_or_in_the_first_seconds():
    recording = generate_day([("stand", 1.5), "fall", ("lie", 2.5)])
    assert np.abs(recording.acc_mg).max() > 4000
    clipped = replace(recording, acc_mg=recording.acc_mg.clip(-4000, 4000))
    assert len(of_kind(onbody.run(clipped), "fall")) == 1


def test_getting_up_from_a_fall_is_timed_and_is_no_chair_transfer():
    recording = generate_day(TRIP)
    events = onbody.run(recording)
    [fall], (up, off) = of_kind(events, "fall"), of_kind(events, "recovery")
    assert (up.label, off.label, of_kind(events, "transition")) == ("upright", "walking", [])
    assert 3 < up.start_s - first_of(recording, "get_up") < 6
    assert off.start_s == pytest.approx(recording.duration_s - 10, abs=1.5)
    assert off.value == pytest.approx(off.start_s - fall.start_s)


def test_someone_who_stays_down_is_lying_and_has_no_recovery():
    events = onbody.run(generate_day([("stand", 3), "fall", ("lie", 60)]))
    assert of_kind(events, "recovery") == []
    assert [event.label for event in of_kind(events, "posture")] == ["upright", "lying"]


def test_chairs_beds_and_handling_the_sensor_are_no_falls():
    for seed in range(12):
        recording = generate_day([*CHAIR, "lie_down", ("lie", 5), "get_up", ("walk", 5)], seed=seed)
        assert of_kind(onbody.run(recording), "fall") == []
        assert of_kind(onbody.run(generate_handling(5000 + seed), site="waist"), "fall") == []


@pytest.mark.parametrize("site", ["waist", "thigh", "wrist"])
def test_a_dropped_node_raises_no_alarm(site):
    worn = replace(generate_day([("walk", 8), ("stand", 1)], "waist"), site=site)
    events = [
        event
        for seed, height_m in enumerate(np.linspace(0.1, 1, 30))
        for event in onbody.run(drop(worn, height_m, seed))
    ]
    assert len(of_kind(events, "fall")) <= 1
    assert {event.label for event in of_kind(events, "impact")} == {"dropped"}


def test_a_thigh_node_finds_a_fall_and_the_time_on_the_floor():
    recording = generate_day(TRIP, "thigh")
    events = onbody.run(recording)
    [fall], (up, _) = of_kind(events, "fall"), of_kind(events, "recovery")
    assert fall.start_s == pytest.approx(first_of(recording, "lie"), abs=0.15)
    assert up.value == pytest.approx(12 + 4, abs=2)


@pytest.mark.parametrize("after_s", [0.2, 0.5, 1, 2])
def test_a_gap_just_after_the_impact_loses_neither_the_fall_nor_the_recovery(after_s):
    whole = generate_day(TRIP)
    first = round(100 * (first_of(whole, "lie") + after_s))
    acc_mg = np.delete(whole.acc_mg, slice(first, first + 300), axis=0)
    events = onbody.run(replace(whole, acc_mg=acc_mg, labels=None, gaps=((first, 300),)))
    [fall], (up, _) = of_kind(events, "fall"), of_kind(events, "recovery")
    assert fall.start_s == pytest.approx(first_of(whole, "lie"), abs=0.15)
    assert up.value == pytest.approx(of_kind(onbody.run(whole), "recovery")[0].value, abs=0.7)


def test_gaps_in_walking_and_chair_transfers_are_no_falls():
    whole = generate_day(CHAIR * 3)
    for step in (170, 230, 310, 470):
        gaps = tuple((row, 50) for row in range(step, len(whole.acc_mg), step))
        assert of_kind(onbody.run(replace(whole, gaps=gaps)), "fall") == []


def test_rest_and_non_wear_ask_for_more_evidence_unless_the_wearer_is_known_to_be_upright():
    def outcomes(*before):
        whole = generate_day([*before, "fall", ("lie", 5)], rate_hz=25)
        found = (onbody.run(softened(whole, share)) for share in np.linspace(0.15, 1, 18))
        return [e.label for events in found for e in events if e.kind in ("fall", "impact")]

    awake, resting, left = (outcomes(("stand", seconds)) for seconds in (3, 60, 1000))
    assert set(awake) == {"fall"} and set(resting) == {"fall", "at_rest"} and "not_worn" in left
    assert awake.count("fall") > resting.count("fall") > left.count("fall")
    assert set(outcomes(("walk", 30), ("stand", 60))) == {"fall"}


def softened(recording, share):
    size = np.linalg.norm(recording.acc_mg.astype(float), axis=1, keepdims=True)
    acc_mg = recording.acc_mg / size * (1000 + share * (size - 1000))
    return replace(recording, acc_mg=np.rint(acc_mg).astype(np.int16))


def falls_found(cli, file, *options):
    return sum(row[2] == "fall" for row in event_rows(cli("run", file, "--csv", *options)))


def test_higher_sensitivity_finds_softer_falls(cli, tmp_path):
    found = dict.fromkeys(("low", "normal", "high"), 0)
    for share in np.linspace(0.05, 0.6, 23):
        write_recording(tmp_path / "soft.csv", softened(generate_day(TRIP[:4], rate_hz=25), share))
        for name in found:
            found[name] += falls_found(cli, tmp_path / "soft.csv", "--sensitivity", name)
    assert found["low"] < found["normal"] < found["high"]


def test_the_published_rule_needs_3_g_and_then_a_level_trunk(cli, tmp_path):
    def published(recording):
        write_recording(tmp_path / "r.csv", recording)
        return falls_found(cli, tmp_path / "r.csv", "--fall-rule", "published")

    fall = generate_day(TRIP)
    peak_mg = np.linalg.norm(fall.acc_mg.astype(float), axis=1).max()
    assert published(softened(fall, 2050 / (peak_mg - 1000))) == 1
    assert published(softened(fall, 1950 / (peak_mg - 1000))) == 0
    knock = generate_day([("walk", 6), ("stand", 6)])
    knock.acc_mg[700] = 5000
    assert published(knock) == 0
    late = generate_day([("walk", 6), ("stand", 2), "lie_down", ("lie", 5)])
    late.acc_mg[700] = 5000
    assert published(late) == 0
    late.acc_mg[1100] = 5000
    assert published(late) == 1


def test_fall_options_that_cannot_be_met_are_explained(cli, save):
    assert falls_found(cli, FALL) == 1 and falls_found(cli, FALL, "--fall-rule", "off") == 0
    assert "not trained on falls" in cli("run", WALK, "--sensitivity", "high", code=1).stderr
    cli("run", FALL, "--fall-rule", "published", "--sensitivity", "low", code=2)
    sections = read_sections(standard_models()["wrist"].data)
    info = json.dumps({"site": "wrist", "rate_hz": 25, "labels": []}).encode()
    only_falls = save(encode_model({b"INFO": info, b"FALL": sections[b"FALL"]}), "falls.obm")
    command = ("run", FALL, "--site", "wrist", "--model", only_falls, "--fall-rule", "off")
    assert "nothing but falls" in cli(*command, code=1).stderr


@needs_micropython
@pytest.mark.parametrize("rule", ["trained", "published"])
def test_micropython_finds_the_same_fall_events_as_the_host(cli, rule):
    command = ("run", FALL, "--csv", "--fall-rule", rule)
    there = event_rows(cli(*command, "--runtime", "micropython"))
    assert there == event_rows(cli(*command))
    assert {row[2] for row in there} == {"posture", "transition", "fall", "recovery"}


@pytest.fixture(scope="module")
def trials(tmp_path_factory):
    """Two people's falls are marked by label, and two's only counted."""
    folder = tmp_path_factory.mktemp("trials")
    for seed in range(4):
        (folder / f"p{seed}").mkdir()
        for number in range(6):
            for kind, plan in (("trip", TRIP[1:4]), ("chair", CHAIR)):
                trial = replace(
                    generate_day(plan, seed=10 * seed + number, rate_hz=40), subject=str(seed)
                )
                if seed % 2:
                    trial = replace(trial, labels=None, falls=plan.count("fall"))
                write_recording(folder / f"p{seed}/{kind}_{number}.csv", trial)
    return folder


def test_a_model_trained_on_falls_finds_an_unseen_wearers_fall(cli, trials, tmp_path):
    model = tmp_path / "m.obm"
    said = cli("train", trials, "-o", model, "--task", "falls", "--sensitivity", "low").stdout
    assert "a waist model of transfers, falls" in said
    facts = json.loads(cli("inspect", model, "--json").stdout)
    assert (facts["fall_rule"], facts["sensitivity"], facts["labels"]) == ("trained", "low", [])
    assert len(of_kind(onbody.run(generate_day(site="chest", seed=99), model=model), "fall")) == 1


def test_evaluate_scores_falls_by_trial_and_kind(cli, trials):
    table = rows(cli("evaluate", trials, "--task", "falls", "--folds", 2, "--csv"))
    assert table[0]["published"] != "" and table[-1]["high_per_24h"] == "0.000"
    assert [tuple(row.values())[1:7] for row in table] == [
        ("trip", "sensitivity", "1.000", "24", "24", ""),
        ("chair", "specificity", "1.000", "24", "0", "0.000"),
        ("all", "sensitivity", "1.000", "24", "24", ""),
        ("all", "specificity", "1.000", "24", "0", "0.000"),
    ]


def test_evaluate_sets_each_sensitivity_and_the_published_rule_against_false_alarms(cli, tmp_path):
    for share in np.linspace(0.05, 1, 20):
        soft = softened(generate_day(TRIP[:4], rate_hz=25), share)
        write_recording(tmp_path / f"soft_{share:.2f}.csv", soft)
    day = generate_day([("walk", 20), "fall", ("lie", 339.2)], "lower_back", rate_hz=25)
    write_recording(tmp_path / "day.csv", replace(day, labels=None, falls=0))
    model = onbody.__file__.replace("__init__.py", "models/standard/waist.obm")
    table = rows(cli("evaluate", tmp_path, "--model", model, "--task", "falls", "--csv"))
    life, falls = (row for row in table if row["kind"] == "all")
    assert float(life["normal_per_24h"]) == pytest.approx(240, abs=1)  # One in six minutes.
    found = [float(falls[name]) for name in ("published", "low", "normal", "high")]
    assert found == sorted(set(found)) and falls["normal"] == falls["score"]


def test_too_few_falls_or_no_daily_activity_are_explained(cli, trials, tmp_path):
    faints = [tmp_path / f"faint_{seed}.csv" for seed in range(12)]
    for seed, path in enumerate(faints):  # With no walk, they have no other impact to learn from.
        write_recording(path, generate_day([("stand", 4), "fall", ("lie", 12)], seed=seed))
    for files in ([trials / "p1"], faints):
        said = cli("train", *files, "-o", tmp_path / "m.obm", "--task", "falls", code=1).stderr
        assert "too little to learn falls from" in said


def test_a_stray_fall_does_not_stop_the_training_of_gait(cli, tmp_path):
    write_recording(
        tmp_path / "day.csv", generate_day([("walk", 40), "fall", ("lie", 5)], rate_hz=25)
    )
    result = cli("train", tmp_path / "day.csv", "-o", tmp_path / "m.obm")
    assert "model of walk, transfers;" in result.stdout and "will find no falls" in result.stderr


def test_a_fall_trial_counts_once_but_each_false_alarm_counts():
    quiet = onbody.Recording(acc_mg=np.zeros((36_000, 3), np.int16), rate_hz=20, falls=0)
    fell = replace(quiet, falls=1)
    alarm = onbody.Event(source="", start_s=1, end_s=4, kind="fall", label="fall", value=3)
    found = [(fell, [alarm] * 2), (fell, []), *[(quiet, [])] * 3, (quiet, [alarm] * 3)]
    falls, others = fall_trials(found).values()
    assert (falls.right, others.right, others.false_in(1)) == (0.5, 0.75, 1.5)


def test_the_standard_model_raises_no_false_alarm_in_other_labs(cli, data):
    model = onbody.__file__.replace("__init__.py", "models/standard/waist.obm")
    alarmed = 0
    for folder, site in (("hapt", "waist"), ("dsads", "chest")):
        command = ("evaluate", data / folder, "--site", site, "--model", model, "--task", "falls")
        alarmed += int(rows(cli(*command, "--csv"))[-1]["alarmed"])
    assert alarmed <= 1
