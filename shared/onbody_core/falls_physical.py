"""Find falls by their physics: a descent, an impact and a new posture.

1. An impact is a peak of magnitude over the model's trigger, and the greatest within 0.3 s.
2. It counts only if the sensor's tilt changes by 15 degrees, and the wearer does not walk on.
3. An MLP scores the speed gained in the descent, the impulse that stopped it, the changes of tilt
   and the movement before and after. A second MLP scores an impact that is cut short by a gap.
4. Context may excuse it: the sensor was dropped, was not being worn, or the wearer was at rest.

Stillness afterwards is not required, as many who fall try to get up at once.
"""

from onbody_core.compat import const
from onbody_core.events import AT_REST, DROPPED, NOT_WORN
from onbody_core.falls import AFTER, BEFORE, HORIZONTAL, SPAN, FallRule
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
HARDEST = const(37)
EARLIER_PEAK = const(38)
LATER_PEAK = const(39)
IMPACT_SPREAD = const(40)
SPEED = const(41)
LEAST = const(42)
IMPULSE = const(43)
MEAN_PEAK = const(44)
SHARPNESS = const(45)
JERK = const(46)
ROUGHNESS = const(47)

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
        self._last = 0  # Where the samples that the present impact is judged on end.
        self._rest = 0  # Still samples since the wearer last walked, less those of movement.
        self._still = 0  # Unbroken still samples. A long run of them outlasts some handling.
        self._moving = 0  # Samples since that run ended.

    def track(self, samples: int) -> None:
        orientation = self._orientation
        moved = 0 if orientation.still_hops else samples if samples <= 24 else 8
        if orientation.walking_hops >= _WALK_HOPS:
            self._rest = self._still = 0
            return
        self._rest = max(min(self._rest + samples - 2 * moved, _MAX_REST_SAMPLES), 0)
        self._still = min(self._still + samples - moved, _NOT_WORN_SAMPLES)
        self._moving += samples if self._moving else moved
        if self._moving > _HANDLING_SAMPLES or (moved and self._still < _NOT_WORN_SAMPLES):
            self._still = self._moving = 0

    def last_hop(self, ended: bool) -> int:
        orientation = self._orientation
        if not ended and (orientation.still_hops > 10 or orientation.walking_hops > 5):
            return 0
        return self._end() + POST_IMPACT + 7

    def fell(self, t: int) -> bool:
        if self._orientation.walking_hops >= _WALKS_ON_HOPS and t <= self._frontend.count:
            return False
        if not self.triggers(t) or self.rose():
            return False
        self.describe()
        model = self._model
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
        self.impact = impact = self.hardest(first, min(first + 8, end))
        if self.mg_at(impact) < self._model.fall_trigger_mg:
            return False
        self._last = min(impact + POST_IMPACT, end)
        if self.hardest(impact - _RADIUS, min(impact + _RADIUS + 1, end)) != impact:
            return False
        angle, vectors = self._kernels.angle, self.vectors
        self._span(-62, -30, BEFORE)
        self._span(42, POST_IMPACT, AFTER)
        if angle(vectors, BEFORE, vectors, AFTER) >= _LEAST_TURN:
            return True
        self._span(9, 22, SPAN)
        return bool(angle(vectors, BEFORE, vectors, SPAN) >= 2 * _LEAST_TURN)

    def describe(self) -> None:
        """Write the MLP's inputs to `values`, each from 0 to 1000. None depends on the mounting."""
        angle, vectors, values = self._kernels.angle, self.vectors, self.values
        for i in range(9):
            self._span(_EDGES[i], _EDGES[i + 1], SPAN)
            values[4 * i] = min(angle(vectors, SPAN, vectors, BEFORE), _RIGHT_ANGLE)
            values[4 * i + 1] = min(angle(vectors, SPAN, vectors, AFTER), _RIGHT_ANGLE)
            values[4 * i + 2] = min(vectors[SPAN + 3] >> 1, 1000)
            values[4 * i + 3] = log2_64ths(vectors[SPAN + 4] + 24)
        known = self._last - self.impact
        values[KNOWN] = log2_64ths(known)
        values[PEAK] = self._log_peak(0, 1)
        values[HARDEST] = self._log_peak(-25, 26)
        values[EARLIER_PEAK] = self._log_peak(-62, -25)
        values[LATER_PEAK] = self._log_peak(25, POST_IMPACT)
        self._span(-8, 9, SPAN)
        values[IMPACT_SPREAD] = log2_64ths(vectors[SPAN + 4] + 24)
        self._describe_samples(min(known, 13))

    def _describe_samples(self, known: int) -> None:
        """Write the features that need each sample, from 30 before the impact to `known` after."""
        frontend, values, lengths = self._frontend, self.values, self._spare
        at = self.impact - frontend.base - 30
        self._kernels.lengths(frontend.acc, 3 * at, 30 + known, lengths)
        # Speeds are sums of mg over samples. The greatest is that of the best run of them.
        speed = top_speed = impulse = top_impulse = peak = sharpness = jerk = roughness = 0
        least = 1000
        for i in range(30 + known):
            size, change = lengths[2 * i], lengths[2 * i + 1]
            if i <= 30:
                speed = max(speed + 1000 - size, 0)
                top_speed, least = max(top_speed, speed), min(least, size)
            if i >= 18:
                impulse = max(impulse + size - 1000, 0)
                top_impulse = max(top_impulse, impulse)
                sharpness += max(frontend.peaks[at + i] - size, 0)
                roughness += change
                if 27 <= i <= 34:
                    peak, jerk = max(peak, size), max(jerk, change)
        values[SPEED], values[LEAST] = min(top_speed >> 4, 1000), least
        values[IMPULSE] = min(top_impulse >> 4, 1000)
        values[MEAN_PEAK] = log2_64ths(min(peak, 4000) + 1)
        values[SHARPNESS] = log2_64ths((sharpness >> 4) + 6)
        values[JERK] = log2_64ths(min(jerk, 4000) + 100)
        values[ROUGHNESS] = log2_64ths(roughness // (12 + known) + 10)

    def _excuse(self, margin: int) -> int:
        """Return why an impact that passed the threshold by `margin` is no fall, or -1.

        Context only asks for more evidence, as people do fall out of bed. A trunk that is known to
        have been upright is not in one.
        """
        model, orientation = self._model, self._orientation
        doubts = (self._rest >= _REST_SAMPLES) + (self._rest >= _LONG_REST_SAMPLES)
        if margin >= doubts * model.fall_rest_margin:
            return -1
        if self._still >= _NOT_WORN_SAMPLES:
            return NOT_WORN
        known = model.posture and orientation.weight > 1
        return -1 if known and orientation.tilt(self.vectors, BEFORE) < HORIZONTAL else AT_REST

    def _was_dropped(self) -> bool:
        """Return whether the samples around the impact hold the free fall of a loose sensor.

        A falling body keeps turning and loading its sensor. One that falls alone shows three signs:
        it weighs next to nothing, steadily, and for long. Two will do if it then lies dead still.
        """
        frontend, lengths = self._frontend, self._spare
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
        first, last = max(self.impact + first, 0), self.impact + last
        if last > self._last:
            first, last = min(first, self._last - 5), self._last
        self.measure(first, max(last, 8), at)

    def _log_peak(self, first: int, last: int) -> int:
        last = min(max(self.impact + last, 1), self._last)
        peak = self.mg_at(self.hardest(min(max(self.impact + first, 0), last - 1), last))
        return log2_64ths(max(min(peak, _CLIP_MG), 1000))
