"""Non-wear, time in bed and the day's totals, on generated days whose truth is known."""

import json
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

import onbody
from onbody.analysis.summary.days import days_of, mean_of
from onbody.analysis.summary.diary import read_diary
from onbody.analysis.summary.settings import DaySettings
from onbody.analysis.summary.timeline import label_time
from onbody.analysis.summary.wear import lay_out
from onbody.events import from_raw
from onbody.logs.minutes import MinuteTable
from onbody.logs.period import Period
from onbody.recordings.writer import write_recording
from onbody.simulation.thigh import generate_thigh
from onbody_core.events import BOUT, POSTURE
from onbody_core.minutes import INERT, MOVING, SWAYS
from support.host import of_kind, rows

# Each activity's posture label, ENMO, quiet share, state and direction.
DOING = {
    "walk": (None, 150, 0, MOVING, (1, 0, 0)),
    "stand": (0, 20, 0.2, MOVING, (1, 0, 0)),
    "sit": (1, 8, 0.4, MOVING, (0, 0, 1)),
    "read": (1, 2, 1, SWAYS, (0, 0, 1)),
    "back": (2, 1, 1, INERT, (0, 0, 1)),
    "side": (2, 1, 1, INERT, (0, 1, 0)),
    "turn": (2, 30, 0.6, MOVING, (0, 1, 0)),
    "desk": (1, 1, 1, INERT, (0, 0, 1)),
}
NIGHT = [("back", 170), ("turn", 1), ("side", 100), ("walk", 2), ("back", 147), ("turn", 60)]
DAYTIME = [("stand", 20), ("walk", 40), ("sit", 200), ("walk", 10), ("desk", 180), ("stand", 200)]
EVENING = [("walk", 20), ("sit", 20), ("stand", 100), ("read", 160), ("walk", 10)]
DAY = DAYTIME + EVENING + NIGHT  # From 07:00, so in bed from 23:00.


def wear_of(plan, site="thigh", began="2026-03-02T07:00:00+01:00"):
    raw, minutes, at = [], [], 0
    for name, length in plan:
        posture, *values, gravity = DOING[name]
        span = 6000 * at, 6000 * (at + length)
        if posture is None:
            raw.append((BOUT, 0, *span, 55 * length))
        elif site != "wrist":
            raw.append((POSTURE, min(posture, 1) if site == "thigh" else posture, *span, 80))
        minutes += [(60 * minute, *values, *gravity) for minute in range(at, at + length)]
        at += length
    start = began and datetime.fromisoformat(began)
    clock = start and (lambda seconds: start + timedelta(seconds=seconds))
    tasks = ("gait",) if site == "wrist" else ("gait", "transfers")
    events, table = from_raw("n", ["walk"], raw), MinuteTable(np.array(minutes, float))
    return lay_out([Period("n", site, 60 * at, events, clock, tasks=tasks, minutes=table)])


def totals(wear, **settings):
    found = {}
    for start_s, end_s, label in label_time(wear, DaySettings(**settings)):
        found[label] = found.get(label, 0) + round((end_s - start_s) / 60)
    return found


@pytest.mark.parametrize("site", ["thigh", "waist"])
def test_a_night_a_desk_and_an_evening_in_a_chair_are_told_apart(site):
    expected = {"in_bed": 478, "nonwear": 180, "sedentary": 380, "standing": 320, "walk": 82}
    assert totals(wear_of(DAY, site)) == expected


def test_a_wrist_finds_the_night_from_its_stillness():
    found = totals(wear_of(DAY, "wrist"))
    assert found["in_bed"] == pytest.approx(478, abs=10) and found["nonwear"] == 180
    assert found["sedentary"] == pytest.approx(380 + 320, abs=10) and "standing" not in found


def test_every_moment_has_one_label():
    spans = label_time(wear_of(DAY), DaySettings())
    assert [span[0] for span in spans] == [0, *(span[1] for span in spans[:-1])]
    assert spans[-1][1] == 86400


def test_a_night_on_the_bedside_table_is_no_time_in_bed():
    found = totals(wear_of([*DAYTIME, *EVENING, ("desk", 480), ("walk", 5)]))
    assert found["nonwear"] == 180 + 480 and "in_bed" not in found


@pytest.mark.parametrize("began", ["2026-03-02T12:30:00+01:00", None])
def test_hours_in_a_chair_are_no_night_but_sleep_by_day_is(began):
    assert "in_bed" not in totals(wear_of([("walk", 5), ("read", 330), ("walk", 5)], began=began))
    sleep = [("walk", 5), ("back", 50), *[("turn", 1), ("side", 50), ("turn", 1), ("back", 50)] * 3]
    assert totals(wear_of([*sleep, ("walk", 5)], began=began))["in_bed"] == 356


def test_the_length_of_non_wear_can_be_set():
    wear = wear_of([("walk", 5), ("desk", 45), ("walk", 5)])
    assert "nonwear" not in totals(wear) and totals(wear, nonwear_min=30)["nonwear"] == 45


