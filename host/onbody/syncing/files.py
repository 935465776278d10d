"""The tables that `sync` reads, and the copy with new times that it writes."""

import csv
import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from onbody.errors import OnbodyError
from onbody.files import packed, write_whole
from onbody.recordings.cells import (
    SECONDS_PER_UNIT,
    Column,
    cell_number,
    cells_of,
    find_column,
    read_columns,
    stated_rate,
)
from onbody.recordings.reader import MG_PER_UNIT
from onbody.recordings.text import Table, find_header, open_text, plain_name
from onbody.syncing.align import Alignment, Signal

_BACKWARDS_S = 3  # Packets may overtake each other by this much.


@contextmanager
def _open(path: Path, column: str | None) -> Iterator[Table]:
    def is_header(names: list[str]) -> bool:
        if column:
            return plain_name(column) in names
        return len(names) >= 3 and any(name.startswith("acc_x") for name in names)

    with open_text(path) as stream:
        if not (table := find_header(path, stream, is_header, spaces=True)):
            lacks = f"column {column}" if column else "acc_x_mg, acc_y_mg and acc_z_mg"
            hint = "" if column else " For the second file, --column names another signal."
            raise OnbodyError(f"{path}: no header line with {lacks} was found.{hint}")
        yield table


def _clock(table: Table) -> tuple[Column | None, float]:
    """The time column, or else the rate."""
    time = find_column(table, "time", {**SECONDS_PER_UNIT, "": 1.0})
    rate_hz = stated_rate(table)
    if not (time or rate_hz):
        raise OnbodyError(
            f"{table.path}: the sample rate is unknown. "
            "Add a time_s column, or a first line such as '# rate_hz: 100'."
        )
    return time, rate_hz or 0


def read_signal(path: Path, column: str | None) -> Signal:
    """That column, or else the size of the acceleration, which no mounting changes."""
    with _open(path, column) as table:
        wanted = [(plain_name(column), {"": 1.0})] if column else []
        wanted = wanted or [(f"acc_{axis}", {**MG_PER_UNIT, "": 1.0}) for axis in "xyz"]
        columns = [found for stem, units in wanted if (found := find_column(table, stem, units))]
        if len(columns) < len(wanted):
            raise OnbodyError(f"{path}: it lacks acc_x, acc_y or acc_z in _mg, _g or _mps2.")
        time, rate_hz = _clock(table)
        numbers = read_columns(table, columns + ([time] if time else []))[0]
    times_s = numbers[:, -1] if time else np.arange(len(numbers)) / rate_hz
    values = numbers[:, 0] if column else np.linalg.norm(numbers[:, :3], axis=1)
    whole = np.isfinite(times_s + values)
    times_s, values = times_s[whole], values[whole]
    if len(values) < 2:
        raise OnbodyError(f"{path}: the file holds no samples, or only one.")
    if (steps := np.diff(times_s)).min() < -_BACKWARDS_S:
        at_s = times_s[steps.argmin()]
        raise OnbodyError(f"{path}: time runs backwards after {at_s:g} s. Sort or split the file.")
    order = np.argsort(times_s, kind="stable")
    return Signal(path, times_s[order], values[order])


def write_retimed(path: Path, column: str | None, output: Path, found: Alignment) -> None:
    """Every other cell stays as it was."""
    text = io.StringIO()
    with _open(path, column) as table:
        time, rate_hz = _clock(table)
        notes = {key: value for key, value in table.notes.items() if key != "began"}
        if rate_hz:
            notes["rate_hz"] = f"{rate_hz / found.stretch:.9g}"
        text.writelines(f"# {key}{value and ': '}{value}\n" for key, value in notes.items())
        rows: list[list[str]] = []
        own_s = []
        for first, lines, _ in table.chunks():
            for number, line in enumerate(lines, first):
                if cells := cells_of(table, line):
                    if not time:
                        own_s.append(len(rows) / rate_hz)
                    else:
                        cell = cells.pop(time[0]) if time[0] < len(cells) else ""
                        own_s.append(cell_number(table, number, cell) * time[1])
                    rows.append(cells)
    commas = table.delimiter == ";" and any("," in "".join(row) for row in rows[:100])
    writer = csv.writer(text, delimiter=table.delimiter, lineterminator="\n")
    others = [name for i, name in enumerate(table.columns) if not time or i != time[0]]
    writer.writerow(["time_s", *others])
    for time_s, row in zip(found.retimed(np.array(own_s)).tolist(), rows, strict=True):
        cell = f"{time_s:.6f}" if math.isfinite(time_s) else ""
        writer.writerow([cell.replace(".", ",") if commas else cell, *row])
    write_whole(output, packed(output, text.getvalue()))
