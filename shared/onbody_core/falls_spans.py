"""Find falls by the trained rule of models of versions 2 and 3. No new model has it."""

from onbody_core.compat import const
from onbody_core.falls import AFTER, BEFORE, SPAN, FallRule

# Spans of samples around an impact: short through the descent and the peak, long before and after.
_EDGES = (-56, -40, -28, -18, -11, -6, -2, 3, 8, 15, 25, 38, 54, 72)
_POST_IMPACT = const(72)
_PEAK_RADIUS = const(25)  # An impact is the hardest within this many samples on each side.
_CLIP_MG = const(4000)  # Harder impacts all look alike, so a sensor that clips here will do.


class SpanRule(FallRule):
    """Scores each impact with an MLP.

    1. An impact is a peak of magnitude over the model's trigger, and the greatest within 1 s.
    2. It is dropped if the wearer moves much afterwards, or has gone from lying to upright.
    3. The MLP scores the tilt, magnitude and spread of 13 spans around it, and its peaks.
    """

    def fell(self, t: int) -> bool:
        """Return whether the hop whose post-impact window ends at sample `t` holds a fall."""
        model = self.model
        if not self._triggers(t) or self.vectors[AFTER + 4] > model.fall_restless_mg:
            return False
        if self.rose():
            return False
        self._describe()
        return self.logit(model.fall_layers) >= model.fall_threshold

    def _triggers(self, t: int) -> bool:
        """Return whether the hop whose post-impact window ends at sample `t` holds an impact."""
        if t < _POST_IMPACT + 8 + _PEAK_RADIUS:
            return False
        peaks, base = self._frontend.peaks, self._frontend.base  # This runs at every hop.
        at = self._kernels.argmax(peaks, t - _POST_IMPACT - 8 - base, t - _POST_IMPACT - base)
        self.impact = impact = at + base
        self.peak_mg = peaks[at]
        if (
            self.peak_mg < self.model.fall_trigger_mg
            or self.hardest(impact - _PEAK_RADIUS, impact + _PEAK_RADIUS + 1) != impact
        ):
            return False
        self.measure(impact - 56, impact - 28, BEFORE)
        self.measure(impact + 38, impact + _POST_IMPACT, AFTER)
        return True

    def _describe(self) -> None:
        """Write the MLP's inputs, each from 0 to 1000. None depends on the mounting."""
        angle, impact = self._kernels.angle, self.impact
        vectors, values = self.vectors, self.values
        for i in range(13):
            self.measure(impact + _EDGES[i], impact + _EDGES[i + 1], SPAN)
            spread = vectors[SPAN + 4]
            values[4 * i] = angle(vectors, SPAN, vectors, BEFORE)
            values[4 * i + 1] = angle(vectors, SPAN, vectors, AFTER)
            values[4 * i + 2] = min(vectors[SPAN + 3] >> 1, 1000)
            values[4 * i + 3] = min(3 * spread, 240 + (spread >> 1), 1000)
        values[52] = angle(vectors, BEFORE, vectors, AFTER)
        values[53] = min(self.peak_mg, _CLIP_MG) >> 2
        values[54] = min(self.mg_at(self.hardest(impact - _PEAK_RADIUS, impact - 6)), _CLIP_MG) >> 2
        values[55] = min(self.mg_at(self.hardest(impact + 8, impact + _PEAK_RADIUS)), _CLIP_MG) >> 2