def test_a_days_figures():
    first, second = days_of(wear_of(DAY))
    assert (first.worn_s, first.in_bed_s, first.sedentary_s) == (60 * 840, 3600, 60 * 380)
    assert (first.sitting_s, first.standing_s, first.mvpa_s) == (60 * 440, 60 * 320, 60 * 80)
    assert (first.sedentary_bouts, first.sedentary_breaks, first.long_sedentary_s) == (3, 3, 21600)
    assert (first.peak_cadence, first.peak_30_cadence) == pytest.approx((110, 110))
    assert first.enmo_mg == pytest.approx((80 * 150 + 320 * 20 + 220 * 8 + 160 * 2 + 60) / 840)
    assert (first.full, second.full, second.sedentary_s) == (True, False, 0)
    assert not days_of(wear_of(DAY), DaySettings(valid_h=13.1))[0].full
    assert days_of(wear_of(DAY), DaySettings(mvpa_mg=15))[0].mvpa_s == 60 * 400


def test_a_first_day_that_lacks_its_night_does_not_lower_the_mean_time_in_bed():
    assert mean_of(days_of(wear_of(DAY * 2))[:2], "in_bed_s") == 60 * 478


def test_a_night_that_is_not_found_is_not_counted_as_sedentary():
    [day] = days_of(wear_of([("walk", 5), ("read", 480), ("walk", 5)], began=None))
    assert (day.in_bed_s, day.sedentary_s, day.sitting_s) == (None, None, 480 * 60)


def test_a_boot_of_seconds_weighs_in_enmo_as_seconds():
    [walk], [rest] = (wear_of([(name, 2)]).periods for name in ("walk", "read"))
    brief = replace(rest, duration_s=6, events=[], minutes=MinuteTable(rest.minutes.rows[:1]))
    [day] = days_of(lay_out([replace(each, clock=None) for each in (brief, walk)]))
    assert day.enmo_mg == pytest.approx((6 * 2 + 120 * 150) / 126)


def test_days_run_from_wake_to_wake_or_in_named_parts():
    wear = wear_of(NIGHT + DAY + DAY[:2], began="2026-03-01T23:00:00+01:00")
    found = days_of(wear, DaySettings(day="wake"))
    assert [(d.date.day, d.start_s / 3600, d.in_bed_s / 60) for d in found] == [
        (1, 0, 478),
        (2, 8, 478),
        (3, 32, 0),
    ]
    parts = days_of(wear, DaySettings(parts=("am=7-12", "night=22:30-07:00")))
    assert [(d.part, d.steps, d.full) for d in parts[2:4]] == [
        ("am", 110 * 50, True),
        ("night", 110 * 12, True),
    ]


def test_a_diary_overrides_bed_and_wear(save):
    lines = (
        "Start;End;Label;Note\n2026-03-02 22:00;2026-03-03 06:00;In bed;\n"
        "2026-03-02 07:20;2026-03-02 08:00;off;in a bag\n2026-03-02T12:00;2026-03-02T14:30;worn;\n"
    )
    diary = read_diary(save(lines.encode("utf-16"), "diary.csv"))
    found = totals(wear_of(DAY), diary=diary)
    assert (found["in_bed"], found["nonwear"], found["walk"]) == (480 - 12, 30 + 40, 42)
    assert days_of(wear_of(DAY), DaySettings(diary=diary))[0].steps == 110 * 40


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("start,end,label\n", "with rows under"),
        ("from,to\n1,2", "columns start, end, label"),
        ("start,end,label\n02/03/2026 22:00,03/03/2026 06:00,bed", "line 2: '02/03/2026 22:00'"),
        ("start,end,label\n2026-03-02 22:00,2026-03-02 06:00,bed", "ends on the next date"),
        ("start,end,label\n2026-03-02 22:00,2026-03-02 23:00,nap", "'nap' is not in_bed"),
    ],
)
def test_a_bad_diary_is_refused_with_its_line(save, lines, cause):
    with pytest.raises(onbody.OnbodyError, match=f"diary.csv.*{cause}"):
        read_diary(save(lines, "diary.csv"))


def test_a_diary_of_other_dates_is_not_ignored_in_silence(save, caplog):
    diary = read_diary(save("start,end,label\n2025-03-02 22:00,2025-03-03 06:00,bed"))
    assert totals(wear_of(DAY), diary=diary) == totals(wear_of(DAY))
    assert "the diary is not used" in caplog.text


@pytest.mark.parametrize(
    "options", [("--part", "x=25-26"), ("--valid-h", "nan"), ("--day", "wake", "--part", "a=1-2")]
)
def test_bad_settings_are_usage_errors(cli, options):
    assert options[0] in cli("export", "logs", "--daily", *options, code=2).stderr


@pytest.mark.parametrize("held", ["last", 2000])
def test_a_stuck_or_railed_sensor_is_missing_time_and_no_posture(cli, tmp_path, held):
    worn = generate_thigh([("walk", 40), ("stand", 3), "stand_to_sit", ("sit", 80)], rate_hz=25)
    good = worn.acc_mg[:3000]
    bad = np.broadcast_to(good[-1] if held == "last" else held, (25 * 600, 3)).astype(np.int16)
    recording = onbody.Recording(acc_mg=np.vstack([good, bad]), rate_hz=25, site="thigh")
    (tmp_path / "visit").mkdir()
    write_recording(tmp_path / "visit/a.csv", recording)
    result = cli("export", tmp_path / "visit", "--daily", "--json")
    [day] = json.loads(result.stdout)
    assert day["source"] == "a.csv" and "sensor fault" in result.stderr
    assert day["missing_min"] >= 9 and day["sitting_min"] < 2.5
    assert rows(cli("export", tmp_path / "visit", "--periods", "--csv"))[-1]["label"] == "missing"
    assert max(e.end_s for e in of_kind(onbody.run(recording), "posture")) <= 180
