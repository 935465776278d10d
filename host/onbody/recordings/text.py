"""Opening a text table, however it was compressed, encoded and delimited."""

import codecs
import csv
import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from onbody.errors import OnbodyError

MAX_LINE = 1 << 16
SPAN_COLUMNS = ("start_s", "end_s", "label")
_MAX_PREAMBLE_LINES = 200
_CHUNK = 1 << 22


class NotARecording(OnbodyError):
    """A table without acceleration, such as the notes kept beside recordings."""


class OnlySpans(NotARecording):
    """A table of labelled spans of some recording."""


def plain_name(column: str) -> str:
    return re.sub(r"[\W_]+", "_", column.lower()).strip("_")


def plain_label(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("\0", "").strip().lower()


@dataclass
class Table:
    path: Path
    stream: IO[str]
    notes: dict[str, str]
    columns: list[str]
    delimiter: str
    line: int  # The number of the last line read.
    spaced: bool = False  # Whether spaces stand for the delimiter.

    def chunks(self) -> Iterator[tuple[int, list[str], bool]]:
        """The number of a first line, some lines, and whether the last lacks its line end."""
        rest = ""
        while text := self.stream.read(_CHUNK):
            *lines, rest = (rest + text).split("\n")
            lengths = [*map(len, lines), len(rest)]
            if max(lengths) > MAX_LINE:
                raise _too_long(self.path, self.line + 1 + lengths.index(max(lengths)))
            yield self.line + 1, self._tidy(lines), False
            self.line += len(lines)
        yield self.line + 1, self._tidy([rest]), True

    def _tidy(self, lines: list[str]) -> list[str]:
        return [self.delimiter.join(line.split()) for line in lines] if self.spaced else lines


def _too_long(path: Path, line: int) -> OnbodyError:
    return OnbodyError(f"{path}: line {line} is over {MAX_LINE} characters. Is this a CSV file?")


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start[1:2] == b"\0" and start[3:4] == b"\0":
        return "utf-16-le"
    return "utf-8-sig"


@contextmanager
def open_text(path: Path) -> Iterator[IO[str]]:
    try:
        with path.open("rb") as raw:
            data: gzip.GzipFile | io.BufferedReader = raw
            if raw.peek(2)[:2] == b"\x1f\x8b":
                data = gzip.GzipFile(fileobj=raw)
            if data.peek(4)[:4] == b"PK\x03\x04":
                raise OnbodyError(f"{path}: this is a zip or xlsx file. Save the table as CSV.")
            # A stray legacy byte is kept as an escape: it must not cost the samples.
            yield io.TextIOWrapper(data, _encoding(data.peek(4)[:4]), "backslashreplace")
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise OnbodyError(
            f"{path}: the gzip data is damaged or cut short. Copy it again."
        ) from None
    except OSError as error:
        raise OnbodyError(f"{path}: {error.strerror or error}.") from None


def find_header(
    path: Path, stream: IO[str], is_header: Callable[[list[str]], bool], spaces: bool = False
) -> Table | None:
    """Read up to the first line whose plain names `is_header` takes, keeping the notes before it.

    If `spaces`, those may part the cells too.
    """
    notes = {}
    for number in range(1, _MAX_PREAMBLE_LINES):
        line = stream.readline(MAX_LINE)
        if not line:
            break
        if "\0" in line:
            raise OnbodyError(f"{path}: this is not a text table. Give a CSV file.")
        if len(line) == MAX_LINE:
            raise _too_long(path, number)
        bare = line.strip(' \t\n,;"')
        if bare.startswith("#"):
            key, _, value = bare[1:].partition(":")
            notes[key.strip().lower()] = value.strip(' \t"')
        elif bare:
            delimiter = max(",;\t|", key=line.count)
            names = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if is_header(list(map(plain_name, names))):
                return Table(path, stream, notes, names, delimiter, number)
            if spaces and len(names) == 1 and is_header(list(map(plain_name, line.split()))):
                return Table(path, stream, notes, line.split(), "\t", number, spaced=True)
    if number == 1:
        raise OnbodyError(f"{path}: the file is empty.")
    return None


@contextmanager
def open_table(path: Path, spans: bool = False) -> Iterator[Table]:
    """A recording or, if asked for, a table of `spans`."""

    def is_header(names: list[str]) -> bool:
        has_spans = set(names).issuperset(SPAN_COLUMNS) and "kind" not in names  # Events have that.
        if has_spans and not spans:
            raise OnlySpans(f"{path}: this holds labels, and no acceleration.")
        return has_spans or (not spans and len(names) >= 3 and "acc" in "".join(names))

    with open_text(path) as stream:
        table = find_header(path, stream, is_header)
        if table:
            yield table
        elif spans:
            raise OnbodyError(f"{path}: no header line with start_s, end_s and label was found.")
        else:
            raise NotARecording(
                f"{path}: no header line with acc_x_mg, acc_y_mg and acc_z_mg was found."
            )
