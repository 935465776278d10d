"""The stage that reports falls, and the wearer's getting up. Angles are in quarters of a degree."""

from onbody_core.bearing import MEAN, NOW, UP
from onbody_core.compat import const, zeros
from onbody_core.events import FALL, RECOVERY
from onbody_core.fall_rules import AFTER, BEFORE, ERECT, LEVEL, PublishedRule, TrainedRule
from onbody_core.model import PUBLISHED
from onbody_core.pipeline import DOZE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.bearing import Bearing
    from onbody_core.events import Emit
    from onbody_core.model import Model
    from onbody_core.motion import Motion

_SAME_FALL_CS = const(500)
_ERECT_HOPS = const(6)
_WALK_HOPS = const(9)
_LONG_WALK_HOPS = const(60)  # This counts in any direction: the fall may have moved the strap.
_LAG = const(24)  # Samples of walking before the bearing counts a hop of it.


class Falls:
    def __init__(
        self, kernels: "Any", model: "Model", motion: "Motion", bearing: "Bearing", emit: "Emit"
    ) -> None:
        self._kernels = kernels
        self._motion = motion
        self._bearing = bearing
        self._emit = emit
        rule = PublishedRule if model.fall_rule == PUBLISHED else TrainedRule
        self._rule = rule(kernels, model, motion, bearing)
        self._has_posture = model.posture > 0
        self._upright = zeros("H", 5)  # As it was at the fall. Crawling can mislead the bearing.
        self._down = self._level = False
        self._erect = 0

    def step(self, t: int) -> int:
        if self._rule.fell(t):
            self._report(t)
        elif self._down:
            self._watch(t)
        return DOZE if self._bearing.calm else 8

    def finish(self, t: int) -> None:
        """Judge an impact that lacks only the last of its aftermath, taking that to be still."""
        self._motion.hold()
        for hop in range(t + 8, self._motion.count + 1, 8):
            if self._rule.fell(hop):
                self._report(hop)
        self._rule.restart()
        self._erect = 0

    def _report(self, t: int) -> None:
        rule, bearing = self._rule, self._bearing
        fell_cs = self._motion.time_cs(rule.impact)
        if bearing.fell_cs and fell_cs - bearing.fell_cs < _SAME_FALL_CS:
            return
        if not bearing.weight:
            bearing.guess(rule.vectors, BEFORE)
        if not self._down:
            self._kernels.direction(bearing.vectors, UP, 1, self._upright, 0)
        bearing.fell_cs = fell_cs
        self._down, self._erect = True, 0
        self._level = self._has_posture and self._tilt(rule.vectors, AFTER) > LEVEL
        self._emit(FALL, 0, fell_cs, self._motion.time_cs(t), (rule.peak_mg + 5) // 10)

    def _tilt(self, vectors: "Any", at: int) -> int:
        tilt: int = self._kernels.angle(vectors, at, self._upright, 0)
        return tilt

    def _watch(self, t: int) -> None:
        vectors, walked = self._bearing.vectors, self._bearing.walked
        if self._level:
            tilt = self._tilt(vectors, NOW if self._bearing.calm else MEAN)
            self._erect = self._erect + 1 if tilt < ERECT else 0
            if self._erect >= _ERECT_HOPS:
                self._level = False
                self._recover(0, t - 8 * self._erect)
        if walked >= _LONG_WALK_HOPS or (
            walked >= _WALK_HOPS and self._tilt(vectors, MEAN) < LEVEL - 15 * 4
        ):
            self._down = False
            self._recover(1, t - 8 * walked - _LAG)

    def _recover(self, label: int, t: int) -> None:
        fell_cs = self._bearing.fell_cs
        at_cs = max(self._motion.time_cs(t), fell_cs)
        self._emit(RECOVERY, label, at_cs, at_cs, at_cs - fell_cs)
