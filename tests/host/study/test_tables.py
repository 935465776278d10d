"""A study's tables and pages. A stride an hour is 24 steps a day."""

import html
import re

import pytest

from onbody.simulation.clinic import generate_tug, sense_tug
from support.clinic import write
from support.host import rows
from support.study import save_log, walking_log


def text_of(path):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", path.read_text("utf-8"))).split())


def test_the_table_has_the_columns_and_rows_of_the_daily_export(study, cli, tmp_path):
    logs = save_log(tmp_path / "logs", walking_log([10, 20]))
    study.add("p01", "v1", logs)
    for options in ([], ["--part", "morning=06:00-12:00"]):
        alone = rows(cli("export", logs, "--daily", "--csv", "--valid-h", 1, *options))
        owner = {"participant": "p01", "visit": "v1"}
        assert [list(r.items()) for r in study.table(*options)] == [
            list((owner | row).items()) for row in alone
        ]


def test_an_undated_boot_that_cannot_be_cut_into_parts_costs_no_other_day(study):
    study.add_log("p01", "v1", walking_log([10]), walking_log([20], boot=2, dated=False))
    result = study("table", "--csv", "--part", "morning=06:00-12:00")
    assert [row["steps"] for row in rows(result)] == ["80"]
    assert "time of day is unknown, so 24.0 h of it are left out" in result.stderr


def test_a_visit_is_the_mean_of_its_valid_days(study):
    study.add_log("p01", "v1", walking_log([10, 20, 90])[:50])  # The last day is an hour long.
    study.add_log("p02", "v1", walking_log([10], node=2))
    table = study.table("--by", "visit", "--valid-h", 2)
    assert list(table[0])[: len(study.table()[0])] == list(study.table()[0])
    assert [(r["steps"], r["day"], r["valid_days"], r["valid"]) for r in table] == [
        ("360.00", "3", "2", "1"),
        ("240.00", "1", "1", "0"),
    ]


def test_two_sensors_are_never_added_together_nor_a_date_counted_twice(study):
    study.add_log("p01", "v1", walking_log([10, 20]))
    study.add_log("p01", "v1", walking_log([70], node=2)[:16])
    study.add_log("p01", "v1", walking_log([50], node=3, site="shin"))
    result = study("table", "--csv", "--by", "visit")
    got = [(row["site"], row["steps"], row["valid_days"]) for row in rows(result)]
    assert got == [("thigh_left", "360.00", "2"), ("shin", "1200.00", "1")]
    assert "valid from two sensors" in result.stderr


def test_a_diary_applies_to_its_own_visit_and_may_be_edited(study, save):
    study.add_log("p01", "v1", walking_log([10]))
    study.add_log("p01", "v2", walking_log([10], node=2))
    diary = "start,end,label\n2026-03-02 00:00,2026-03-02 07:00,in_bed\n"
    study.add("p01", "v1", save(diary, "diary.csv"))
    assert "p01 at v2: it shares valid dates with v1" in study("table").stderr
    first, other = (row["in_bed_min"] for row in study.table())
    assert first == "420.0" != other
    (study.folder / "files/3/diary.csv").write_text(diary.replace("07:00", "06:00"))
    assert study.table()[0]["in_bed_min"] == "360.0"
    assert (
        "Give each diary to"
        in study("table", "--diary", study.folder / "files/3/diary.csv", code=2).stderr
    )


@pytest.mark.parametrize("by", ["day", "visit", "exercise", "test"])
def test_the_dictionary_explains_every_column_and_gives_settings_and_versions(study, by):
    study.add_log("p01", "v1", walking_log([10]))
    columns = study("table", "--csv", "--by", by).stdout.splitlines()[0].split(",")
    found = study.table("--by", by, "--dictionary", "--nonwear-min", 90)
    assert [row["name"] for row in found if row["kind"] == "column" and row["value"]] == columns
    values = {row["name"]: row["value"] for row in found if row["kind"] != "column"}
    assert [float(values[name]) for name in ("nonwear_min", "valid_h", "valid_days")] == [90, 1, 2]
    assert values["firmware"] == "0.1.0" and values["onbody"] and values["onbody_code"]


def test_each_exercise_is_set_against_its_prescription(study):
    study.add_log("p01", "v1", walking_log([10] * 4, squats=[24, 8, 0, 0])[:74])
    who = "--participant", "p01", "--visit", "v1"
    study("prescribe", *who, "--exercise", "Squat", "--repetitions", 99)
    study("prescribe", *who, "--exercise", "squat", "--repetitions", 10, "--sets", 2)
    study("prescribe", *who, "--exercise", "lunge", "--repetitions", 5)
    result = study("table", "--by", "exercise", "--csv", "--valid-h", 2)
    assert [(r["exercise"], r["repetitions"], r["prescribed"], r["met"]) for r in rows(result)] == [
        *[("lunge", "", "5", "")] * 4,
        *[("squat", "24", "20", "1"), ("squat", "8", "20", "0")],
        *[("squat", "0", "20", "0"), ("squat", "0", "20", "")],
    ]
    assert "lunge is prescribed, but no model that was used counts it" in result.stderr
    study("report", "--valid-h", 2)
    assert "Met on 1 of the 3 days" in text_of(study.folder / "report/participant-p01.html")


def test_the_pages_give_change_from_the_earliest_visit_and_who_needs_a_second_try(study, tmp_path):
    study.add_log("p01", "after", walking_log([15, 15], boot=2, day=40))
    study.add_log("p01", "before", walking_log([10, 10]))
    study.add_log("p02", "before", walking_log([10], node=2), walking_log([0], 2, 2, day=6)[:2])
    truths = {"before": generate_tug(step_s=0.8, transfer_s=2.4), "after": generate_tug()}
    for visit, truth in truths.items():
        study.add(
            "p01", visit, write(tmp_path / "t.csv", sense_tug(truth, "waist")), "--test", "tug"
        )
    totals = [
        float(r["value"]) for r in study.table("--by", "test") if r["measure"] == "duration_s"
    ]
    assert totals == pytest.approx([t.marks_s[-1] - t.marks_s[0] for t in truths.values()], abs=0.7)
    study("report", "--valid-h", 2)
    page = text_of(study.folder / "report/participant-p01.html")
    assert "Steps 240 360 +120 (+50%)" in page
    before, after = (round(each, 1) for each in totals)
    assert f"Total, s {before} {after} −{before - after:.1f}" in page
    again = text_of(study.folder / "report/index.html").partition("Who needs a second try")[2]
    assert again.startswith(" p02 at before, left thigh: 1 of the 2 valid days needed. Nothing was")


def test_names_stay_text_in_paths_pages_and_spreadsheets(study):
    names = ["../../up", "<script>alert(1)</script>", "=1+1", "Zoë", "Zoé", "{{ 7 * 7 }}", "con"]
    for node, name in enumerate(names, 1):
        study.add_log(name, name, walking_log([node], node))
    study("report")
    pages = list(study.folder.glob("report/*"))
    assert len(pages) == len(names) + 1 == len(list(study.folder.parent.rglob("*.html")))
    assert not any("<script" in page.read_text("utf-8") for page in pages)
    assert all(name in text_of(study.folder / "report/index.html") for name in names)
    assert {row["visit"] for row in study.table()} == {*names, "'=1+1"} - {"=1+1"}
