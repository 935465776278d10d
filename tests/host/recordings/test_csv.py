"""One walk, saved as people save it, gives the same samples or a message with the cause."""

import gzip
import io
import json
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

import onbody
from onbody.recordings import reader
from onbody.recordings.csv import text
from onbody.recordings.hints import NO_HINTS
from support.host import WALK, event_rows, event_values, of_kind, rows
from support.plain import numbers, spoilt
from support.saved import (
    BEGAN,
    CLEAN,
    HEAD,
    MG,
    MOMENTS,
    MPS2,
    G,
    S,
    spelled,
    table,
    workbook,
    zipped,
)

PLAIN = table(HEAD, S, MG)
SAME = {
    "short names": table("t,ax,ay,az,gx,gy,gz", S, G, 0 * G),
    "camel case": table("Timestamp,AccX,AccY,AccZ", 1000 * S, MPS2),
    "bare axes": table("time,z,y,x", 1e6 * S, MG[:, ::-1]),
    "brackets": table("Time [ms],Accel X [mG],Accel Y [mG],Accel Z [mG]", 1000 * S, MG),
    "unit first": table("seconds,accel_g_x,accel_g_y,accel_g_z", S, G),
    "axis first": table("Elapsed (s),X-Acceleration,Y-Acceleration,Z-Acceleration", S, G),
    "g-force": table("time,gFx,gFy,gFz,TgF", S, G, S),
    "ros": table("stamp.time," + ",".join(f"linear_acceleration.{a}" for a in "xyz"), S, MPS2),
    "gravity apart": table(
        "t,userAcceleration.x,userAcceleration.y,userAcceleration.z,gravity.x,gravity.y,gravity.z",
        *(S, G - G[0], 0 * G + G[0]),
    ),
    "units row": "Walk 3\n\n"
    + table("Time,Acc X,Acc Y,Acc Z\nms,m/s^2,m/s^2,m/s^2", 1e3 * S, MPS2),
    "units twice": PLAIN.replace("\n", "\ns,mg,mg,mg\n", 1),
    "german excel": table(
        "Zeit (s);" + ";".join(f"Beschleunigung {a} (m/s²)" for a in "xyz"), S, MPS2, delimiter=";"
    )
    .replace(".", ",")
    .encode("cp1252"),
    "tabs and commas": table("t\tax\tay\taz", S, G, delimiter="\t").replace(".", ","),
    "quoted commas": table(
        '"t","ax","ay","az"', *([f'"{v}"'.replace(".", ",") for v in c] for c in (S, *G.T))
    ),
    "spaces": table("# time x y z", S, G, delimiter="  "),
    "utf-16 with no mark": PLAIN.encode("utf-16-be"),
    "trailing commas": HEAD + PLAIN[len(HEAD) :].replace("\n", ",\n")[1:],
    "empty rows": PLAIN.replace("\n1.0,", "\n,,,\n\n1.0,"),
    "cut off": table("ax,ay,az,t", G, S) + "0.1,0.2,0.9,3",
    "rate in words": "Sample rate: 50 Hz\n" + table("index,x,y,z", range(len(S)), G),
    "no header": "# rate_hz: 50\n" + table("", G),
    "a row twice": table(HEAD, *(np.insert(c, 99, c[99], axis=0) for c in (S, MG))),
    "a packet twice": table(HEAD, *(np.r_[c[:200], c[190:]] for c in (S, MG))),
    "between other rows": table("t,ax,ay,az,lux", S, G, [""] * len(S)).replace(
        ",\n", ",\n0,,,,5\n"
    ),
    "times of day": table("time,x,y,z", spelled("%H:%M:%S.%f"), G),
    "whole seconds": table(HEAD, np.floor(S + 1.9), MG),
    "dashes for units": table("t,ax,ay,az\n,-,-,-", S, G),
    "a note of two lines": table(HEAD + ",note", S, MG, ['"a\nb"', *[""] * (len(S) - 1)]),
    "minutes": table("time,x,y,z", spelled("%M:%S.%f"), G),
    "zip": zipped(readme="Tuesday's walk", walk=PLAIN, gyroscope=table("t,x,y,z", S, G)),
    "xlsx": workbook(notes=[["Tuesday"]], walk=[HEAD.split(","), *np.c_[S, MG].tolist()]),
}
DATED = {
    "iso": table("datetime,x,y,z", [moment.isoformat() for moment in MOMENTS], G),
    "an index": table(",x,y,z", spelled("%Y-%m-%d %H:%M:%S.%f"), G),
    "day first": table("Date;x;y;z", spelled("%d.%m.%Y %H:%M:%S,%f"), G, delimiter=";"),
    "month first": table("Time,x,y,z", spelled("%m/%d/%y %I:%M:%S.%f %p"), G),
    "month's name": table("Time,x,y,z", spelled("%d %b %Y %H:%M:%S.%f"), G),
    "two columns": table("Date,Time,x,y,z", spelled("%d/%m/%Y"), spelled("%H:%M:%S:%f"), G),
    "spreadsheet days": table("Time,x,y,z", 46096 + (S - 10) / 86400, G),
    "a line": f"# began: {BEGAN.isoformat()}\n{PLAIN}",
    "xlsx dates": workbook(a=[["Time", *"xyz"], *zip(MOMENTS, *G.T.tolist(), strict=True)]),
}


