"""Summarise one sensor's wear by day: by the calendar, from wake to wake, or in named parts."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise
from statistics import mean
from typing import Any, NamedTuple

import numpy as np

from onbody.analysis.summary.local_time import DAY_S, dates_of, face_at, window
from onbody.analysis.summary.settings import DaySettings
from onbody.analysis.summary.spans import Span, overlap_s
from onbody.analysis.summary.time_use import TimeUse
from onbody.analysis.summary.wear import Wear, cadence_of, speed_of
from onbody.errors import OnbodyError, option
from onbody.sites import family

BOUT_EDGES_S = 10, 30, 60
WHOLE_DAY_S = 20 * 3600  # A valid day with less wear may well lack its night.
LONG_SEDENTARY_S = 30 * 60
MAX_UNKNOWN_SHARE = 0.1  # Of a day's wear time. With more, its sitting time is only a lower bound.
_MAX_UNSENSED_SHARE = 0.05  # Of a day's recorded time, for the figures that need minutes.
_SLEEPLESS_S, _NIGHT_S = 23 * 3600, 4 * 3600
_PEAK_MINUTES = 30
_LONGEST_WAKE_DAY_S = 36 * 3600
_MIN_COMPARED, _MAX_COMPARED = 2, 7


class Window(NamedTuple):
    """Names the span that one row sums up."""

    number: int
    date: date | None
    start_s: float
    end_s: float
    part: str | None = None


@dataclass(frozen=True)
class Day:
    """Holds a day's figures. One is None if it was not looked for, or nothing was recorded."""

    number: int
    date: date | None
    start_s: float
    end_s: float
    part: str | None
    recorded_s: float
    missing_s: float
    gaps: int
    full: bool = False  # Whether it is a valid day, with enough waking wear to compare with others.
    sensed: bool = False  # Whether it has minutes, so that sleep is told from non-wear.
    worn_s: float | None = None
    steps: int | None = None
    steps_up: int | None = None
    steps_down: int | None = None
    moving_s: float | None = None
    bouts: tuple[int | None, ...] = (None,) * (len(BOUT_EDGES_S) + 1)
    cadence: float | None = None
    sitting_s: float | None = None
    transfers: int | None = None
    falls: int | None = None
    unknown_s: float | None = None  # Waking wear time whose posture could not be named.
    cycling_s: float | None = None
    speed_mps: float | None = None
    nonwear_s: float | None = None
    in_bed_s: float | None = None
    sedentary_s: float | None = None
    sedentary_bouts: int | None = None
    sedentary_breaks: int | None = None
    long_sedentary_s: float | None = None
    standing_s: float | None = None
    running_s: float | None = None
    mvpa_s: float | None = None
    enmo_mg: float | None = None
    peak_cadence: float | None = None
    peak_30_cadence: float | None = None

    @property
    def name(self) -> str:
        return (
            f"{self.date:%a} {self.date.day} {self.date:%b}" if self.date else f"Day {self.number}"
        )

    @property
    def much_unknown(self) -> bool:
        """Whether so much posture is unknown that the sitting time can't be compared."""
        return (self.unknown_s or 0) > MAX_UNKNOWN_SHARE * (self.worn_s or 0)


def _calendar_days(wear: Wear) -> list[Window]:
    """Follow local time, so a day may have 23 or 25 hours. With no clock, each has 24."""
    end_s = max(wear.spans_s[-1][1], 0.01)
    if not (wear.began and (dates := dates_of(wear))):
        starts_s = np.arange(0.0, end_s, DAY_S).tolist()
        return [Window(i + 1, None, at_s, at_s + DAY_S) for i, at_s in enumerate(starts_s)]
    days = [
        Window((each - dates[0]).days + 1, each, *window(wear, each, timedelta(), timedelta(1)))
        for each in dates
    ]
    return [*days[:-1], days[-1]._replace(end_s=max(days[-1].end_s, end_s))]


