"""From a table's lines to numbers, and from its columns' names to their units."""

import csv
import logging
import math
import re
import sys

import numpy as np
from numpy.typing import NDArray

from onbody.errors import OnbodyError
from onbody.recordings.text import Table, plain_label, plain_name

SECONDS_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_SHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")
_MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-")
_log = logging.getLogger("onbody")

Floats = NDArray[np.float64]
Column = tuple[int, float]  # Its place, and what brings it to the unit that is wanted.


def find_column(table: Table, stem: str, units: dict[str, float]) -> Column | None:
    """The column named `stem` and one of the `units`, of which an empty one is no suffix."""
    wanted = {f"{stem}_{unit}".rstrip("_"): scale for unit, scale in units.items()}
    names = map(plain_name, table.columns)
    matches = [(i, wanted[name]) for i, name in enumerate(names) if name in wanted]
    if len(matches) > 1:
        raise OnbodyError(f"{table.path}: several columns are named {stem}. Keep one.")
    return matches[0] if matches else None


def read_columns(
    table: Table, columns: list[Column], label: int | None = None
) -> tuple[Floats, NDArray[np.object_]]:
    """The rest of the table: those columns, scaled, with NaN where there is no number."""
    places, scales = zip(*columns, strict=True)
    parts = [
        parse_rows(table, first, lines, list(places), label, unended)
        for first, lines, unended in table.chunks()
    ]
    numbers = np.concatenate([part[0] for part in parts]) * scales
    if not len(numbers):
        raise OnbodyError(f"{table.path}: the table has no rows.")
    numbers[np.abs(numbers) > 1e30] = np.nan
    return numbers, np.concatenate([part[1] for part in parts])


def note_number(table: Table, key: str, unit: str = "", positive: bool = False) -> float | None:
    """The number on the line `# key: ...`, if there is one."""
    text = table.notes.get(key)
    if text is None:
        return None
    try:
        number = float(text.lower().removesuffix(unit).replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or (positive and number <= 0):
        kind = "positive number" if positive else "number"
        raise OnbodyError(f"{table.path}: {key} is {text[:40]!r}, not a {kind}.")
    return number


def stated_rate(table: Table) -> float | None:
    return note_number(table, "rate_hz", "hz", positive=True)


def cells_of(table: Table, line: str) -> list[str]:
    """It has no cells if it is a blank line, a comment or the header again."""
    cells = next(csv.reader([line.replace("\0", "")], delimiter=table.delimiter), [])
    comment = line.startswith("#") and cells[0].strip().lower() not in _SHEET_ERRORS
    return [] if not "".join(cells).strip(" \x1a") or comment or cells == table.columns else cells


def parse_rows(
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
        if not (cells := cells_of(table, line)):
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
