"""Put one sensor's periods on a single timeline, and compute its cadence and stride variability."""

import logging
import math
from bisect import bisect_right
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from onbody.events import CYCLE, Event
from onbody.logs.clock import MAX_CLOCK_DRIFT
from onbody.logs.minutes import MinuteTable, joined
from onbody.logs.period import Period
from onbody.sites import family

_NAMES = {
    "walk": "Walking",
    "stairs_up": "Stairs up",
    "stairs_down": "Stairs down",
    "run": "Running",
}
_BODY_NAMES = {
    "upright": "Upright",
    "sitting": "Sitting",
    "lying": "Lying",
    "unknown": "Unknown",
    "stand": "Standing",
    "sit": "Sitting",
    "lie": "Lying",
    "sit_to_stand": "Sit to stand",
    "stand_to_sit": "Stand to sit",
}
MIN_STRIDES_FOR_SPREAD = 5
UNUSUAL_PERCENT = 20
_MAX_OVERLAP_S = 600
_log = logging.getLogger("onbody")


@dataclass
class Bout:
    """Holds one bout of a gait, or one set of a taught movement."""

    label: str
    start_s: float
    end_s: float
    strides: int
    # When each timed stride ended, and how long it took. A stride is timed against the one
    # before it, so the first of a bout and any after a pause are not.
    ends_s: list[float] = field(default_factory=list)
    times_s: list[float] = field(default_factory=list)
    speed_mps: float | None = None

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


@dataclass(frozen=True)
class Rhythm:
    """Holds cadence and stride-time statistics. Each is None if there are too few strides."""

    cadence: float | None  # Steps a minute: two to the median stride.
    stride_s: float | None
    quartiles_s: tuple[float, float] | None
    variation_percent: float | None  # The standard deviation within bouts, over their mean.


@dataclass(frozen=True)
class Wear:
    """Holds all the periods of one node or recording, on one axis of seconds."""

    periods: list[Period]
    began: datetime | None  # The clock time of second 0, if every period's is known.
    spans_s: list[tuple[float, float]]
    gaps_s: list[tuple[float, float]]
    bouts: list[Bout]
    sets: list[Bout]  # Of taught movements. Their times are those of all their repetitions.
    others: list[Event]  # Of every other kind, with their seconds on this axis.
    rides: list[Bout] = field(default_factory=list)  # Of cycling. They have no strides.

    def time_at(self, seconds: float) -> datetime | None:
        """Return the clock time by the period that began last, so with its drift and its zone."""
        i = max(bisect_right(self.spans_s, (seconds, math.inf)) - 1, 0)
        return self.periods[i].time_at(seconds - self.spans_s[i][0] + self.periods[i].start_s)

    @property
    def name(self) -> str:
        """The node or recording, after its folder where that keeps it apart from another wear."""
        first = self.periods[0]
        return f"{first.folder}/{first.wearable}" if first.folder else first.wearable

    @cached_property
    def minutes(self) -> MinuteTable:
        """Every period's minutes, with their seconds on this axis."""
        pairs = zip(self.periods, self.spans_s, strict=True)
        return joined(period.minutes.shifted(span[0] - period.start_s) for period, span in pairs)

    @property
    def gait_s(self) -> list[tuple[float, float]]:
        """The spans of every bout of gait, and of every ride."""
        return [(bout.start_s, bout.end_s) for bout in self.bouts + self.rides]

    def postures(self, *labels: str) -> list[tuple[float, float]]:
        """Return the spans of the postures that have any of those labels."""
        return [
            (e.start_s, e.end_s) for e in self.others if e.label in labels and e.kind == "posture"
        ]

    @property
    def between_s(self) -> list[tuple[float, float]]:
        """The spans from the end of each period to the start of the next."""
        return [(a[1], b[0]) for a, b in pairwise(self.spans_s) if b[0] > a[1]]

    @property
    def tasks(self) -> set[str]:
        """What the models looked for. For a log that lacks its first block, the events show it."""
        seen = {"posture": "transfers", "transition": "transfers", "fall": "falls"}
        stated = {task for period in self.periods for task in period.tasks}
        return stated | {seen[event.kind] for event in self.others if event.kind in seen}

    @property
    def tells_stairs(self) -> bool:
        """Whether stairs were told from level ground. At most sites they count as walking."""
        site = self.periods[0].site
        seen = any("stairs" in each for each in self.labels)
        return not site or family(site) in ("shin", "thigh") or seen

    @property
    def labels(self) -> list[str]:
        present = {bout.label for bout in self.bouts}
        return [label for label in _NAMES if label in present]

    @property
    def movements(self) -> list[str]:
        return sorted({each.label for each in self.sets})

    @property
    def recorded_s(self) -> float:
        return sum(b - a for a, b in self.spans_s) - sum(b - a for a, b in self.gaps_s)

    def bouts_of(self, label: str) -> list[Bout]:
        return [bout for bout in self.bouts + self.sets if bout.label == label]


def name_of(label: str) -> str:
    """Return the words that a report uses for a label."""
    return _NAMES.get(label) or _BODY_NAMES.get(label, label)


def _wears(periods: list[Period]) -> list[Wear]:
    """Lay out one node's dated periods, and then its undated ones separately."""
    periods = [
        p for p in periods if p.events or p.warnings or p.shoes or p.duration_s - p.start_s >= 5
    ] or periods[-1:]
    parts = [p for p in periods if p.began], [p for p in periods if not p.began]
    return [lay_out(part) for part in parts if part]


