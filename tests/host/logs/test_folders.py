"""A folder of logs covers the time of its own blocks, on the wearer's own clock."""

import json
import struct
from datetime import datetime

import pytest

import onbody
from onbody.simulation.clinic import replay_of
from onbody_core import log_format
from onbody_core.events import BOUT, POSTURE
from support.clinic import write

HALF_HOUR_CS = 180_000
START = json.dumps({"site": "thigh", "tasks": "gait transfers"}).encode()


def clock(at_cs, moment, zone="Europe/Berlin"):
    then = datetime.fromisoformat(moment)
    offset_min = then.utcoffset().total_seconds() // 60
    head = struct.pack(
        log_format.CLOCK_FORMAT, at_cs, round(1000 * then.timestamp()), int(offset_min)
    )
    return head + zone.encode()


def boot(number, halves, *clocks):
    """Return a block for each half hour, of 100 steps and then sitting. Each could start a file."""
    writer, blocks = log_format.BlockWriter(b"folder", number, ["walk"]), []
    for at in range(0, halves * HALF_HOUR_CS, HALF_HOUR_CS):
        writer.note(log_format.START, START)
        for each in clocks:
            writer.note(log_format.CLOCK, each)
        writer.event(BOUT, 0, at + 100, at + 6000, 50)
        writer.event(POSTURE, 1, at + 6000, at + HALF_HOUR_CS, 80)
        blocks.append(bytes(writer.seal(at + HALF_HOUR_CS)))
    return blocks


def folder(path, *blocks):
    path.mkdir(parents=True)
    (path / "a.oblog").write_bytes(b"".join(blocks))
    return path


def figures(path, *names):
    return [tuple(row[name] for name in names) for row in onbody.daily(path)]


def test_a_later_download_covers_only_its_own_time(tmp_path):
    contact = clock(60 * HALF_HOUR_CS, "2026-06-02T06:00:00+02:00")
    blocks = boot(1, 70, contact)
    first, second = folder(tmp_path / "1", *blocks[:60]), folder(tmp_path / "2", *blocks[60:])
    assert figures(second, "date", "recorded_min", "steps") == [("2026-06-02", 300, 1000)]
    assert figures(first, "recorded_min") == [(1440,), (360,)]


def test_blocks_that_are_not_there_are_missing_time(tmp_path):
    blocks = boot(1, 10)
    [(recorded, missing)] = figures(
        folder(tmp_path / "a", *blocks[:3], *blocks[7:]), "recorded_min", "missing_min"
    )
    assert (recorded, missing) == pytest.approx((180, 120), abs=1)


def test_the_last_wearers_empty_draft_adds_no_days(tmp_path):
    old = log_format.BlockWriter(b"folder", 1, [])
    old.seal(0)
    old.note(log_format.START, START)
    old.note(log_format.CLOCK, clock(0, "2026-06-01T06:00:00+02:00"))
    new = boot(2, 8, clock(0, "2026-06-04T06:00:00+02:00"))
    path = folder(tmp_path / "p02", old.seal(100 * HALF_HOUR_CS), *new)
    assert figures(path, "date", "recorded_min") == [("2026-06-04", 240)]


def test_two_wearers_folders_are_not_added_together(tmp_path, caplog):
    folder(tmp_path / "p02", *boot(1, 2, clock(0, "2026-06-01T08:00:00+02:00")))
    folder(tmp_path / "p03", *boot(2, 3, clock(0, "2026-06-01T12:00:00+02:00")))
    found = figures(tmp_path, "source", "steps")
    assert [(source[:4], steps) for source, steps in found] == [("p02/", 200), ("p03/", 300)]
    assert "kept apart" in caplog.text


@pytest.mark.parametrize(("second", "date"), [("08:59:50", "2026-06-01"), ("08:10:00", None)])
def test_clocks_that_differ_a_little_keep_the_dates_and_others_warn(tmp_path, caplog, second, date):
    first = boot(1, 2, clock(0, "2026-06-01T08:00:00+02:00"))
    path = folder(tmp_path / "a", *first, *boot(2, 2, clock(0, f"2026-06-01T{second}+02:00")))
    assert figures(path, "date", "steps") == [(date, 400)]
    assert ("have no dates" in caplog.text) == (date is None)


def test_a_midnight_that_summer_time_or_travel_skips_ends_the_day_at_the_jump(tmp_path):
    cairo = boot(1, 94, clock(0, "2026-04-23T00:00:00+02:00", "Africa/Cairo"))
    assert figures(folder(tmp_path / "a", *cairo), "recorded_min", "steps") == [
        (1440, 4800),
        (1380, 4600),
    ]
    contacts = (
        clock(0, "2026-06-01T00:00:00-04:00", "America/New_York"),
        clock(46 * HALF_HOUR_CS, "2026-06-02T05:00:00+02:00"),
    )
    assert figures(folder(tmp_path / "b", *boot(1, 50, *contacts)), "steps") == [(4600,), (400,)]


def test_a_clock_that_is_millennia_out_costs_no_time(tmp_path):
    boots = (
        boot(i + 1, 2, clock(0, f"{y}-06-01T08:00:00+02:00")) for i, y in enumerate((2026, 9000))
    )
    path = folder(tmp_path / "a", *(block for each in boots for block in each))
    assert figures(path, "date") == [("2026-06-01",), ("9000-06-01",)]


def test_a_report_has_the_log_and_the_tests_beside_it(tmp_path):
    path = folder(tmp_path / "visit", *boot(1, 2))
    write(path / "tug.csv", replay_of("tug", "waist"), test="tug")
    page = onbody.report(path).read_text("utf-8")
    assert "Timed Up and Go" in page and "Steps, from 100 strides" in page
