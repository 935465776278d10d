"""Read and write tables of signal strength. The reference on file formats describes them."""

import csv
import io
import logging
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from onbody.arrays import Floats
from onbody.atomic import encode_text, write_atomically
from onbody.errors import OnbodyError
from onbody.recordings.csv import cells
from onbody.recordings.csv.cells import Column, Words, find_column
from onbody.recordings.csv.text import Table, find_header, open_text, plain_name

WEAKEST_DBM, STRONGEST_DBM = -127, 20
_ANCHOR = re.compile(r"rssi?_(.+)_dbm")
_MG_PER_UNIT = {"mg": 1.0, "g": 1000.0, "mps2": 1000 / 9.80665}
_log = logging.getLogger("onbody")


@dataclass(frozen=True, eq=False)
class Survey:
    """Holds RSS readings. `dbm` has a column for each anchor, with NaN where it heard nothing.

    The other arrays may be empty.
    """

    source: str
    anchors: list[str]
    dbm: Floats
    places_m: Floats  # Two or three columns, or none.
    times_s: Floats  # One, or none.
    acc_mg: Floats  # Three, or none.
    targets: Words
    labels: Words

    def where(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> "Survey":
        """Return only those rows."""
        names = ("dbm", "places_m", "times_s", "acc_mg", "targets", "labels")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def heard_by(self, other: "Survey") -> Floats:
        """Return these strengths in the order of the other survey's anchors."""
        if not set(self.anchors) & set(other.anchors):
            raise OnbodyError(
                f"{self.source}: it has none of the anchors of {other.source} "
                f"({', '.join(other.anchors)})."
            )
        absent = np.full(len(self.dbm), np.nan)
        own = dict(zip(self.anchors, self.dbm.T, strict=True))
        return np.array([own.get(name, absent) for name in other.anchors]).T


def _columns(table: Table, stems: list[str], units: dict[str, float], least: int) -> list[Column]:
    found = [find_column(table, stem, units) for stem in stems]
    if any(found) and not all(found[:least]):
        lacking = stems[found.index(None)]
        raise OnbodyError(f"{table.path}: there is no column {lacking}_{next(iter(units))}.")
    return list(filter(None, found))


def read_survey(path: Path) -> Survey:
    """Read a table that has columns such as `rss_a_dbm`."""
    with open_text(path) as text:
        table = find_header(text, lambda names: any(map(_ANCHOR.fullmatch, names)))
        if not table:
            raise OnbodyError(f"{path}: no header line with a column like rss_a_dbm was found.")
        names = list(map(plain_name, table.columns))
        anchors = [(i, found[1]) for i, n in enumerate(names) if (found := _ANCHOR.fullmatch(n))]
        if len({name for _, name in anchors}) < len(anchors):
            raise OnbodyError(f"{path}: two columns are of one anchor. Keep one.")
        groups = [
            [(i, 1.0) for i, _ in anchors],
            _columns(table, list("xyz"), cells.METRES_PER_UNIT, 2),
            _columns(table, ["time"], cells.SECONDS_PER_UNIT, 1),
            _columns(table, ["acc_x", "acc_y", "acc_z"], _MG_PER_UNIT, 3),
        ]
        places, scales = zip(*(column for group in groups for column in group), strict=True)
        wordy = [name for name in ("target", "label") if name in names]
        parts = [
            cells.parse_cells(table, first, lines, list(places), list(map(names.index, wordy)), cut)
            for first, lines, cut in table.chunks()
        ]
    if not sum(len(numbers) for numbers, _ in parts):
        raise OnbodyError(f"{path}: the table has no rows.")
    numbers = np.concatenate([part[0] for part in parts]) * scales
    numbers[~(np.abs(numbers) < 1e15)] = np.nan
    words = dict.fromkeys(("target", "label"), np.full(len(numbers), "", object))
    for i, name in enumerate(wordy):
        words[name] = cells.as_labels(np.concatenate([part[1][i] for part in parts]))
    dbm, places_m, times_s, acc_mg = np.split(numbers, np.cumsum(list(map(len, groups)))[:-1], 1)
    _check(path, [name for _, name in anchors], dbm)
    if acc_mg.size and groups[3][0][1] == 1:
        _check_thousands(path, acc_mg)
    return Survey(
        str(path), [name for _, name in anchors], dbm, places_m, times_s, acc_mg, *words.values()
    )


def _check(path: Path, anchors: list[str], dbm: Floats) -> None:
    """Set impossible strengths to NaN, as many loggers write 100 or 127 for "not heard"."""
    odd = (dbm > STRONGEST_DBM) | (dbm < WEAKEST_DBM)
    dbm[odd] = np.nan
    if np.isnan(dbm).all():
        raise OnbodyError(f"{path}: it holds no signal strength. They are negative, in dBm.")
    if odd.any():
        _log.warning("%s: %d strengths are impossible, so count as not heard", path, odd.sum())
    for name, column in zip(anchors, dbm.T, strict=True):
        if len(column) > 9 and set(np.diff(column)) in ({1}, {-1}):
            _log.warning(
                "%s: rss_%s_dbm just counts the rows. Have its columns slipped?", path, name
            )


def _check_thousands(path: Path, acc_mg: Floats) -> None:
    broken = acc_mg[np.nan_to_num(acc_mg) % 1 != 0]
    if 0 < len(broken) < acc_mg.size / 2 and ((abs(broken) >= 1) & (abs(broken) < 17)).all():
        raise OnbodyError(
            f"{path}: {broken[0]:.3f} may have a thousands separator. Save the file without them."
        )


def write_survey(path: Path, survey: Survey, notes: dict[str, str]) -> None:
    """Write an arm's recording atomically."""
    write_atomically(path, encode_text(path, survey_table(survey, notes)))


def survey_table(survey: Survey, notes: dict[str, str]) -> str:
    """Return an arm's recording as CSV, with times, targets, acceleration and labels."""
    text = io.StringIO()
    text.writelines(f"# {key}: {value}\n" for key, value in notes.items() if value)
    strengths = [f"rss_{name}_dbm" for name in survey.anchors]
    rows = [["time_s", "target", "acc_x_mg", "acc_y_mg", "acc_z_mg", *strengths, "label"]]
    for i, dbm in enumerate(survey.dbm):
        heard = ["" if np.isnan(each) else f"{each:.1f}" for each in dbm]
        acc = [f"{each:.0f}" for each in survey.acc_mg[i]]
        rows.append(
            [f"{survey.times_s[i, 0]:.3f}", survey.targets[i], *acc, *heard, survey.labels[i]]
        )
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
