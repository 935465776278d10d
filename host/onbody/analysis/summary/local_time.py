"""Find where on a wear's timeline the wearer's clock shows a given time."""

from datetime import date, datetime, time, timedelta

from onbody.analysis.summary.spans import Span
from onbody.analysis.summary.wear import Wear

DAY_S = 86400
_REACH_H = 27  # No two time zones are further apart.
_MAX_EMPTY_DAYS = 7


def face_at(wear: Wear, seconds: float) -> datetime | None:
    """Return what the wearer's clock shows then, with no zone."""
    moment = wear.time_at(seconds)
    return moment and moment.replace(tzinfo=None)


def seconds_at(wear: Wear, moment: datetime) -> float:
    """Return when a dated wear's clock first reaches `moment`.

    A time that daylight saving or travel skips is reached by the jump.
    """

    def ahead_s(seconds: float) -> float:
        now = wear.time_at(seconds) or datetime.max
        if now.tzinfo and moment.tzinfo:
            return (now - moment).total_seconds()
        return (now.replace(tzinfo=None) - moment.replace(tzinfo=None)).total_seconds()

    starts_s = [start_s for start_s, _ in wear.spans_s]
    near_s = min(starts_s, key=lambda start_s: abs(ahead_s(start_s)))
    early_s = near_s - ahead_s(near_s) - 3600 * _REACH_H
    for _ in range(2 * _REACH_H):
        if ahead_s(early_s + 3600) >= 0:
            break
        early_s += 3600
    late_s = early_s + 3600
    for _ in range(20):
        middle_s = (early_s + late_s) / 2
        early_s, late_s = (early_s, middle_s) if ahead_s(middle_s) >= 0 else (middle_s, late_s)
    return round(late_s, 2)


def dates_of(wear: Wear) -> list[date]:
    """Return a dated wear's dates. A run of over a week with nothing recorded is left out."""
    dates: list[date] = []
    for start_s, end_s in wear.spans_s:
        faces = face_at(wear, start_s), face_at(wear, max(end_s - 0.5, start_s))
        if not (faces[0] and faces[1]):
            continue
        first, last = (face.toordinal() for face in faces if face)
        if dates and first - dates[-1].toordinal() <= _MAX_EMPTY_DAYS + 1:
            first = dates[-1].toordinal() + 1
        dates += map(date.fromordinal, range(first, last + 1))
    return dates


def window(wear: Wear, day: date, start: timedelta, end: timedelta) -> Span:
    """Return the span between two times after that day's midnight."""
    midnight = datetime.combine(day, time())
    return seconds_at(wear, midnight + start), seconds_at(wear, midnight + end)


def around_midnights(wear: Wear, first_h: float, last_h: float) -> list[Span]:
    """Return the span between those hours from each midnight that a dated wear comes near."""
    dates = dates_of(wear)
    midnights = sorted({*dates, *(each + timedelta(1) for each in dates)})
    start, end = timedelta(hours=first_h), timedelta(hours=last_h)
    return [window(wear, each, start, end) for each in midnights]
