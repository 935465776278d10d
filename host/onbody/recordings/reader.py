"""Reading a recording from CSV. docs/formats.md describes the format."""

import csv
import logging
import math
import os
import re
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from onbody.errors import OnbodyError
from onbody.recordings.checks import check_gravity, check_rate
from onbody.recordings.recording import Recording, to_int16
from onbody.recordings.text import (
    NotARecording,
    OnlySpans,
    Table,
    open_table,
    plain_label,
    plain_name,
)
from onbody.recordings.timing import order_of_rows, rate_and_gaps
from onbody.sites import check_site

_MG_PER_UNIT = {"mg": 1.0, "g": 1000.0, "mps2": 1000 / 9.80665, "ms2": 1000 / 9.80665}
_SECONDS_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-")
_log = logging.getLogger("onbody")

Floats = NDArray[np.float64]


def read_recording(path: str | os.PathLike[str]) -> Recording:
    """Read a CSV recording, gzipped or not. Raises OnbodyError if it is unusable."""
    path = Path(path)
    with open_table(path) as table:
        numeric, scales, label = _find_columns(table)
        acc_parts, time_parts, label_parts, whole_parts = [], [], [], []
        for first_line, lines, unended in table.chunks():
            numbers, names = _parse(table, first_line, lines, numeric, label, unended)
            if table.delimiter == ";" and scales[0] == 1:
                _check_thousands(path, numbers[:, :3])
            numbers *= scales
            whole = np.isfinite(numbers).all(axis=1)
            whole_parts.append(whole)
            acc_parts.append(to_int16(numbers[whole, :3]))
            time_parts.append(numbers[whole, 3:].ravel())
            label_parts.append(names[whole])
    acc_mg = np.concatenate(acc_parts)
    if len(acc_mg) < 2:
        raise OnbodyError(f"{path}: the file holds no samples, or only one.")
    check_gravity(path, acc_mg)
    time_s = np.concatenate(time_parts) if len(numeric) == 4 else None
    labels = None if label is None else np.concatenate(label_parts)
    if time_s is not None and (order := order_of_rows(time_s)) is not None:
        _log.warning("%s: some rows are out of order, and were sorted by time", path)
        acc_mg, time_s = acc_mg[order], time_s[order]
        labels = None if labels is None else labels[order]
    rate_hz, gaps = rate_and_gaps(path, _stated_rate(table), time_s, np.concatenate(whole_parts))
    check_rate(path, rate_hz)
    site = table.notes.get("site")
    return Recording(
        acc_mg=acc_mg,
        rate_hz=rate_hz,
        site=check_site(site, path) if site else None,
        subject=table.notes.get("subject") or None,
        labels=labels,
        falls=_stated_falls(table),
        gaps=gaps,
        source=str(path),
    )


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


def _find_columns(table: Table) -> tuple[list[int], list[float], int | None]:
    """The columns of x, y, z and perhaps time; the scale of each; the column of labels."""
    names = list(map(plain_name, table.columns))

    def find(stem: str, units: dict[str, float]) -> tuple[int, float] | None:
        wanted = {f"{stem}_{unit}": scale for unit, scale in units.items()}
        matches = [(i, wanted[name]) for i, name in enumerate(names) if name in wanted]
        if len(matches) > 1:
            raise OnbodyError(f"{table.path}: several columns are named {stem}. Keep one.")
        return matches[0] if matches else None

    found = []
    for axis in "xyz":
        column = find(f"acc_{axis}", _MG_PER_UNIT)
        if column is None:
            raise OnbodyError(
                f"{table.path}: there is no column acc_{axis}_mg, acc_{axis}_g or "
                f"acc_{axis}_mps2. Name the acceleration columns so, by their unit."
            )
        found.append(column)
    if time := find("time", _SECONDS_PER_UNIT):
        found.append(time)
    label = names.index("label") if "label" in names else None
    return [i for i, _ in found], [scale for _, scale in found], label