def _wake_days(wear: Wear, nights: list[Span]) -> list[Window]:
    """Cut at each rising. Where a night was not found, cut 24 hours after the last."""
    end_s, edges_s = max(wear.spans_s[-1][1], 0.01), [0.0]
    for wake_s in [*(night[1] for night in nights if night[1] < end_s - 120), end_s]:
        while wake_s - edges_s[-1] > _LONGEST_WAKE_DAY_S:
            resumed_s = min(max(a, edges_s[-1]) for a, b in wear.spans_s if b > edges_s[-1])
            edges_s.append(min(max(edges_s[-1] + DAY_S, resumed_s), wake_s))
        edges_s += [wake_s] * (wake_s > edges_s[-1])
    days = []
    for i, (start_s, last_s) in enumerate(pairwise(edges_s)):
        # A record that begins in the night begins with the end of the day before.
        in_night = not i and any(night[1] == last_s for night in nights)
        face = face_at(wear, min(start_s, last_s - DAY_S) if in_night else start_s)
        days.append(Window(i + 1, face.date() if face and wear.began else None, start_s, last_s))
    return days


class _Summariser:
    def __init__(self, time_use: TimeUse, settings: DaySettings) -> None:
        self._use, self._wear, self._settings = time_use, time_use.wear, settings
        self._site, self._tasks = family(self._wear.periods[0].site or ""), self._wear.tasks
        self._has_gait = bool(self._wear.bouts) or "gait" in self._tasks
        self._breaks_s = time_use.breaks_s()
        self._bout_starts_s = [bout.start_s for bout in self._wear.bouts]

    def day(self, span: Window) -> Day:
        self._span = span.start_s, span.end_s
        self._s = {name: each.within(self._span) for name, each in self._use.seconds.items()}
        gaps = self._count(start_s for start_s, _ in self._wear.gaps_s + self._wear.between_s)
        day = Day(*span, self._s["recorded"], self._s["missing"], gaps)
        if not day.recorded_s:
            return day
        sensed = bool(self._wear.minutes) and (
            self._s["unsensed"] <= _MAX_UNSENSED_SHARE * day.recorded_s
        )
        figures = self._gait() if self._has_gait else {}
        figures |= self._postures() if "transfers" in self._tasks else {}
        figures |= self._from_minutes() if sensed else {}
        if sensed or self._has_gait or "transfers" in self._tasks:
            figures["worn_s"] = self._s["worn"]
        if self._wear.rides or (self._site == "thigh" and self._has_gait and sensed):
            figures["cycling_s"] = self._s["cycling"]
        if "falls" in self._tasks:
            figures["falls"] = self._count(e.start_s for e in self._wear.others if e.kind == "fall")
        awake_s = figures.get("worn_s", day.recorded_s) - self._s["in_bed"]
        full = round(awake_s / 60, 1) >= 60 * self._settings.valid_h and awake_s > 0
        return replace(day, full=full, sensed=sensed, **figures)

    def _count(self, times_s: Iterable[float]) -> int:
        return sum(self._span[0] <= each < self._span[1] for each in times_s)

    def _gait(self) -> dict[str, Any]:
        wear = self._wear
        (steps,), (up,), (down,) = self._use.steps(np.array(self._span))
        first, last = (bisect_left(self._bout_starts_s, edge_s) for edge_s in self._span)
        bouts = wear.bouts[first:last]
        walks = [bout for bout in bouts if bout.label == "walk"]
        by_minute = self._use.steps_by_minute(self._span)
        figures = {
            "steps": steps,
            "moving_s": self._s["gait"],
            "bouts": tuple(
                sum(least <= round(bout.duration_s, 2) < most for bout in bouts)
                for least, most in pairwise((0, *BOUT_EDGES_S, np.inf))
            ),
            "cadence": cadence_of(walks),
            "speed_mps": speed_of(walks),
            "running_s": None if self._site == "foot" else self._s["run"],
            "peak_cadence": float(by_minute[0]) if len(by_minute) else None,
            "mvpa_s": None if self._use.mvpa_mg else self._s["mvpa"],
        }
        if min(len(by_minute), self._s["recorded"] / 60) >= _PEAK_MINUTES:
            figures["peak_30_cadence"] = float(by_minute[:_PEAK_MINUTES].mean())
        return figures | ({"steps_up": up, "steps_down": down} if wear.tells_stairs else {})

    def _is_posture_known(self) -> bool:
        return bool(self._s["named"] or not self._s["unnamed"])

    def _postures(self) -> dict[str, Any]:
        known, events = self._is_posture_known(), self._wear.others
        return {
            "sitting_s": self._s["sitting"] if known else None,
            "standing_s": self._s["standing"] if known else None,
            "unknown_s": self._s["unknown"],
            "transfers": self._count(e.start_s for e in events if e.kind == "transition"),
        }

    def _lacks_its_night(self) -> bool:
        """Say whether the span must hold a night, or with no clock may, and yet none was found."""
        if self._s["in_bed"]:
            return False
        longest_s = max((overlap_s(b, self._span) for b in self._use.sedentary_bouts), default=0)
        return self._s["worn"] >= _SLEEPLESS_S or (not self._wear.began and longest_s >= _NIGHT_S)

    def _from_minutes(self) -> dict[str, Any]:
        figures = {
            "nonwear_s": self._s["nonwear"],
            "in_bed_s": self._s["in_bed"],
            "enmo_mg": self._use.enmo_mg(self._span),
            **({"mvpa_s": self._s["mvpa"]} if self._use.mvpa_mg else {}),
        }
        if self._lacks_its_night():
            return figures | {"in_bed_s": None}
        if not (self._is_posture_known() if "transfers" in self._tasks else self._site == "wrist"):
            return figures
        bouts = self._use.sedentary_bouts
        long = [bout for bout in bouts if bout[1] - bout[0] >= LONG_SEDENTARY_S]
        return figures | {
            "sedentary_s": self._s["sedentary"],
            "sedentary_bouts": self._count(start_s for start_s, _ in bouts),
            "sedentary_breaks": self._count(self._breaks_s),
            "long_sedentary_s": sum(overlap_s(bout, self._span) for bout in long),
        }