@pytest.mark.parametrize("name", [*SAME, *DATED])
def test_each_csv_dialect_gives_the_same_samples_rate_and_start(save, name):
    found = onbody.read_recording(save({**SAME, **DATED}[name]))
    assert np.array_equal(found.acc_mg, CLEAN.acc_mg) and (found.rate_hz, found.gaps) == (50, ())
    assert abs(found.began - BEGAN).total_seconds() < 1e-3 if name in DATED else not found.began


def test_dates_with_a_zone_and_unix_times_date_the_events(cli, save):
    content = table("time,x,y,z", spelled("%Y-%m-%dT%H:%M:%S.%f+05:30"), G)
    first = rows(cli("run", save(content), "--site", "shin", "--csv"))[0]
    due = datetime.fromisoformat(f"{BEGAN}+05:30") + timedelta(seconds=float(first["start_s"]))
    assert first["time"] == due.isoformat(timespec="milliseconds")
    event = onbody.run(save(table("time,x,y,z", (1.8e9 + S) * 1e9, G)), site="shin")[0]
    assert event.time.timestamp() == pytest.approx(1.8e9 + event.start_s, abs=1e-3)


def test_a_day_that_could_be_the_month_is_not_guessed(save, caplog):
    times = [f"03/04/2026 10:00:{s:06.3f}" for s in S]
    found = onbody.read_recording(save(table("time,x,y,z", times, G)))
    assert (found.began, found.rate_hz) == (None, 50) and "day or the month" in caplog.text


TWO = "t," + ",".join(f"{side}_acc_{axis}" for side in ("left", "right") for axis in "xyz")
LONG = table("t,sensor,x,y,z", S.repeat(2), ["hip", "shin"] * len(S), G.repeat(2, axis=0))
AMBIGUOUS = {
    "no rate": (table("x,y,z", G), "--rate", 50),
    "a count for a time": (table("time,x,y,z", range(len(S)), G), "--rate", 50),
    "whole minutes": (table(HEAD, 60 * (S > 20), MG), "--rate", 50),
    "two rates": ("# rate_hz: 100\n" + PLAIN, "--rate", 50),
    "a clock set back": (table(HEAD, S % 20, MG), "--rate", 50),
    "counts": (table("t,ax,ay,az", S, G * 4096), "--unit", 4096),
    "the wrong unit": (table(HEAD, S, MPS2), "--unit", "m/s2"),
    "two sensors": (table(TWO, S, 0 * G + 1, G), "--columns", "right"),
    "two sensors, by name": (table(TWO, S, G, G), "--columns", "left_acc_x,left_acc_y,left_acc_z"),
    "the same names twice": (table("t,x,y,z,x,y,z", S, G, G), "--columns", "5,6,7"),
    "two sensors' rows": (LONG, "--columns", "sensor=shin"),
    "odd names": (table("u,ML,AP,V", S, G), "--columns", "u,ml,ap,v"),
    "no names": (table("", S, G), "--columns", "1,2,3,4"),
    "two files": (zipped(monday=PLAIN, tuesday=PLAIN), "--columns", "tuesday"),
}


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_an_ambiguous_file_names_the_flag_that_settles_it(cli, save, name):
    content, flag, value = AMBIGUOUS[name]
    run = ("run", save(content), "--site", "shin", "--csv")
    said = cli(*run, code=1).stderr
    assert "walk.csv" in said and flag in said
    assert event_rows(cli(*run, flag, value)) == event_rows(cli("run", WALK, "--csv"))


