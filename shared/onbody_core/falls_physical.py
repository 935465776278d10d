"""Find falls by their physics: a descent, an impact and a new posture.

1. An impact is a peak of magnitude over the model's trigger, and the greatest within 0.3 s.
2. It counts only if the sensor's tilt changes by 15 degrees, and the wearer does not walk on.
3. An MLP scores the speed gained in the descent, the impulse that stopped it, the changes of tilt
   and the movement before and after. A second MLP scores an impact that is cut short by a gap.
4. Context may excuse it: the sensor was dropped, was not being worn, or the wearer was at rest.

Stillness afterwards is not required, as many who fall try to get up at once.
"""

from onbody_core.compat import const, zeros
from onbody_core.events import AT_REST, DROPPED, NOT_WORN
from onbody_core.falls import AFTER, BEFORE, HORIZONTAL, JUDGED_HOPS, SPAN, FallRule
from onbody_core.fixedpoint import log2_64ths

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.frontend import Frontend
    from onbody_core.model import Model
    from onbody_core.orientation import Orientation

# Spans of samples around an impact: short through the descent and the peak, long before and after.
# Each gives four features: its tilts from the first and the last, its magnitude and its spread.
_EDGES = (-62, -30, -18, -10, -4, 3, 9, 22, 42, 72)
POST_IMPACT = const(72)
_PRE_IMPACT = const(20)  # The fewest samples before an impact that it can be judged on.
_RADIUS = const(8)
_LEAST_TURN = const(15 * 4)
_RIGHT_ANGLE = const(90 * 4)  # A greater turn is no more like a fall. People roll over in bed.
_CLIP_MG = const(8000)
_WALKS_ON_HOPS = const(4)  # Whoever walks steadily so soon after an impact has not fallen.

# The other features follow the spans'.
KNOWN = const(0)  # Samples from the impact on. The first span has no tilt from itself.
PEAK = const(36)
_HARDEST = const(37)
_EARLIER_PEAK = const(38)
_LATER_PEAK = const(39)
IMPACT_SPREAD = const(40)
SPEED = const(41)
_LEAST = const(42)
IMPULSE = const(43)
_MEAN_PEAK = const(44)
_SHARPNESS = const(45)
_JERK = const(46)
_ROUGHNESS = const(47)
# These are logarithms, as is sharpness, which may pass 16 bits until it is one.
_LOGS = bytes(
    (
        KNOWN,
        PEAK,
        _HARDEST,
        _EARLIER_PEAK,
        _LATER_PEAK,
        IMPACT_SPREAD,
        _MEAN_PEAK,
        _JERK,
        _ROUGHNESS,
    )
)
_LOGS += bytes(range(3, 36, 4))  # The spans' spreads.

_WALK_HOPS = const(9)
_REST_SAMPLES = const(20 * 25)
_LONG_REST_SAMPLES = const(4 * 60 * 25)
_MAX_REST_SAMPLES = const(6 * 60 * 25)
_NOT_WORN_SAMPLES = const(15 * 60 * 25)
_HANDLING_SAMPLES = const(12 * 25)

_FREE_FALL_MG = const(300)
_WEIGHTLESS_MG = const(130)
_STEADY_MG = const(70)  # From one sample to the next.
_DEAD_STILL_MG = const(20)


