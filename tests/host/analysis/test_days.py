"""Daily summaries, in `export` and in the report."""

import json
from datetime import datetime, timedelta

import pytest

from onbody.analysis.summary.days import days_of
from onbody.analysis.summary.table import days_table
from onbody.analysis.summary.wear import lay_out
from onbody.events import from_raw
from onbody.logs.period import Period
from onbody_core.events import BOUT, CYCLE_LABEL, FALL, GAP, POSTURE, TRANSITION
from support.host import WALK, rows
from support.weeks import write_weeks

HOUR = 360_000
EVENING = datetime(2026, 3, 2, 20)


def days(raw, hours, tasks=("gait", "transfers", "falls"), began=EVENING, site="thigh"):
    clock = began and (lambda seconds: began + timedelta(seconds=seconds))
    events = from_raw("n", ["walk", "stairs_up"], raw)
    return days_of(lay_out([Period("n", site, 3600 * hours, events, clock, tasks=tasks)]))


def test_daily_figures_are_counted_on_the_day_of_their_events():
    night = [(POSTURE, 1, h * HOUR, (h + 1) * HOUR, 80) for h in range(5, 12)]
    first, second = days(
        [
            (BOUT, 1, 0, 900, 7),
            (POSTURE, 1, 1 * HOUR, 3 * HOUR, 80),
            (BOUT, 0, 4 * HOUR - 3000, 4 * HOUR + 9000, 100),
            *night,
            (TRANSITION, 0, 12 * HOUR, 12 * HOUR + 200, 70),
            (GAP, 0, 13 * HOUR, 13 * HOUR + 60_000, 1),
            (FALL, 0, 14 * HOUR, 14 * HOUR + 300, 400),
        ],
        15,
    )
    assert (first.name, first.steps, first.steps_up, first.bouts) == (
        "Mon 2 Mar",
        64,
        14,
        (1, 0, 0, 1),
    )
    assert (first.worn_s, first.sitting_s, first.moving_s, first.falls) == (4 * 3600, 7200, 39, 0)
    assert (second.steps, second.transfers, second.falls, second.sitting_s) == (150, 1, 1, 0)
    assert (second.gaps, second.missing_s, second.recorded_s) == (1, 600, 11 * 3600 - 600)
    assert second.worn_s == pytest.approx(4 * 3600 - 600)


def test_what_was_not_looked_for_is_not_called_zero_and_no_clock_gives_no_date():
    found = days([], 30, ("falls",), None)
    assert [(d.name, d.recorded_s / 3600, d.falls) for d in found] == [
        ("Day 1", 24, 0),
        ("Day 2", 6, 0),
    ]
    assert (found[0].worn_s, found[0].steps, found[0].sitting_s, found[0].date) == (None,) * 4


def test_a_day_of_unknown_posture_has_no_sitting_time():
    unknown = [(POSTURE, 3, h * HOUR, (h + 1) * HOUR, 0) for h in range(5)]
    first, second = days([*unknown, (POSTURE, 2, 5 * HOUR, 6 * HOUR, 90)], 6)
    assert (first.sitting_s, first.unknown_s) == (None, 4 * 3600)
    assert (second.sitting_s, second.unknown_s) == (3600, 3600)


def test_the_daily_table_warns_of_sitting_time_that_leaves_out_much(caplog):
    events = from_raw("n", [], [(POSTURE, 3, 0, HOUR, 0), (POSTURE, 1, HOUR, 2 * HOUR, 80)])
    columns, [row] = days_table([Period("n", "thigh", 7200, events)])
    assert row[columns.index("sitting_min")] == 60 and "leaves out 60.0 minutes" in caplog.text


def test_hours_of_sitting_with_shifts_in_the_chair_are_wear_time():
    [day] = days([(POSTURE, 1, h * HOUR, (h + 1) * HOUR, 80 + h % 2) for h in range(4)], 4)
    assert day.worn_s == day.sitting_s == 4 * 3600


def test_a_ride_is_wear_time_and_no_steps():
    [day] = days([(BOUT, CYCLE_LABEL, 0, 4 * HOUR, 0)], 4)
    assert (day.cycling_s, day.worn_s) == (4 * 3600, 4 * 3600)
    assert (day.steps, day.moving_s, day.bouts) == (0, 0, (0, 0, 0, 0))


def test_a_waist_counts_steps_and_leaves_stairs_empty():
    [day] = days([(BOUT, 0, 0, 1000, 9)], 1, site="waist")
    assert (day.steps, day.steps_up, day.steps_down) == (18, None, None)


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    return (folder := tmp_path_factory.mktemp("weeks")), write_weeks(folder, 12)


def test_the_days_add_up_through_a_change_of_time_and_a_flat_battery(cli, weeks):
    folder, given = weeks
    table = rows(cli("export", folder, "--daily", "--csv"))
    assert [row["date"] for row in table] == [f"2026-10-{day}" for day in range(19, 32)]
    assert sum(int(row["steps"]) for row in table) == 2 * sum(e[4] for e in given if e[0] == BOUT)
    assert [float(row["recorded_min"]) / 60 for row in table[5:8]] == [24, 25, 24]
    assert sum(float(row["missing_min"]) for row in table) == pytest.approx(24 * 60 + 1.5)
    assert [row["falls"] for row in table].index("1") == 4 and table[9]["steps"] == "0"
    assert 13.5 < float(table[1]["worn_min"]) / 60 < 14 and 103 < float(table[1]["cadence"]) < 106


def test_a_recording_exports_the_same_rows_as_csv_and_as_json(cli, tmp_path):
    (path := tmp_path / "=cmd.csv").write_bytes(WALK.read_bytes())
    [day], [row] = (
        json.loads(cli("export", path, "--daily", "--json").stdout),
        rows(cli("export", path, "--daily", "--csv")),
    )
    events = json.loads(cli("export", path, "--json").stdout)
    assert day["steps"] == int(row["steps"]) == 2 * sum(e["kind"] == "stride" for e in events) > 0
    assert (day["source"], row["source"], day["falls"], row["falls"]) == (
        "=cmd.csv",
        "'=cmd.csv",
        None,
        "",
    )