def test_brisk_movement_without_gravity_is_not_taken_for_another_unit(save):
    brisk = (MPS2 - MPS2.mean(axis=0))[200:900]
    brisk /= np.median(np.linalg.norm(brisk, axis=1))
    for header in ("t,ax,ay,az", "t,ax_g,ay_g,az_g"):
        with pytest.raises(onbody.OnbodyError, match="no gravity"):
            onbody.read_recording(save(table(header, S[:700], brisk)))


@pytest.mark.parametrize(("unit", "scale"), [("deg/s", 1), ("rad/s", np.pi / 180)])
def test_a_gyroscopes_unit_is_inferred_from_how_gravity_turns(save, unit, scale):
    angle, dps = 0.6 * np.sin(3 * S), np.degrees(1.8 * np.cos(3 * S))
    acc = np.c_[np.sin(angle), np.cos(angle), 0 * S]
    path = save(table("t,ax,ay,az,gx,gy,gz", S, acc, 0 * S, 0 * S, scale * dps))
    recording = reader.read_recording(path, NO_HINTS, reader.EVERYTHING)
    assert recording.gyr_dps[:, 2] == pytest.approx(dps)


def test_a_run_of_zeros_is_a_gap(save):
    holed = MG * ((S < 10) | (S >= 11))[:, None]
    [gap] = of_kind(onbody.run(save(table(HEAD, S, holed)), site="shin"), "gap")
    assert (gap.start_s, gap.end_s, gap.value) == (10, 11, 50)


def sampled_at(times_s):
    return table(HEAD, times_s, *(np.interp(times_s, S, axis) for axis in MG.T))


def stride_ends(events):
    return [event.end_s for event in of_kind(events, "stride")]


@pytest.mark.parametrize(
    "times_s",
    [
        np.r_[np.arange(0, 5, 1e-3), np.arange(6, S[-1], 1e-3)],
        np.r_[:5:0.005, 6:15:0.005, 15:36:0.02],
    ],
    ids=["too fast", "changing"],
)
def test_a_fast_or_varying_rate_is_resampled_and_keeps_its_gap(save, times_s):
    events = onbody.run(save(sampled_at(times_s)), site="shin")
    [gap] = of_kind(events, "gap")
    assert (gap.start_s, gap.end_s) == pytest.approx((5, 6), abs=0.02)
    # The stride that stops the walk is found or not by a hair, at any rate.
    found, due = ([s for s in stride_ends(e) if 9 < s < 25.5] for e in (events, onbody.run(WALK)))
    assert len(due) == 14 and found == pytest.approx(due, abs=0.09)


