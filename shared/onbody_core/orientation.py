"""Track stillness and walking, and calibrate the upright direction from walking.

The mounting is unknown, but people walk upright:

1. A hop of 0.32 s is still if its acceleration spreads little.
2. The wearer walks if the means of the hops sway while the mean of the last four keeps its
   direction.
3. Upright is the running mean of gravity's direction in walking. A direction that disagrees
   replaces it only after a longer walk.

A model with a gait detector leaves step 3 to `upright`, as fidgeting and cycling sway too.
Angles are in quarters of a degree.
"""

from onbody_core.compat import const, ptr16, zeros
from onbody_core.frontend import IDLE_SAMPLES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.detector import GaitDetector
    from onbody_core.frontend import Frontend
    from onbody_core.gait import Gait

# Offsets of the directions in `vectors`.
NOW = const(0)  # The last hop.
MEAN = const(5)  # The last four. It is kept up only while the wearer moves.
UP = const(10)
_EARLIER = const(15)  # What MEAN was at each of the last three hops, in turn.

_STILL_MG = const(25)
_SWAY_MG = const(45)  # Between hops, which a tremor or a vehicle's buzz hardly moves.
_WALK_HOPS = const(6)
_IDLE_HOPS = const(11)  # By then any impact has been judged.
_AGREEMENT = const(35 * 4)
_TURNED = const(10 * 4)
_OVERRULE_HOPS = const(24)
_MAX_WEIGHT = const(64)  # Upright follows about the last two minutes of walking.


class Orientation:
    """Runs the first stage of each hop, whose results the fall and transfer stages read.

    `still_hops` and `walking_hops` count consecutive hops. `drift` is how far the mean direction
    has turned in the last second. `weight` is the evidence for upright: 0 for none, 1 for a guess,
    more from walking. `fell_cs` is when the last fall was.
    """

    def __init__(
        self,
        kernels: "Any",
        frontend: "Frontend",
        thigh: bool,
        gait: "Gait | None",
        detector: "GaitDetector | None" = None,
    ) -> None:
        self._kernels = kernels
        self._frontend = frontend
        self._gait = gait
        self.detector = detector
        self._max_drift = 12 * 4 if thigh else 7 * 4  # A leg's mean wanders with its stride.
        self.vectors = zeros("H", 30)
        self.still = zeros("H", 3)
        self._hop_variances = [0] * 4
        self.weight = self.fell_cs = 0
        self.learner = None
        if detector is not None:
            from onbody_core.upright import UprightLearner

            self.learner = UprightLearner(kernels, frontend, detector, self.vectors, UP)
        self.finish(0)

    def finish(self, t: int) -> None:
        """Forget the recent movement, but keep upright."""
        if self.learner is not None:
            self.learner.finish(t)
            self._weigh(self.learner.evidence)
        self.still_hops = self.walking_hops = self.drift = self.t = 0
        for i in range(4):
            self._hop_variances[i] = 0

    def tilt(self, vectors: ptr16, at: int) -> int:
        """Return the angle from upright of the direction at `vectors[at]`."""
        tilt: int = self._kernels.angle(vectors, at, self.vectors, UP)
        return tilt

    def guess(self, vectors: ptr16, at: int) -> None:
        """Take that direction for upright, until walking says otherwise."""
        self._kernels.direction(vectors, at, 1, self.vectors, UP)
        self.weight = 1

    def step(self, t: int) -> int:
        """Process the hop that ends at `t`, and return how many samples the next may wait."""
        direction, vectors, acc = self._kernels.direction, self.vectors, self._frontend.acc
        if (learner := self.learner) is not None:
            learner.step(t)
            if not (learner.evidence and self.weight == 2):
                self._weigh(learner.evidence)
        end = 3 * (t - self._frontend.base)
        skipped, self.t = t - self.t > 8 and self.walking_hops, t
        earlier = _EARLIER + 5 * (t % 3)
        direction(acc, end - 3 * 8, 8, vectors, NOW)
        spread, variances = vectors[NOW + 4], self._hop_variances
        variances[t >> 3 & 3] = spread * spread >> 2
        if spread < _STILL_MG:
            self.still_hops += 1
            self.walking_hops = 0
            for axis in range(3):
                vectors[earlier + axis] = vectors[axis]
                self.still[axis] = acc[end - 3 + axis]
            if self.still_hops <= _IDLE_HOPS:
                return 8
            # The learner looks behind, so it has yet to see a jump from one stillness to another.
            behind = learner is not None and learner.turn_since_look(vectors, NOW) > _TURNED
            return 8 if behind else IDLE_SAMPLES
        direction(acc, end - 3 * 32, 32, vectors, MEAN)
        self.still_hops = 0
        self.drift = self._kernels.angle(vectors, MEAN, vectors, earlier)
        vectors[earlier] = vectors[MEAN]
        vectors[earlier + 1] = vectors[MEAN + 1]
        vectors[earlier + 2] = vectors[MEAN + 2]
        spread = vectors[MEAN + 4]
        within = variances[0] + variances[1] + variances[2] + variances[3]
        sway = spread * spread >> 2 if skipped else spread * spread - within
        if sway > _SWAY_MG * _SWAY_MG and self.drift < self._max_drift and t > 32:
            self.walking_hops += 3 if skipped else 1
            if not self.walking_hops % _WALK_HOPS:
                if learner is None:
                    self._calibrate(t)
                return 24  # In steady walking, every third hop is enough.
            return 24 if skipped else 8
        self.walking_hops = 0
        return 8

    def first_movement(self, first: int, last: int) -> int:
        """Return the first of those samples at which a still wearer has moved, or else `last`."""
        base = self._frontend.base
        at: int = self._kernels.first_movement(
            self._frontend.acc, 3 * (first - base), 3 * (last - base), self.still
        )
        return at // 3 + base

    def _weigh(self, evidence: int) -> None:
        if evidence or self.weight > 1:
            self.weight = 2 if evidence else 0

    def _calibrate(self, t: int) -> None:
        """Average the direction of this walking into upright, or replace upright with it."""
        vectors, frontend = self.vectors, self._frontend
        if self.weight > 1 and self.tilt(vectors, MEAN) < _AGREEMENT:
            self.weight = weight = min(self.weight + 1, _MAX_WEIGHT)
            for i in range(UP, UP + 3):
                vectors[i] += (vectors[i + MEAN - UP] - vectors[i] + (weight >> 1)) // weight
            self._kernels.direction(vectors, UP, 1, vectors, UP)
        elif self.weight < 3 or (
            # The strap has moved. Or the wearer is cycling, which only the gait stage can tell.
            self.walking_hops >= _OVERRULE_HOPS
            and (not self._gait or self._gait.advance(t + frontend.ready - frontend.count))
        ):
            self.guess(vectors, MEAN)
            self.weight = 2
