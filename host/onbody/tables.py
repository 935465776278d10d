"""Printing tables: aligned for reading, or as CSV."""

import csv
import json
import math
import pickle
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from onbody.events import Event

Cell = str | int | float | None


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that a terminal does not obey them."""
    if text.isprintable():
        return text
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

    lines = chain([list(columns)], ([show(i, cell) for i, cell in enumerate(row)] for row in rows))
    if as_csv:
        csv.writer(sys.stdout, lineterminator="\n").writerows(lines)
        return
    widths = [0] * len(columns)
    with tempfile.SpooledTemporaryFile(1 << 20) as kept:  # Until the widths are known.
        while some := list(islice(lines, 1000)):
            pickle.dump(some, kept)
            widths = [max(w, *map(len, column)) for w, *column in zip(widths, *some, strict=True)]
        size = kept.tell()
        kept.seek(0)
        while kept.tell() < size:
            for line in pickle.load(kept):
                cells = zip(line, widths, numeric, strict=True)
                text = "  ".join(c.rjust(w) if right else c.ljust(w) for c, w, right in cells)
                print(text.rstrip())


def print_json(columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """An array of objects, one to a line."""
    opening = "["
    for row in rows:
        print(opening, json.dumps(dict(zip(columns, row, strict=True))), sep="\n", end="")
        opening = ","
    print("[]" if opening == "[" else "\n]")


def events_table(events: Iterable[Event], dated: bool) -> tuple[list[str], Iterator[list[Cell]]]:
    def row(event: Event) -> list[Cell]:
        time = event.time.isoformat(timespec="milliseconds") if event.time else None
        cells: list[Cell] = [event.source, event.start_s, event.end_s, event.kind, event.label]
        return [*cells, event.value, time][: 6 + dated]

    columns = ["source", "start_s", "end_s", "kind", "label", "value", "time"]
    return columns[: 6 + dated], map(row, events)
