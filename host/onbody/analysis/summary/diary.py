"""Read a wearer's diary of times in bed, and of when the sensor was off or on."""

import csv
import io
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from onbody.errors import OnbodyError

IN_BED, NONWEAR, WORN = "in_bed", "nonwear", "worn"
_LABELS = {
    **dict.fromkeys((IN_BED, "bed", "sleep", "asleep"), IN_BED),
    **dict.fromkeys((NONWEAR, "non_wear", "not_worn", "off"), NONWEAR),
    **dict.fromkeys((WORN, "wear", "on"), WORN),
}
_COLUMNS = ("start", "end", "label")
_LONGEST_NIGHT = timedelta(hours=24)
_MAX_BYTES = 1 << 22


@dataclass(frozen=True)
class Entry:
    """Holds one line. A time with no zone is on the wearer's own clock."""

    start: datetime
    end: datetime
    label: str


@dataclass(frozen=True)
class Diary:
    """Holds a diary's entries. Two diaries join with `+`."""

    entries: tuple[Entry, ...] = ()

    def __add__(self, other: "Diary") -> "Diary":
        return Diary(self.entries + other.entries)


def _time(text: str, where: str) -> datetime:
    try:
        if ":" in text:
            return datetime.fromisoformat(text.replace("Z", "+00:00"))
    except ValueError:
        pass
    raise OnbodyError(f"{where}: {text!r} is not a time. Write it as 2026-03-02 22:45.")


def _entry(cells: list[str], where: str) -> Entry:
    start, end = (_time(cell, where) for cell in cells[:2])
    if not (label := _LABELS.get(cells[2].lower().replace(" ", "_").replace("-", "_"))):
        raise OnbodyError(f"{where}: {cells[2]!r} is not {IN_BED}, {NONWEAR} or {WORN}.")
    if bool(start.tzinfo) != bool(end.tzinfo):
        raise OnbodyError(f"{where}: give a zone for both times, or for neither.")
    if end <= start:
        raise OnbodyError(
            f"{where}: it does not end after it starts. A night ends on the next date."
        )
    if label == IN_BED and end - start > _LONGEST_NIGHT:
        raise OnbodyError(f"{where}: this time in bed lasts over a day. Check its dates.")
    return Entry(start, end, label)


def _text_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise OnbodyError(f"{path}: {error.strerror}.") from None
    if len(data) > _MAX_BYTES:
        raise OnbodyError(f"{path}: this is too large to be a diary.")
    utf_16 = data[:2] in (b"\xff\xfe", b"\xfe\xff")
    return data.decode("utf-16" if utf_16 else "utf-8-sig", "replace").replace("\0", "")


def read_diary(path: Path) -> Diary:
    """Read a CSV file with the columns `start`, `end` and `label`. Any others are passed over."""
    text = _text_of(path)
    for delimiter in ",;\t":
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter)
        try:
            rows = [([cell.strip() for cell in row], reader.line_num) for row in reader]
        except csv.Error:
            continue
        rows = [(row, line) for row, line in rows if any(row) and not row[0].startswith("#")]
        for i, (row, _) in enumerate(rows):
            header = [name.lower() for name in row]
            if all(header.count(name) == 1 for name in _COLUMNS) and rows[i + 1 :]:
                places = [header.index(name) for name in _COLUMNS]
                lines = ((row + [""] * len(header), line) for row, line in rows[i + 1 :])
                return Diary(
                    tuple(_entry([r[at] for at in places], f"{path}, line {n}") for r, n in lines)
                )
    raise OnbodyError(
        f"{path}: a diary is a CSV file with rows under the columns {', '.join(_COLUMNS)}."
    )
