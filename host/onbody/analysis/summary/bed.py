"""Find the time in bed, by a published method for each site.

- Thigh: Winkler and colleagues (2016). The longest sitting or lying bout from noon to noon, and
  those within 15 minutes of it.
- Trunk: GGIR's HorAngle. Blocks of lying over 30 minutes, joined across gaps under an hour, and the
  longest of those from noon to noon.
- Elsewhere, or with no known posture: van Hees and colleagues' HDCZA (2018). The same for blocks in
  which the tilt holds for most of each 5 minutes.

Each would call an afternoon in a chair a night, if there were no night. So here a candidate must
reach into the small hours, or be long and look like lying. Winkler's neighbours must too, or an
evening on the sofa would be added.
"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import uniform_filter1d

from onbody.analysis.summary.local_time import DAY_S, around_midnights, face_at
from onbody.analysis.summary.nonwear import NIGHT_WALK_S
from onbody.analysis.summary.spans import CumulativeAmount, Span, merged, overlap_s, without
from onbody.analysis.summary.wear import Wear
from onbody.sites import family

NIGHT_H = 0, 7
_BLOCK_S = 30 * 60
_JOIN_S = 60 * 60
_THIGH_JOIN_S = 15 * 60
_TURN_S = 120  # Turning over, in which no posture is named.
_LEAST_NIGHT_S = 2 * 3600
_LEAST_DAY_SLEEP_S = 4 * 3600
_EDGE_S = 120  # A rest so near an end of the record may go on beyond it.
_BEDTIME_H, _RISING_H = 21, 10
_QUIET_SHARE = 0.75
_ROLL_G = 0.75  # The chord of 45 degrees.


class BedFinder:
    """Finds the nights of one wear, outside the spans that are `off`: not worn, or missing."""

    def __init__(self, wear: Wear, off: list[Span]) -> None:
        self._wear, self._off = wear, off
        self._site = family(wear.periods[0].site or "")
        self._nights = around_midnights(wear, *NIGHT_H) if wear.began else []
        self._gait = CumulativeAmount(wear.gait_s)
        self._lying = CumulativeAmount(wear.postures("lying"))

    def windows(self) -> list[Span]:
        """Return the spans that each hold one night: from noon to noon, or with no clock a day."""
        if self._wear.began:
            return around_midnights(self._wear, -12, 12)
        return [(s, s + DAY_S) for s in np.arange(0.0, self._wear.spans_s[-1][1], DAY_S).tolist()]

    def nights(self) -> Iterator[list[Span]]:
        """Yield each night's spans in bed."""
        rests = self._rests()
        found = [self._around(rest, rests) for rest in rests if self._may_start(rest)]
        found = [each for each in found if self._is_night((each[0][0], each[-1][1]))]
        for start_s, end_s in self.windows():
            own = [each for each in found if start_s <= (each[0][0] + each[-1][1]) / 2 < end_s]
            if own:
                yield max(own, key=self._rank)

    def _rests(self) -> list[Span]:
        wear, minutes = self._wear, self._wear.minutes
        holding = minutes.runs_of(uniform_filter1d(minutes.quiet, 5, mode="nearest") > 0.5)
        still = [minutes.span_of(*run) for run in holding]
        if self._site not in ("thigh", "waist") or "transfers" not in wear.tasks:
            return without(still, self._off)
        unnamed = without(wear.spans_s, wear.postures("upright", "sitting", "lying"))
        resting = (
            wear.postures("sitting", "lying") if self._site == "thigh" else wear.postures("lying")
        )
        resting += without(unnamed, without(unnamed, still))
        risen = wear.gait_s + wear.postures("upright")
        return without(merged(resting, _TURN_S), self._off + risen)

    def _may_start(self, rest: Span) -> bool:
        return rest[1] - rest[0] >= _BLOCK_S and (self._site != "thigh" or self._is_like_bed(rest))

    def _around(self, rest: Span, rests: list[Span]) -> list[Span]:
        """Return a rest with those that join it, on either side."""
        thigh, at = self._site == "thigh", rests.index(rest)
        night = [rest]
        for others in (rests[at + 1 :], rests[:at][::-1]):
            for other in others:
                gap = min(other[1], night[-1][1]), max(other[0], night[0][0])
                if gap[1] - gap[0] >= (_THIGH_JOIN_S if thigh else _JOIN_S):
                    break
                if not thigh and self._gait.within(gap) > NIGHT_WALK_S:
                    break
                if self._is_like_bed(other) if thigh else other[1] - other[0] >= _BLOCK_S:
                    night = sorted([*night, other])
        whole = night[0][0], night[-1][1]
        if self._site in ("thigh", "waist"):
            return [each for each in rests if overlap_s(each, whole)]
        return without([whole], self._off)

    def _minutes_in(self, span: Span) -> slice:
        return slice(*np.searchsorted(self._wear.minutes.start_s, (span[0], span[1] - 60)))

    def _is_lying(self, span: Span) -> bool:
        """Say whether a rest looks like lying. A thigh shows it by rolling (Lyden, 2016)."""
        if self._site != "thigh" or self._lying.within(span) > 0.1 * (span[1] - span[0]):
            return True
        minutes, rows = self._wear.minutes, self._minutes_in(span)
        held = minutes.gravity_g[rows][minutes.quiet[rows] > _QUIET_SHARE]
        if not len(held):
            return False
        return bool(np.mean(np.linalg.norm(held - np.median(held, axis=0), axis=1) > _ROLL_G) > 0.1)

    def _in_small_hours(self, span: Span) -> bool:
        least_s = min(_BLOCK_S, (span[1] - span[0]) / 2)
        return any(overlap_s(span, night) >= least_s for night in self._nights)

    def _is_cut_short(self, span: Span) -> bool:
        """Say whether the record begins or ends in this rest, which is quiet and at bedtime."""
        wear = self._wear
        first, last = face_at(wear, span[0]), face_at(wear, span[1])
        if not (wear.began and first and last):
            return False
        late = wear.spans_s[-1][1] - span[1] < _EDGE_S and not _RISING_H <= first.hour < _BEDTIME_H
        early = span[0] < _EDGE_S and last.hour < _RISING_H
        quiet = wear.minutes.quiet[self._minutes_in(span)]
        return (late or early) and len(quiet) > 0 and bool(quiet.mean() >= _QUIET_SHARE)

    def _is_like_bed(self, span: Span) -> bool:
        return self._in_small_hours(span) or self._is_lying(span) or self._is_cut_short(span)

    def _is_night(self, span: Span) -> bool:
        length_s = span[1] - span[0]
        return (
            self._is_cut_short(span)
            or (length_s >= _LEAST_NIGHT_S and self._in_small_hours(span))
            or (length_s >= _LEAST_DAY_SLEEP_S and self._is_lying(span))
        )

    def _rank(self, night: list[Span]) -> float:
        return sum(end_s - start_s for start_s, end_s in night)