def test_samples_and_events_do_not_depend_on_the_readers_chunk_size(save, monkeypatch):
    order = np.delete(np.r_[:9990, 10030:10060, 9990:10030, 10060:30000], np.s_[19990:20100])
    acc, labels = np.resize(MG, (30000, 3))[order], np.resize(CLEAN.labels, 30000)[order]
    acc[14000:14050] = np.nan
    path = save(table(HEAD + ",label", order / 50, acc, labels))
    whole, events = onbody.read_recording(path), onbody.run(path, site="shin")
    monkeypatch.setattr(reader, "_WINDOW", 10_000)
    monkeypatch.setattr(text, "_CHUNK", 30_000)
    pieces = onbody.read_recording(path)
    assert pieces.gaps == whole.gaps == ((14000, 50), (19940, 110))
    assert (pieces.acc_mg == whole.acc_mg).all() and (pieces.labels == whole.labels).all()
    assert event_values(onbody.run(path, site="shin")) == event_values(events)
    assert event_values(onbody.run(whole, site="shin")) == event_values(events)


def test_dates_follow_the_file_where_its_rate_drifts(save):
    times_s = np.cumsum(np.repeat([0.0198, 0.0202], 60_000))
    path = save(table("time,x,y,z", 1.8e9 + times_s, np.resize(G, (120_000, 3))))
    for event in onbody.run(path, site="shin")[::50]:
        true_s = 1.8e9 + times_s[round(event.start_s * 50)]
        assert event.time.timestamp() == pytest.approx(true_s, abs=0.3)


def far_cell():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "x", 1
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: zipped(a=HEAD + "\n" * 20_000_000), "800 times its size"),
        (lambda: gzip.compress(HEAD.encode() + b"\n" * 40_000_000), "800 times its"),
        (far_cell, "spans over 40,000,000 cells"),
        (lambda: table(HEAD, S + 1e8 * (S > 9), MG), "limit is 400"),
        (lambda: zipped(a=PLAIN)[:-40], "cut short"),
        (lambda: b"\xd0\xcf\x11\xe0" + bytes(600), "workbook can't be read"),
        (lambda: DATED["iso"].replace("T00:00:01.02", " noon"), "is no time like the first"),
        (lambda: table("time,axis1,axis2,axis3", S, 0 * MG), "activity counts"),
    ],
)
def test_an_oversized_or_unusable_file_is_refused_with_its_cause(save, make, cause):
    with pytest.raises(onbody.OnbodyError, match=f"walk.csv: .*{cause}"):
        onbody.read_recording(save(make()))


@pytest.mark.parametrize("name", ["units row", "german excel", "zip", "xlsx", "two columns"])
def test_a_file_with_any_damage_is_read_or_refused(save, name):
    content, chance, refused = {**SAME, **DATED}[name], numbers(len(name)), 0
    content = content if isinstance(content, bytes) else content[:9000].encode()
    for _ in range(25):
        try:
            onbody.read_recording(save(spoilt(content, chance)))
        except onbody.OnbodyError as error:
            refused += "walk.csv" in str(error)
    assert refused


def test_inspect_shows_the_inferred_columns_unit_and_rate(cli, save):
    facts = json.loads(cli("inspect", save(SAME["camel case"]), "--json").stdout)
    assert facts["columns"] == {"acceleration": "AccX, AccY, AccZ", "time": "Timestamp, in ms"}
    assert (facts["unit"], facts["rate_from"]) == ("m/s2, from gravity", "the times")


@pytest.mark.parametrize("flags", [("--unit", "furlongs"), ("--columns", "x,y"), ("--rate", "0")])
def test_an_invalid_unit_columns_or_rate_flag_is_a_usage_error(cli, flags):
    assert flags[0] in cli("run", WALK, *flags, code=2).stderr


def test_files_over_several_cores_come_out_in_order_and_a_bad_one_stops_none(cli, save):
    files = [save(PLAIN, "a.csv"), save("", "b.csv"), save(SAME["a row twice"], "c.csv")]
    alone, spread = (
        cli("run", *files, "--site", "shin", "--csv", "--jobs", jobs, code=1) for jobs in (1, 2)
    )
    assert (spread.stdout, spread.stderr) == (alone.stdout, alone.stderr)
    assert "b.csv: the file is empty" in spread.stderr and "c.csv: some rows" in spread.stderr
    assert event_rows(spread) == 2 * event_rows(cli("run", WALK, "--csv"))
