"""Total a labelled wear's time, steps and intensity over any span."""

import numpy as np

from onbody.analysis.summary import timeline as labels
from onbody.analysis.summary.settings import DaySettings
from onbody.analysis.summary.spans import CumulativeAmount, Span, covered, merged, without
from onbody.analysis.summary.timeline import Timeline
from onbody.analysis.summary.wear import Bout, Wear, cadence_of
from onbody.arrays import Floats
from onbody.sites import family

# The ENMO of 3 METs in adults, by Hildebrand and colleagues (2014). A leg has no such cut point.
MVPA_MG = {"wrist": 100.0, "waist": 69.0}
MVPA_CADENCE = 100  # The steps a minute of 3 METs, by Tudor-Locke and colleagues (2019).
_SHIFT_S = 60  # A movement so brief, with no standing or step, does not end a sedentary bout.


def _spans(bouts: list[Bout]) -> list[Span]:
    return [(bout.start_s, bout.end_s) for bout in bouts]


def _strides(bouts: list[Bout]) -> CumulativeAmount:
    return CumulativeAmount(_spans(bouts), [bout.strides for bout in bouts])


class TimeUse:
    """Holds a wear's running totals. `seconds` has those of time, by name."""

    def __init__(self, wear: Wear, settings: DaySettings) -> None:
        self.timeline = line = Timeline(wear, settings)
        self.wear = wear = line.wear
        off = line.missing + line.nonwear + line.idle
        minutes = wear.minutes
        worn = without(wear.spans_s, off)
        self._minutes_s, self._enmo_mg = minutes.start_s, minutes.enmo_mg
        # A minute weighs as its worn seconds. After a restart, the next may start within it.
        ends_s = np.minimum(
            minutes.start_s + 60, np.r_[minutes.start_s[1:], np.inf][: len(minutes)]
        )
        until = CumulativeAmount(worn).until
        self._weights = np.maximum(until(ends_s) - until(minutes.start_s), 0)
        self.mvpa_mg = settings.mvpa_mg or MVPA_MG.get(family(wear.periods[0].site or ""))
        self.sedentary_bouts = self._sedentary_bouts()
        spans = {
            "recorded": without(wear.spans_s, line.missing),
            "missing": line.missing,
            "unsensed": line.unsensed,
            "worn": worn,
            "sitting": without(wear.postures("sitting", "lying"), off),
            "unknown": without(wear.postures("unknown"), off + line.spans(labels.IN_BED)),
            "unnamed": wear.postures("unknown"),
            "named": wear.postures("upright", "sitting", "lying"),
            "cycling": _spans(wear.rides),
            "gait": _spans(wear.bouts),
            "mvpa": without(self._mvpa(), without([(-60.0, wear.spans_s[-1][1] + 60)], worn)),
            **{name: line.spans(name) for name in (labels.IN_BED, labels.SEDENTARY)},
            **{name: line.spans(name) for name in (labels.NONWEAR, labels.STANDING, "run")},
        }
        self.seconds = {name: CumulativeAmount(each) for name, each in spans.items()}
        self._strides = [
            _strides(each)
            for each in (wear.bouts, wear.bouts_of("stairs_up"), wear.bouts_of("stairs_down"))
        ]

    def _mvpa(self) -> list[Span]:
        if self.mvpa_mg:
            return [(s, s + 60) for s in self._minutes_s[self._enmo_mg >= self.mvpa_mg].tolist()]

        def is_brisk(bout: Bout) -> bool:
            cadence = cadence_of([bout]) or 120 * bout.strides / max(bout.duration_s, 0.01)
            return cadence >= MVPA_CADENCE or bout.label in ("run", "stairs_up")

        return _spans([*filter(is_brisk, self.wear.bouts), *self.wear.rides])

    def _sedentary_bouts(self) -> list[Span]:
        line = self.timeline
        shifts = [each for each in line.spans(labels.MOVING) if each[1] - each[0] <= _SHIFT_S]
        rests = line.spans(labels.SEDENTARY)
        if "transfers" not in self.wear.tasks:  # Then any active minute is a break.
            return rests
        ends = {end_s for _, end_s in rests}
        starts = {start_s for start_s, _ in rests}
        return merged(rests + [each for each in shifts if each[0] in ends and each[1] in starts])

    def breaks_s(self) -> list[float]:
        """Return when each sedentary bout ends in getting up, and not in bed, non-wear or a gap."""
        still = self.timeline.spans(labels.IN_BED, labels.NONWEAR, labels.MISSING, labels.UNKNOWN)
        ends_s = np.array([end_s for _, end_s in self.sedentary_bouts])
        risen = ~covered(still, ends_s + 0.005) & (ends_s < self.wear.spans_s[-1][1] - 0.01)
        return list(ends_s[risen].tolist())

    def steps(self, edges_s: Floats) -> list[list[int]]:
        """Return all steps, steps up stairs and steps down, between each two edges.

        A bout across an edge is split, and its total stays whole.
        """
        return [
            (2 * np.diff(np.rint(a.until(edges_s)))).astype(int).tolist() for a in self._strides
        ]

    def steps_by_minute(self, span: Span) -> Floats:
        """Return the steps in each minute of a span, the most first."""
        return -np.sort(-2 * self._strides[0].between(np.arange(span[0], span[1] + 1, 60)))

    def enmo_mg(self, span: Span) -> float | None:
        """Return the mean ENMO over the worn time of the minutes whose middles lie in a span."""
        rows = slice(*np.searchsorted(self._minutes_s + 30, span))
        weights = self._weights[rows]
        return float(np.average(self._enmo_mg[rows], weights=weights)) if weights.any() else None
