"""Summarise falls, postures, activities and transfers for the report."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from datetime import date
from statistics import median

from onbody.analysis.activity.rules import ACTIVITIES
from onbody.analysis.summary.wear import Wear
from onbody.events import LABELS, Event
from onbody.logs.period import Trace
from onbody_core.events import POSTURE, TRANSITION

SEDENTARY = ("sitting", "lying")
UNKNOWN = "unknown"
_MAX_BREAK_S = 3


@dataclass
class Fall:
    """Holds one fall, and what followed it."""

    at_s: float
    peak_g: float
    trace: Trace | None  # Its times count from the impact.
    watched_s: float  # How long the record goes on after it, to the next fall or a restart.
    upright_s: float | None = None  # How long after it the wearer was so.
    walking_s: float | None = None
    cleared: Event | None = None
    restarted: bool = False  # Before its recovery, whose times then leave out any time off.


@dataclass(frozen=True)
class EventGroup:
    """Holds the events of one posture, activity or kind of transfer."""

    label: str
    events: list[Event]

    @property
    def total_s(self) -> float:
        return sum(event.end_s - event.start_s for event in self.events)

    @property
    def usual_s(self) -> float:
        return median(event.end_s - event.start_s for event in self.events)

    @property
    def usual_value(self) -> float:
        return median(event.value for event in self.events)

    @property
    def longest_s(self) -> float:
        """The duration of the longest bout.

        Close events are joined, as a node logs a long rest in pieces and shifting in a chair does
        not end one.
        """
        longest = start_s = 0.0
        end_s = None
        for event in self.events:
            if end_s is None or event.start_s - end_s > _MAX_BREAK_S:
                start_s = event.start_s
            end_s = event.end_s
            longest = max(longest, end_s - start_s)
        return longest


def _event_groups(wear: Wear, kind: str, labels: tuple[str, ...]) -> list[EventGroup]:
    groups = [
        EventGroup(label, [e for e in wear.others if (e.kind, e.label) == (kind, label)])
        for label in labels
    ]
    return [each for each in groups if each.events]


def postures(wear: Wear) -> list[EventGroup]:
    """Group the posture events by label."""
    return _event_groups(wear, "posture", LABELS[POSTURE])


def sedentary_s(wear: Wear) -> float | None:
    """Return the time spent sitting or lying, or None if every posture is unknown."""
    groups = postures(wear)
    if [each.label for each in groups] == [UNKNOWN]:
        return None
    return sum(each.total_s for each in groups if each.label in SEDENTARY)


def activities(wear: Wear) -> list[EventGroup]:
    """Group the activity events by label."""
    return _event_groups(wear, "activity", ACTIVITIES)


def activity_by_day(wear: Wear) -> dict[date, dict[str, float]]:
    """Return each day's seconds of each activity. An event is split at midnight."""
    days: dict[date, dict[str, float]] = defaultdict(lambda: dict.fromkeys(ACTIVITIES, 0.0))
    for event in (event for each in activities(wear) for event in each.events):
        at_s = event.start_s
        while at_s < event.end_s and (time := wear.time_at(at_s)):
            left_s = 86400 - (3600 * time.hour + 60 * time.minute + time.second)
            lasts_s = min(event.end_s - at_s, left_s, 3600)  # The clocks may change.
            days[time.date()][event.label] += lasts_s
            at_s += lasts_s
    return dict(sorted(days.items()))


def transfers(wear: Wear) -> list[EventGroup]:
    """Group the chair transfers by direction."""
    return _event_groups(wear, "transition", LABELS[TRANSITION])


def falls(wear: Wear) -> list[Fall]:
    """Return each fall with its trace, its recovery and the clearing of its alarm.

    A node goes on watching for the recovery after a restart, if its alarm is still on.
    """
    found: list[Fall] = []
    last = None
    for period, (first_s, end_s) in zip(wear.periods, wear.spans_s, strict=True):
        if last and (last.walking_s is not None or last.cleared):
            last = None
        restarted = last is not None
        for event in period.events:
            at_s = first_s - period.start_s + event.start_s
            if event.kind == "fall":
                if last and not restarted:
                    last.watched_s = at_s - last.at_s
                held = [t for t in period.traces if t.start_s <= event.start_s <= t.end_s]
                trace = replace(held[0], start_s=held[0].start_s - event.start_s) if held else None
                found.append(last := Fall(at_s, event.value, trace, end_s - at_s))
                restarted = False
            elif event.kind == "recovery" and last:
                last.restarted = restarted
                if event.label == "walking":
                    last.walking_s = event.value
                else:
                    last.upright_s = event.value
            elif event.kind == "alarm_cleared":
                for fall in found:
                    fall.cleared = fall.cleared or replace(event, start_s=at_s)
    return found


def excused_impacts(wear: Wear) -> Counter[str]:
    """Count the impacts that looked like falls and raised no alarm, by their excuse."""
    return Counter(event.label for event in wear.others if event.kind == "impact")