class PhysicalRule(FallRule):
    """Applies the module's steps, to the impacts in the hop that ended POST_IMPACT samples ago."""

    WAIT = 24

    def __init__(
        self, kernels: "Any", model: "Model", frontend: "Frontend", orientation: "Orientation"
    ) -> None:
        super().__init__(kernels, model, frontend, orientation)
        self.sums = zeros("I", 7)
        self._last = 0  # Where the samples that the present impact is judged on end.
        self.rest = 0  # Still samples since the wearer last walked, less those of movement.
        self.still = 0  # Unbroken still samples. A long run of them outlasts some handling.
        self.moving = 0  # Samples since that run ended.

    def track(self, samples: int) -> None:
        orientation = self.orientation
        moved = 0 if orientation.still_hops else samples if samples <= 24 else 8
        if orientation.walking_hops >= _WALK_HOPS:
            self.rest = self.still = 0
            return
        rest, still = self.rest + samples - 2 * moved, self.still + samples - moved
        self.rest = 0 if rest < 0 else rest if rest < _MAX_REST_SAMPLES else _MAX_REST_SAMPLES
        self.still = still if still < _NOT_WORN_SAMPLES else _NOT_WORN_SAMPLES
        self.moving += samples if self.moving else moved
        if self.moving > _HANDLING_SAMPLES or (moved and self.still < _NOT_WORN_SAMPLES):
            self.still = self.moving = 0

    def last_hop(self, ended: bool) -> int:
        orientation = self.orientation
        if not ended and (orientation.still_hops > JUDGED_HOPS or orientation.walking_hops > 5):
            return 0
        return self._end() + POST_IMPACT + 7

    def next_hop(self, hop: int, last: int) -> int:
        frontend = self._frontend
        count = frontend.count
        if last <= count and self.orientation.walking_hops >= _WALKS_ON_HOPS:
            return last + 8
        first, end, base = hop - POST_IMPACT - 8, last - POST_IMPACT, frontend.base
        if end > count:
            end = count
        if first < end:
            least = self.model.fall_trigger_mg
            first = self._kernels.first_peak(frontend.peaks, first - base, end - base, least) + base
        return (first & -8) + POST_IMPACT + 8 if first < end else last + 8

    def fell(self, t: int) -> bool:
        if self.orientation.walking_hops >= _WALKS_ON_HOPS and t <= self._frontend.count:
            return False
        if not self.triggers(t) or self.rose():
            return False
        self.describe()
        model = self.model
        whole = self._last == self.impact + POST_IMPACT
        margin = self.logit(model.fall_layers if whole else model.cut_layers) - model.fall_threshold
        if margin < 0:
            return False
        self.excuse = DROPPED if self._was_dropped() else self._excuse(margin)
        self.impact = self.hardest(self.impact, min(self.impact + 50, self._last))
        self.peak_mg = self.mg_at(self.impact)
        return True

    def triggers(self, t: int, end: int = 0) -> bool:
        """Return whether that hop completes an impact with a turn. Training may set the `end`."""
        first = t - POST_IMPACT - 8
        if first < _PRE_IMPACT:
            return False
        end = end or self._end()
        self.impact = impact = self.hardest(first, first + 8 if first + 8 < end else end)
        if self.mg_at(impact) < self.model.fall_trigger_mg:
            return False
        self._last = impact + POST_IMPACT if impact + POST_IMPACT < end else end
        last = impact + _RADIUS + 1
        if self.hardest(impact - _RADIUS, last if last < end else end) != impact:
            return False
        angle, vectors = self._kernels.angle, self.vectors
        self._span(-62, -30, BEFORE)
        self._span(42, POST_IMPACT, AFTER)
        if angle(vectors, BEFORE, vectors, AFTER) >= _LEAST_TURN:
            return True
        self._span(9, 22, SPAN)
        turn: int = angle(vectors, BEFORE, vectors, SPAN)
        return turn >= 2 * _LEAST_TURN

    def describe(self) -> None:
        """Write the MLP's inputs to `values`, each from 0 to 1000. None depends on the mounting."""
        angle, vectors, values = self._kernels.angle, self.vectors, self.values
        for i in range(9):  # On a board, `min` would cost more than the rest of this loop.
            self._span(_EDGES[i], _EDGES[i + 1], SPAN)
            turn = angle(vectors, SPAN, vectors, BEFORE)
            values[4 * i] = turn if turn < _RIGHT_ANGLE else _RIGHT_ANGLE
            turn = angle(vectors, SPAN, vectors, AFTER)
            values[4 * i + 1] = turn if turn < _RIGHT_ANGLE else _RIGHT_ANGLE
            size = vectors[SPAN + 3] >> 1
            values[4 * i + 2] = size if size < 1000 else 1000
            values[4 * i + 3] = vectors[SPAN + 4] + 24
        known = self._last - self.impact
        values[KNOWN] = known
        values[PEAK] = self._peak(0, 1)
        values[_HARDEST] = self._peak(-25, 26)
        values[_EARLIER_PEAK] = self._peak(-62, -25)
        values[_LATER_PEAK] = self._peak(25, POST_IMPACT)
        self._span(-8, 9, SPAN)
        values[IMPACT_SPREAD] = vectors[SPAN + 4] + 24
        self._describe_samples(known if known < 13 else 13)
        self._kernels.log_values(values, _LOGS, len(_LOGS))

    def _describe_samples(self, known: int) -> None:
        """Write the features that need each sample, from 30 before the impact to `known` after."""
        frontend, values, lengths = self._frontend, self.values, self.spare
        sums = self.sums
        at = self.impact - frontend.base - 30
        self._kernels.lengths(frontend.acc, 3 * at, 30 + known, lengths)
        self._kernels.sum_impact(lengths, 30 + known, frontend.peaks, at, sums)
        speed, impulse = sums[0] >> 4, sums[2] >> 4
        peak, jerk = sums[3], sums[4]
        values[SPEED], values[_LEAST] = speed if speed < 1000 else 1000, sums[1]
        values[IMPULSE] = impulse if impulse < 1000 else 1000
        values[_MEAN_PEAK] = (peak if peak < 4000 else 4000) + 1
        values[_JERK] = (jerk if jerk < 4000 else 4000) + 100
        values[_SHARPNESS] = log2_64ths((sums[5] >> 4) + 6)
        values[_ROUGHNESS] = sums[6] // (12 + known) + 10

    def _excuse(self, margin: int) -> int:
        """Return why an impact that passed the threshold by `margin` is no fall, or -1.

        Context only asks for more evidence, as people do fall out of bed. A trunk that is known to
        have been upright is not in one.
        """
        model, orientation = self.model, self.orientation
        doubts = (self.rest >= _REST_SAMPLES) + (self.rest >= _LONG_REST_SAMPLES)
        if margin >= doubts * model.fall_rest_margin:
            return -1
        if self.still >= _NOT_WORN_SAMPLES:
            return NOT_WORN
        known = model.posture and orientation.weight > 1
        return -1 if known and orientation.tilt(self.vectors, BEFORE) < HORIZONTAL else AT_REST

    def _was_dropped(self) -> bool:
        """Return whether the samples around the impact hold the free fall of a loose sensor.

        A falling body keeps turning and loading its sensor. One that falls alone shows three signs:
        it weighs next to nothing, steadily, and for long. Two will do if it then lies dead still.
        """
        frontend, lengths = self._frontend, self.spare
        self.measure(self._last - 12, self._last, SPAN)
        needed = 2 if self.vectors[SPAN + 4] < _DEAD_STILL_MG else 3
        run, least, steadiest = 0, _FREE_FALL_MG, _FREE_FALL_MG
        for t in range(max(self.impact - 62, 0), self._last):
            self._kernels.lengths(frontend.acc, 3 * (t - frontend.base), 1, lengths)
            if lengths[0] >= _FREE_FALL_MG:
                run, least, steadiest = 0, _FREE_FALL_MG, _FREE_FALL_MG
                continue
            run, least, steadiest = run + 1, min(least, lengths[0]), min(steadiest, lengths[1])
            signs = (least < _WEIGHTLESS_MG) + (steadiest < _STEADY_MG) + (run >= 4)
            if run >= 3 and signs >= needed:  # From 10 cm, a fall lasts 3.6 samples.
                return True
        return False

    def _end(self) -> int:
        """Return where the real samples end. The front end may have padded them."""
        frontend = self._frontend
        return (frontend.stop_cs - frontend.origin_cs) >> 2 if frontend.stop_cs else frontend.count

    def _span(self, first: int, last: int, at: int) -> None:
        """Measure a span from the impact. One that lacks samples takes the nearest that exist."""
        frontend, impact, end = self._frontend, self.impact, self._last
        first, last = impact + first if impact + first > 0 else 0, impact + last
        if last > end:
            first, last = first if first < end - 5 else end - 5, end
        count = (last if last > 8 else 8) - first
        self._kernels.direction(frontend.acc, 3 * (first - frontend.base), count, self.vectors, at)

    def _peak(self, first: int, last: int) -> int:
        impact, end = self.impact, self._last
        first, last = impact + first, impact + last
        last = 1 if last < 1 else last if last < end else end
        first = 0 if first < 0 else first if first < last else last - 1
        peaks, base = self._frontend.peaks, self._frontend.base
        peak: int = peaks[self._kernels.argmax(peaks, first - base, last - base)]
        return 1000 if peak < 1000 else peak if peak < _CLIP_MG else _CLIP_MG
