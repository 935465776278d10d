"""Decode the minutes that `onbody_core.minutes` packs, and find a sensor's faults in them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from onbody.arrays import Floats, runs
from onbody_core.minutes import RAILED, STUCK

_CODES = np.arange(256)
_SHIFTS = np.maximum(_CODES // 32 - 1, 0)
_ENMO_MG = ((_CODES - 32 * _SHIFTS) << _SHIFTS) + ((1 << _SHIFTS) - 1) / 2
_MIN_STUCK_MIN = 5  # A quiet sensor can repeat itself for a minute by chance.
_COLUMNS = 7

Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class MinuteTable:
    """Holds a row for each minute with samples, in order."""

    rows: Floats = field(default_factory=lambda: np.zeros((0, _COLUMNS)))

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def start_s(self) -> Floats:
        return self.rows[:, 0]

    @property
    def enmo_mg(self) -> Floats:
        return self.rows[:, 1]

    @property
    def quiet(self) -> Floats:
        """The share of each minute's epochs of 5 s that keep the last one's tilt."""
        return self.rows[:, 2]

    @property
    def state(self) -> Floats:
        """One of the states of `onbody_core.minutes`."""
        return self.rows[:, 3]

    @property
    def gravity_g(self) -> Floats:
        """The mean x, y and z of each minute's last epoch, to within 0.16 g."""
        return self.rows[:, 4:]

    def shifted(self, seconds: float) -> "MinuteTable":
        """Return the table with every minute so much later."""
        return replace(self, rows=self.rows + np.eye(_COLUMNS)[0] * seconds)

    def runs_of(self, mask: NDArray[np.bool_]) -> NDArray[np.intp]:
        """Return each run of true minutes as `arrays.runs` does. A missing minute ends a run."""
        breaks = np.flatnonzero(np.diff(self.start_s) > 61) + 1
        found = runs(np.insert(mask, breaks, False))
        return found - np.searchsorted(breaks + np.arange(len(breaks)), found[:, :1])

    def span_of(self, first: int, last: int) -> Span:
        """Return the seconds from the start of row `first` to the end of the row before `last`."""
        return float(self.start_s[first]), float(self.start_s[last - 1]) + 60

    def faults(self) -> list[Span]:
        """Return the spans in which the sensor was stuck or railed."""
        return [
            self.span_of(first, last)
            for first, last in self.runs_of(np.isin(self.state, (STUCK, RAILED)))
            if last - first >= _MIN_STUCK_MIN or RAILED in self.state[first:last]
        ]


def decode_minutes(notes: Iterable[bytes]) -> MinuteTable:
    """Return the minutes in those notes. One that is there twice keeps its last values."""
    found: dict[int, tuple[int, ...]] = {}
    for note in notes:
        number, at, gravity = int.from_bytes(note[:3], "little"), 3, (128, 128, 128)
        while at + 2 <= len(note) and (end := at + 2 + 3 * (note[at + 1] >> 7)) <= len(note):
            if end > at + 2:
                gravity = note[at + 2], note[at + 3], note[at + 4]
            found[number] = number, note[at], note[at + 1] & 15, note[at + 1] >> 4 & 7, *gravity
            number, at = number + 1, end
    codes = np.array(sorted(found.values()), np.int64).reshape(-1, _COLUMNS)
    rows = (codes - [0, 0, 0, 0, 128, 128, 128]) * [60, 0, 1 / 12, 1, 0.016, 0.016, 0.016]
    rows[:, 1] = _ENMO_MG[codes[:, 1]]
    return MinuteTable(rows)


def joined(tables: Iterable[MinuteTable]) -> MinuteTable:
    """Join tables that follow each other."""
    return MinuteTable(np.concatenate([MinuteTable().rows, *(each.rows for each in tables)]))