def summarise(time_use: TimeUse, settings: DaySettings) -> list[Day]:
    """Return each day's figures, or with `parts` each part's. A part is valid if its day is."""
    wear, summariser = time_use.wear, _Summariser(time_use, settings)
    if settings.day == "wake":
        if not time_use.timeline.nights and wear.spans_s[-1][1] > _LONGEST_WAKE_DAY_S:
            raise OnbodyError(
                f"{wear.name}: no time in bed was found, so there are no days from wake to wake. "
                f"Give a {option('diary')}, or drop {option('day')}."
            )
        return [summariser.day(each) for each in _wake_days(wear, time_use.timeline.nights)]
    days = [summariser.day(each) for each in _calendar_days(wear)]
    if settings.parts and not wear.began:
        raise OnbodyError(f"{wear.name}: its time of day is unknown, so drop {option('part')}.")
    parts = [
        replace(
            summariser.day(
                Window(
                    day.number, day.date, *window(wear, day.date, part.start, part.end), part.name
                )
            ),
            full=day.full,
        )
        for day in days
        for part in settings.named_parts()
        if day.date
    ]
    return parts or days


def days_of(wear: Wear, settings: DaySettings | None = None) -> list[Day]:
    """Return each day's figures. A run of over a week with nothing recorded is left out."""
    settings = settings or DaySettings()
    return summarise(TimeUse(wear, settings), settings)


def mean_of(days: Iterable[Day], figure: str) -> float | None:
    """Return a figure's mean over the days that have it.

    Sitting needs its postures known, and time in bed a day that was worn nearly throughout.
    """
    if figure == "in_bed_s":
        days = (day for day in days if (day.worn_s or 0) >= WHOLE_DAY_S)
    if figure in ("sitting_s", "sedentary_s", "standing_s"):
        days = (day for day in days if not day.much_unknown)
    known = [value for day in days if (value := getattr(day, figure)) is not None]
    return mean(known) if known else None


def first_and_last(days: Sequence[Day]) -> tuple[list[Day], list[Day]] | None:
    """Return equally many full days from each end, up to a week, or None if there are too few."""
    full = [day for day in days if day.full]
    count = min(len(full) // 2, _MAX_COMPARED)
    return (full[:count], full[-count:]) if count >= _MIN_COMPARED else None
