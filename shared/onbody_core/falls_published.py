"""Find falls by a published threshold rule, which needs no training."""

from onbody_core.compat import const
from onbody_core.falls import AFTER, BEFORE, FallRule

_PEAK_RADIUS = const(25)
_POSTURE_DEADLINE = const(100)  # 4 s.


class PublishedRule(FallRule):
    """Applies the threshold rule of Cippitelli and colleagues.

    1. The magnitude passes 3 g.
    2. Within 4 s, the tilt is within 20 degrees of horizontal for half a second.

    Their 0.5 Hz Butterworth filter is here a mean over 1 s, which cuts off at 0.44 Hz. Their
    camera's test of the pelvis is left out. Until upright is known, the direction before the impact
    stands in for it.
    """

    def restart(self) -> None:
        self.peak_mg = self._horizontal_hops = self._deadline = 0

    def fell(self, t: int) -> bool:
        """Return whether the hop that ends at sample `t` completes a fall."""
        if t > self._deadline:
            self.restart()
        impact = self.hardest(t - 8, t)
        peak_mg = self.mg_at(impact)
        if peak_mg > self.model.fall_trigger_mg:
            if not self.peak_mg:
                self.measure(impact - 56, impact - 28, BEFORE)
            if peak_mg > self.peak_mg or impact - self.impact > _PEAK_RADIUS:
                self.impact, self.peak_mg, self._deadline = (
                    impact,
                    peak_mg,
                    impact + _POSTURE_DEADLINE,
                )
        if not self.peak_mg:
            return False
        self.measure(t - 25, t, AFTER)
        if self.orientation.weight:
            tilt = self.orientation.tilt(self.vectors, AFTER)
        else:
            tilt = self._kernels.angle(self.vectors, BEFORE, self.vectors, AFTER)
        self._horizontal_hops = self._horizontal_hops + 1 if abs(tilt - 90 * 4) <= 20 * 4 else 0
        if self._horizontal_hops < 3:
            return False
        self._deadline = 0
        return True
