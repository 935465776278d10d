"""Printing tables: aligned for reading, or as CSV."""

import csv
import math
import sys
from collections.abc import Iterable, Sequence

from onbody.events import Event

Cell = str | int | float | None


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that a terminal does not obey them."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def for_spreadsheet(text: str) -> str:
    return "'" + text if text.lstrip()[:1] in ("=", "+", "-", "@") else text


def print_table(
    columns: Sequence[str],
    rows: Iterable[Sequence[Cell]],
    as_csv: bool,
    decimals: int | Sequence[int] = 2,
) -> None:
    """`decimals` is for every column, or for each."""
    places = [decimals] * len(columns) if isinstance(decimals, int) else decimals
    guard = for_spreadsheet if as_csv else printable
    numeric = [False] * len(columns)

    def show(i: int, cell: Cell) -> str:
        if cell is None or isinstance(cell, str):
            return guard(cell or "")
        numeric[i] = True
        if isinstance(cell, float):
            return "" if math.isnan(cell) else f"{round(cell, places[i]) + 0.0:.{places[i]}f}"
        return str(cell)

    lines = [list(columns), *([show(i, cell) for i, cell in enumerate(row)] for row in rows)]
    if as_csv:
        csv.writer(sys.stdout, lineterminator="\n").writerows(lines)
        return
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(line, widths, numeric, strict=True)
        print("  ".join(c.rjust(w) if right else c.ljust(w) for c, w, right in cells).rstrip())


def print_events(events: Sequence[Event], as_csv: bool) -> None:
    columns = ["source", "start_s", "end_s", "kind", "label", "value"]
    rows: list[list[Cell]] = [
        [event.source, event.start_s, event.end_s, event.kind, event.label, event.value]
        for event in events
    ]
    if any(event.time for event in events):
        columns.append("time")
        for row, event in zip(rows, events, strict=True):
            row.append(event.time.isoformat(timespec="milliseconds") if event.time else None)
    print_table(columns, rows, as_csv)
