"""Read and write both feet's recordings and their ranges."""

import io
import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from onbody.arrays import GRAVITY
from onbody.errors import OnbodyError, option
from onbody.recordings.csv.cells import METRES_PER_UNIT, SECONDS_PER_UNIT, find_column, read_columns
from onbody.recordings.csv.text import find_header, open_text
from onbody.recordings.hints import NO_HINTS, Hints
from onbody.recordings.reader import EVERYTHING, no_gyroscope, read_recording
from onbody.recordings.recording import Input, name_of, sample_times_s
from onbody.recordings.shoes import FEET, NO_PINGS, Foot, Pings, Shoes

_RANGES = "ranges.csv"
_BARE = {"": 1.0}
_MIN_RATE_HZ = 50
_YES, _NO = ("1", "1.0", "true", "yes"), ("0", "0.0", "false", "no", "")
_log = logging.getLogger("onbody")


def _read_foot(given: Input, site: str, hints: Hints) -> tuple[Foot, bool]:
    """Return a foot's signal, and whether its file has a time column."""
    recording = read_recording(given, replace(hints, site=site), EVERYTHING)
    path, gyr_dps, clock_s = recording.source, recording.gyr_dps, recording.times_s
    if gyr_dps is None:
        raise OnbodyError(f"{path}: {no_gyroscope()}.")
    if recording.site not in (None, "foot", site):
        raise OnbodyError(
            f"{path}: this is from the {recording.site}, but stands where {site} should. "
            "Give the left foot's recording, then the right's."
        )
    times_s = sample_times_s(recording) - 0.5 / recording.rate_hz
    if clock_s is not None:
        steps = np.diff(clock_s) * recording.rate_hz
        even = steps.min() > 0.9 and np.mean(steps < 1.1) > 0.95
        times_s = clock_s if even else times_s + np.median(clock_s - times_s)
    size_mg = np.linalg.norm(recording.acc_mg.astype(float), axis=1)
    fastest = float(np.abs(gyr_dps).max())
    if fastest > 5000 or (fastest < 30 and np.mean(np.abs(size_mg - 1000) > 500) > 0.02):
        raise OnbodyError(
            f"{path}: the foot turns at up to {fastest:.3g} degrees a second, which no walk does. "
            f"Give the gyroscope's unit with {option('unit')}."
        )
    if recording.rate_hz < _MIN_RATE_HZ:
        _log.warning("%s: at under %d Hz, lengths will be well off", path, _MIN_RATE_HZ)
    peaks = np.abs(recording.acc_mg.astype(int)).max(axis=1)
    if (
        peaks.max() > 1500
        and np.count_nonzero(peaks >= 0.995 * peaks.max()) > 10 + len(peaks) / 200
    ):
        _log.warning(
            "%s: its acceleration clips at %.0f g, so lengths will be well off. Use 8 g or more.",
            *(path, peaks.max() / 1000),
        )
    return Foot(
        times_s, recording.acc_mg.astype(float) * (GRAVITY / 1000), np.radians(gyr_dps)
    ), clock_s is not None


def read_ranges(path: Path) -> Pings:
    """Read a table of times and distances, or the `range` rows of a table of events."""

    def is_header(names: list[str]) -> bool:
        return len(names) > 1 and any(n.startswith(("distance", "range", "value")) for n in names)

    with open_text(path) as stream:
        table = find_header(stream, is_header)
        time = table and (
            find_column(table, "time", SECONDS_PER_UNIT) or find_column(table, "start", {"s": 1.0})
        )
        kind = table and find_column(table, "kind", _BARE)
        length = table and (
            find_column(table, "distance", METRES_PER_UNIT)
            or find_column(table, "range", METRES_PER_UNIT)
            or (kind and find_column(table, "value", {"": 0.001}))
        )
        if not (table and time and length):
            raise OnbodyError(f"{path}: no header line with time_s and distance_mm was found.")
        snr, verdict = (
            find_column(table, "snr", _BARE),
            kind or find_column(table, "accepted", _BARE),
        )
        columns = [time, length, snr or (time[0], np.nan)]
        rows, words = read_columns(table, columns, verdict[0] if verdict else None)
    if kind:
        rows = rows[words == "range"]
    elif verdict:
        if odd := set(words) - {*_YES, *_NO}:
            raise OnbodyError(f"{path}: accepted is {min(odd)[:40]!r}, not 1 or 0.")
        rows[np.isin(words, _NO), 1] = np.nan
    rows = rows[np.isfinite(rows[:, 0])]
    rows[~(rows[:, 1] > 0), 1] = np.nan
    if len(np.unique(rows[:, 0])) < 0.9 * len(rows):
        raise OnbodyError(f"{path}: many ranges share a time. Give times to a millisecond or so.")
    pings = Pings(*rows[np.argsort(rows[:, 0], kind="stable")].T)
    metres = pings.accepted().metres
    if len(metres) and not 0.04 < np.median(metres) < 2:
        raise OnbodyError(
            f"{path}: the feet are typically {np.median(metres):.3g} m apart. Check the unit."
        )
    return pings


