"""Reading a recording from CSV. docs/formats.md describes the format."""

import logging
import math
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from onbody.errors import OnbodyError
from onbody.recordings.cells import SECONDS_PER_UNIT, Floats, find_column, parse_rows, stated_rate
from onbody.recordings.checks import check_gravity, check_rate
from onbody.recordings.recording import Recording, to_int16
from onbody.recordings.text import (
    NotARecording,
    OnlySpans,
    Table,
    open_table,
    plain_name,
)
from onbody.recordings.timing import order_of_rows, rate_and_gaps
from onbody.sites import check_site

MG_PER_UNIT = {"mg": 1.0, "g": 1000.0, "mps2": 1000 / 9.80665, "ms2": 1000 / 9.80665}
_DPS_PER_UNIT = {"dps": 1.0, "rps": 180 / math.pi, "rad_s": 180 / math.pi, "deg_s": 1.0}
_SENSORS = (("acc", MG_PER_UNIT, "acceleration"), ("gyr", _DPS_PER_UNIT, "gyroscope's"))
_log = logging.getLogger("onbody")


def read_recording(path: str | os.PathLike[str]) -> Recording:
    """Read a CSV recording, gzipped or not. Raises OnbodyError if it is unusable."""
    return read_motion(Path(path), gyroscope=False)[0]


def read_motion(path: Path, gyroscope: bool = True) -> tuple[Recording, Floats, Floats | None]:
    """The recording, its angular rates in degrees a second, and its time column if it has one."""
    axes = 6 if gyroscope else 3
    with open_table(path) as table:
        numeric, scales, label = _find_columns(table, gyroscope)
        acc_parts, rest_parts, label_parts, whole_parts = [], [], [], []
        for first_line, lines, unended in table.chunks():
            numbers, names = parse_rows(table, first_line, lines, numeric, label, unended)
            if table.delimiter == ";" and scales[0] == 1:
                _check_thousands(path, numbers[:, :3])
            numbers *= scales
            whole = np.isfinite(numbers).all(axis=1)
            whole_parts.append(whole)
            acc_parts.append(to_int16(numbers[whole, :3]))
            rest_parts.append(numbers[whole, 3:])
            label_parts.append(names[whole])
    acc_mg = np.concatenate(acc_parts)
    if len(acc_mg) < 2:
        raise OnbodyError(f"{path}: the file holds no samples, or only one.")
    check_gravity(path, acc_mg)
    rest = np.concatenate(rest_parts)
    time_s = rest[:, -1] if len(numeric) > axes else None
    labels = None if label is None else np.concatenate(label_parts)
    if time_s is not None and (order := order_of_rows(time_s)) is not None:
        _log.warning("%s: some rows are out of order, and were sorted by time", path)
        acc_mg, rest, time_s = acc_mg[order], rest[order], time_s[order]
        labels = None if labels is None else labels[order]
    rate_hz, gaps = rate_and_gaps(path, stated_rate(table), time_s, np.concatenate(whole_parts))
    check_rate(path, rate_hz)
    site = table.notes.get("site")
    recording = Recording(
        acc_mg=acc_mg,
        rate_hz=rate_hz,
        site=check_site(site, path) if site else None,
        subject=table.notes.get("subject") or None,
        labels=labels,
        falls=_stated_falls(table),
        gaps=gaps,
        source=str(path),
    )
    return recording, rest[:, : axes - 3], time_s


def read_all(
    paths: Iterable[Path], on_spans: Callable[[Path], object] = lambda _: None
) -> list[Recording]:
    """The named files, and every recording under the named folders, each once."""
    found: dict[Path, Recording] = {}
    for path in paths:
        files, used = [path], 0
        if path.is_dir():
            files = [f for f in path.rglob("*") if f.name.lower().endswith((".csv", ".csv.gz"))]
            files = sorted(f for f in files if not f.name.startswith("."))
        for file in files:
            try:
                found[file.resolve()] = read_recording(file)
                used += 1
            except OnlySpans:
                on_spans(file)
                used += 1
            except NotARecording:
                if file is path:
                    raise
                _log.info("%s: skipped, as it has no acceleration columns", file)
        if not used:
            raise OnbodyError(f"{path}: this folder holds no .csv or .csv.gz recording.")
    return list(found.values())


def _find_columns(table: Table, gyroscope: bool) -> tuple[list[int], list[float], int | None]:
    """The columns of each axis and perhaps time; the scale of each; the column of labels."""
    found = []
    for stem, units, what in _SENSORS[: 1 + gyroscope]:
        for axis in "xyz":
            column = find_column(table, f"{stem}_{axis}", units)
            if column is None:
                *some, last = (f"{stem}_{axis}_{unit}" for unit in list(units)[:3])
                raise OnbodyError(
                    f"{table.path}: there is no column {', '.join(some)} or {last}. "
                    f"Name the {what} columns so, by their unit."
                )
            found.append(column)
    if time := find_column(table, "time", SECONDS_PER_UNIT):
        found.append(time)
    names = list(map(plain_name, table.columns))
    label = names.index("label") if "label" in names else None
    return [i for i, _ in found], [scale for _, scale in found], label


def _check_thousands(path: Path, acc_mg: Floats) -> None:
    """Where semicolons part the cells, 1.079 among whole numbers may well mean 1079."""
    sizes = np.abs(acc_mg[np.isfinite(acc_mg)])
    broken = sizes[sizes % 1 > 0]
    if len(broken) and sizes.max() < 1000 and broken.min() > 1 and broken.max() < 33 < sizes.max():
        raise OnbodyError(
            f"{path}: {broken[0]:.3f} may have a thousands separator. Save the file without them."
        )


def _stated_falls(table: Table) -> int | None:
    """Words are no error: the line may be someone's own note, and only training needs it."""
    text = table.notes.get("falls", "")
    if re.fullmatch(r"[0-9]{1,6}(\.0*)?", text):
        return int(float(text))
    if text:
        _log.warning("%s: falls is %r, not a count, so it was ignored", table.path, text[:40])
    return None