def _parse(
    table: Table, first: int, lines: list[str], numeric: list[int], label: int | None, cut: bool
) -> tuple[Floats, NDArray[np.object_]]:
    """Numbers, NaN where a cell is empty, and labels. NumPy's reader takes the tidy chunks."""
    if not cut and any(lines):
        fields = [("numbers", "f8", (len(numeric),)), ("label", "O")]
        try:
            rows = np.loadtxt(
                lines,
                dtype=fields,
                delimiter=table.delimiter,
                usecols=[*numeric, 0 if label is None else label],
                quotechar='"',
                comments=None,
                ndmin=1,
            )
        except ValueError:
            pass
        else:
            # NumPy overlooks extra cells, such as those that decimal commas make.
            if "".join(lines).count(table.delimiter) <= len(rows) * (len(table.columns) - 1):
                return rows["numbers"], _share(rows["label"], label is not None)
    numbers, names = [], []
    needed = max(*numeric, label or 0) + 1
    for number, line in enumerate(lines, first):
        cells = next(csv.reader([line.replace("\0", "")], delimiter=table.delimiter), [])
        if not "".join(cells).strip(" \x1a") or line.startswith("#") or cells == table.columns:
            continue
        if cut and len(cells) < needed and len(cells) <= max(numeric) + 1:
            _log.warning("%s: line %d is cut short, and was left out", table.path, number)
            continue
        if len(cells) <= max(numeric) or "".join(cells[len(table.columns) :]).strip():
            raise OnbodyError(
                f"{table.path}: line {number} has {len(cells)} cells, "
                f"but the header has {len(table.columns)}."
            )
        numbers.append([cell_number(table, number, cells[i]) for i in numeric])
        names.append(cells[label] if label is not None and label < len(cells) else "")
    return np.array(numbers, float).reshape(-1, len(numeric)), _share(names, True)


def _share(names: "NDArray[np.object_] | list[str]", wanted: bool) -> NDArray[np.object_]:
    """Labels tidied, with one string for each distinct one."""
    if not wanted:
        return np.full(len(names), "", object)
    tidy = {name: sys.intern(plain_label(name)) for name in set(names)}
    return np.array([tidy[name] for name in names], object)


def cell_number(table: Table, line: int, cell: str) -> float:
    text = cell.strip().strip('"').replace("\N{MINUS SIGN}", "-")
    if text.lower() in _MISSING:
        return math.nan
    try:
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text) and table.delimiter != ";":
            raise ValueError  # Thousands or decimals: there is no telling.
        return float(text.replace(",", "."))
    except ValueError:
        raise OnbodyError(
            f"{table.path}: line {line} has {cell[:40]!r} where a plain number should be."
        ) from None


def _check_thousands(path: Path, acc_mg: Floats) -> None:
    """Where semicolons part the cells, 1.079 among whole numbers may well mean 1079."""
    sizes = np.abs(acc_mg[np.isfinite(acc_mg)])
    broken = sizes[sizes % 1 > 0]
    if len(broken) and sizes.max() < 1000 and broken.min() > 1 and broken.max() < 33 < sizes.max():
        raise OnbodyError(
            f"{path}: {broken[0]:.3f} may have a thousands separator. Save the file without them."
        )


def _stated_rate(table: Table) -> float | None:
    text = table.notes.get("rate_hz")
    if text is None:
        return None
    try:
        rate_hz = float(text.lower().removesuffix("hz").replace(",", "."))
    except ValueError:
        rate_hz = math.nan
    if not 0 < rate_hz < math.inf:
        raise OnbodyError(f"{table.path}: rate_hz is {text[:40]!r}, not a positive number.")
    return rate_hz


def _stated_falls(table: Table) -> int | None:
    """Words are no error: the line may be someone's own note, and only training needs it."""
    text = table.notes.get("falls", "")
    if re.fullmatch(r"[0-9]{1,6}(\.0*)?", text):
        return int(float(text))
    if text:
        _log.warning("%s: falls is %r, not a count, so it was ignored", table.path, text[:40])
    return None