def wears_in(periods: list[Period]) -> list[Wear]:
    """Return a timeline for each node and site, as two nodes on one person see the same walk."""
    groups: dict[tuple[str, str, str | None], list[Period]] = {}
    for period in periods:
        groups.setdefault((period.folder, period.wearable, period.site), []).append(period)
    return [wear for group in groups.values() for wear in _wears(group)]


def _starts_s(periods: list[Period], lengths: list[float]) -> list[float] | None:
    """Return when each period starts by the clock, or None if one has none or they overlap much.

    Two computers' clocks differ a little, so a period may seem to start before the last has ended.
    """
    began, starts_s, end_s = periods[0].began, [], 0.0
    for period, length in zip(periods, lengths, strict=True):
        if not (began and period.began):
            return None
        start_s = (period.began - began).total_seconds()
        if end_s - start_s > _MAX_OVERLAP_S + MAX_CLOCK_DRIFT * end_s:
            _log.warning(
                "%s: it starts before the boot before it ends, so its days have no dates. Check "
                "the clocks of the computers that reached it",
                period.source,
            )
            return None
        starts_s.append(max(start_s, end_s))
        end_s = starts_s[-1] + length
    return starts_s


def lay_out(periods: list[Period]) -> Wear:
    """Place periods at their clock times or, if one has none or they overlap, end to end."""
    lengths = [period.duration_s - period.start_s for period in periods]
    starts = _starts_s(periods, lengths)
    began = periods[0].began if starts else None
    starts = starts or np.cumsum([0, *lengths[:-1]]).tolist()
    bouts: list[Bout] = []
    sets: list[Bout] = []
    rides: list[Bout] = []
    gaps, others = [], []
    for period, first_s in zip(periods, starts, strict=True):
        last_end_s, offset = None, first_s - period.start_s
        for event in period.events:
            start_s, end_s = offset + event.start_s, offset + event.end_s
            if event.kind == "gap":
                gaps.append((start_s, end_s))
            elif (event.kind, event.label, event.value) == ("bout", CYCLE, 0):
                if rides and abs(start_s - rides[-1].end_s) < 0.005:  # A long one comes in pieces.
                    start_s = rides.pop().start_s
                rides.append(Bout(CYCLE, start_s, end_s, 0))
            elif event.kind == "bout" and event.label not in _NAMES:
                sets.append(Bout(event.label, start_s, end_s, int(event.value)))
            elif event.kind == "stride" and event.label not in _NAMES:
                if sets:
                    sets[-1].times_s.append(event.end_s - event.start_s)
            elif event.kind == "bout":
                bouts.append(Bout(event.label, start_s, end_s, int(event.value)))
                last_end_s = None
            elif event.kind == "stride" and bouts:
                if event.start_s == last_end_s:
                    bouts[-1].ends_s.append(end_s)
                    bouts[-1].times_s.append(event.end_s - event.start_s)
                last_end_s = event.end_s
            elif event.kind == "speed":
                if bouts and start_s < bouts[-1].end_s:  # Events sort a bout before its speed.
                    bouts[-1].speed_mps = event.value
            elif event.kind != "stride":
                others.append(replace(event, start_s=start_s, end_s=end_s))
    spans = [(start, start + length) for start, length in zip(starts, lengths, strict=True)]
    return Wear(periods, began, spans, gaps, bouts, sets, others, rides)


def _usual(times_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """Drop outliers: one turn, stop or miscut stride would swamp the others' few percent."""
    return times_s[np.abs(times_s / np.median(times_s) - 1) <= UNUSUAL_PERCENT / 100]


def repetition_s(sets: list[Bout]) -> float | None:
    """Return the median duration of a repetition."""
    times = [time for each in sets for time in each.times_s]
    return float(np.median(times)) if times else None


def cadence_of(bouts: list[Bout]) -> float | None:
    """Return steps a minute, from the median stride time."""
    times = [time for bout in bouts for time in bout.times_s]
    return 120 / float(np.median(times)) if times else None


def speed_of(bouts: list[Bout]) -> float | None:
    """Return the speed in m/s of the bouts that have one: their distance over their time."""
    known = [(b.speed_mps, b.duration_s) for b in bouts if b.speed_mps is not None]
    total_s = sum(seconds for _, seconds in known)
    return sum(speed * seconds for speed, seconds in known) / total_s if total_s else None


def rhythm(bouts: list[Bout]) -> Rhythm:
    """Return the cadence, the stride time and its pooled within-bout coefficient of variation."""
    times = [time for bout in bouts for time in bout.times_s]
    if not times:
        return Rhythm(None, None, None, None)
    low, median, high = np.percentile(times, (25, 50, 75)).tolist()
    usual = [_usual(np.array(bout.times_s)) for bout in bouts if bout.times_s]
    steady = [each for each in usual if len(each) >= MIN_STRIDES_FOR_SPREAD]
    if not steady:
        return Rhythm(120 / median, median, None, None)
    squares = sum(float(((each / each.mean() - 1) ** 2).sum()) for each in steady)
    variation = 100 * (squares / sum(len(each) - 1 for each in steady)) ** 0.5
    return Rhythm(120 / median, median, (low, high), variation)