def read_shoes(left: Input, right: Input, ranges: Path | None, hints: Hints = NO_HINTS) -> Shoes:
    """Read both feet and any ranges. Seconds count from the first sample of either foot."""
    names = name_of(left), name_of(right)
    one, timed = _read_foot(left, FEET[0], hints)
    other, other_timed = _read_foot(right, FEET[1], hints)
    if np.array_equal(one.gyr_rps, other.gyr_rps) and one.gyr_rps.any():
        raise OnbodyError(
            f"{names[1]}: this is the same recording as {names[0]}. Give each foot's own."
        )
    starts = [foot.times_s[0] if has else 0.0 for foot, has in ((one, timed), (other, other_timed))]
    origins = [min(starts)] * 2 if timed and other_timed else starts
    one, other = (
        Foot(foot.times_s - origin, foot.acc_mps2, foot.gyr_rps)
        for foot, origin in zip((one, other), origins, strict=True)
    )
    first_s, last_s = max(one.times_s[0], other.times_s[0]), min(one.times_s[-1], other.times_s[-1])
    if last_s <= first_s:
        raise OnbodyError(
            f"{names[1]}: its times do not overlap those of {names[0]}. Put both on one clock, or "
            "drop their time columns if they began together."
        )
    pings = read_ranges(ranges) if ranges else NO_PINGS

    def inside(origin: float) -> int:
        return len(pings.accepted(first_s + origin, last_s + origin).times_s)

    # The ranges are on the recordings' clock, or else count from their start.
    origin = origins[0] if 2 * inside(origins[0]) >= inside(0) else 0
    if len(pings.accepted().times_s) and not inside(origin):
        raise OnbodyError(f"{ranges}: no range falls within the recordings. Put them on one clock.")
    return Shoes(one, other, Pings(pings.times_s - origin, pings.metres, pings.snr))


def holds_shoes(folder: Path) -> bool:
    """Return whether a folder looks like one that `record` wrote."""
    return (folder / f"{FEET[0]}.csv").is_file()


def read_folder(folder: Path) -> Shoes:
    """Read the files that `folder_tables` gives. The ranges may be absent."""
    ranges = folder / _RANGES
    left, right = (folder / f"{site}.csv" for site in FEET)
    return read_shoes(left, right, ranges if ranges.exists() else None)


def folder_tables(
    folder: Path, shoes: Shoes, notes: Mapping[str, str | None], labels: list[NDArray[np.object_]]
) -> dict[Path, str]:
    """Return the text of a CSV file for each foot, and one of ranges, by their paths."""
    feet = enumerate(zip((shoes.left, shoes.right), labels, strict=True))
    tables = [foot_table(side, foot, notes, names) for side, (foot, names) in feet]
    return {folder / name: text for name, text in (*tables, ranges_table(shoes.pings))}


def foot_table(
    side: int, foot: Foot, notes: Mapping[str, str | None], labels: NDArray[np.object_]
) -> tuple[str, str]:
    """Return the name and the text of a foot's file. `side` is 0 for the left."""
    text, known = io.StringIO(), {"site": FEET[side], **notes}
    text.writelines(f"# {key}: {said}\n" for key, said in known.items() if said)
    text.write("time_s,acc_x_mg,acc_y_mg,acc_z_mg,gyr_x_dps,gyr_y_dps,gyr_z_dps,label\n")
    rows = np.c_[foot.times_s, foot.acc_mps2 * (1000 / GRAVITY), np.degrees(foot.gyr_rps)]
    style = "{:.4f},{:.0f},{:.0f},{:.0f},{:.1f},{:.1f},{:.1f},{}\n"
    text.writelines(style.format(*row, name) for row, name in zip(rows, labels, strict=True))
    return f"{FEET[side]}.csv", text.getvalue()


def ranges_table(pings: Pings) -> tuple[str, str]:
    """Return the name and the text of the file of ranges."""
    lines = ["time_s,distance_mm,snr,accepted\n"]
    for time_s, metres, snr in zip(pings.times_s, pings.metres, pings.snr, strict=True):
        length = f"{1000 * metres:.1f}" if metres > 0 else ""
        lines.append(f"{time_s:.3f},{length},{snr:.1f},{int(metres > 0)}\n")
    return _RANGES, "".join(lines)
