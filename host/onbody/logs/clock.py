"""Convert a node's own seconds to the time of day, correcting its clock's drift.

1. Group the node's contacts with computers by whether their times agree.
2. Keep the largest group if it is a majority. Otherwise the time is unknown.
3. Interpolate linearly between its contacts, and extrapolate beyond them.
"""

from bisect import bisect_right
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache
from itertools import pairwise
from zoneinfo import ZoneInfo

from onbody.logs.blocks import ClockRecord

# This is twice the drift of a calibrated RC oscillator. Past it, a computer's clock was wrong.
MAX_CLOCK_DRIFT = 0.001
_UNCALIBRATED_DRIFT = 0.05  # The nRF52840's limit for its RC oscillator.
_LATENCY_MS = 5000  # What a slow link may add to one contact.
_RATE_FROM_CS = 6 * 360_000  # Over less, a contact's own error would swamp the drift.
_FROM_CHIP = "~"  # Before the zone, if a clock chip gave the time. Its offset may then be stale.
_EPOCH = datetime.fromtimestamp(0, timezone.utc)


def _agree(a: ClockRecord, b: ClockRecord) -> bool:
    counted_ms = 10 * (b.at_cs - a.at_cs)
    return abs(b.unix_ms - a.unix_ms - counted_ms) <= _LATENCY_MS + MAX_CLOCK_DRIFT * abs(
        counted_ms
    )


def _ms_per_cs(a: ClockRecord, b: ClockRecord) -> float:
    return (b.unix_ms - a.unix_ms) / (b.at_cs - a.at_cs)


def _other_cause(ordered: list[ClockRecord]) -> str:
    """Say so if an uncalibrated oscillator could explain the contradiction too."""
    true_ms = ordered[-1].unix_ms - ordered[0].unix_ms
    gained_ms = 10 * (ordered[-1].at_cs - ordered[0].at_cs) - true_ms
    if _agree(ordered[0], ordered[-1]) or abs(gained_ms) > _UNCALIBRATED_DRIFT * true_ms:
        return ""
    return (
        f". If they were right, its own clock ran {abs(gained_ms) / true_ms:.1%} "
        f"{'fast' if gained_ms > 0 else 'slow'}, as a Feather Sense's can until it is flashed again"
    )


@cache
def _zone_of(record: ClockRecord) -> tzinfo:
    """Return the named zone if it gives the offset that the computer had, or else that offset."""
    offset = timedelta(minutes=record.offset_min)
    try:
        zone = ZoneInfo(record.zone.removeprefix(_FROM_CHIP))
        then = _EPOCH + timedelta(milliseconds=record.unix_ms)
        if then.astimezone(zone).utcoffset() == offset or record.zone.startswith(_FROM_CHIP):
            return zone
    except (KeyError, ValueError, OSError):
        pass
    return timezone(offset)


class Clock:
    """Maps seconds of one boot to a time of day, or to None where that can't be known.

    Between two contacts the drift is spread evenly. Before the first and after the last, their mean
    drift goes on, if they span 6 hours. `warnings` says where contacts contradict each other.
    """

    def __init__(self, records: list[ClockRecord]) -> None:
        records = [each for each in records if not each.zone.startswith(_FROM_CHIP)] or records
        ordered = list({each.at_cs: each for each in sorted(records)}.values())
        self.warnings: list[str] = []
        runs = [[ordered[0]]]  # Each holds contacts that agree, not always one after the other.
        for each in ordered[1:]:
            if run := next((run for run in runs[-8:] if _agree(run[-1], each)), None):
                run.append(each)
            else:
                runs.append([each])
        best = max(runs, key=len)
        self._known = 2 * len(best) > len(ordered)
        self._records = best
        if not self._known:
            self.warnings.append(
                "was told times that contradict each other, so its time is unknown. "
                "Check the clocks of the computers that reached it" + _other_cause(ordered)
            )
        elif wrong := len(ordered) - len(best):
            self.warnings.append(
                f"was told a wrong time at {wrong} of {len(ordered)} contacts, and is dated by "
                "the others"
            )
        self._at_cs = [each.at_cs for each in best]
        self._rates = [_ms_per_cs(a, b) for a, b in pairwise(best)]
        long = best[-1].at_cs - best[0].at_cs >= _RATE_FROM_CS
        self._mean_rate = _ms_per_cs(best[0], best[-1]) if long else 10.0

    def __call__(self, seconds: float) -> datetime | None:
        if not self._known:
            return None
        at_cs = round(100 * seconds)
        i = bisect_right(self._at_cs, at_cs) - 1
        record = self._records[max(i, 0)]
        rate = self._rates[i] if 0 <= i < len(self._rates) else self._mean_rate
        try:
            unix_ms = round(record.unix_ms + rate * (at_cs - record.at_cs))
            local = (_EPOCH + timedelta(milliseconds=unix_ms)).astimezone(_zone_of(record))
            # Python subtracts two times of one named zone by wall clock, which is wrong across a
            # change of daylight saving.
            return local.replace(tzinfo=timezone(local.utcoffset() or timedelta()), fold=0)
        except (ValueError, OverflowError):
            return None
