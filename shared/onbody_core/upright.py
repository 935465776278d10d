"""Learn the upright direction from the gait that the detector confirms.

1. A look takes the direction and the detector's verdict of the 0.6 to 1 s since the last look.
2. Looks that find gait in one direction make a run. A run under 2.6 s counts for nothing.
3. Gait that agrees with upright is averaged into it. Other gait builds up a rival direction.
4. The rival takes over once it has more gait than upright has, or 20 s with 8 s of that unbroken.
   Gait that agrees with upright ends it. Other vigorous movement in its direction wears it down,
   as that is where the detector's mistakes come from.

Angles are in quarters of a degree, and amounts of gait are in samples.
"""

from onbody_core.compat import const, ptr16, zeros
from onbody_core.detector import CYCLE, LAG, RUN, WALK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.detector import GaitDetector
    from onbody_core.frontend import Frontend
    from onbody_core.thigh_postures import ThighPostures

# Offsets of the directions in `vectors`.
LOOK = const(0)
GAIT = const(5)  # The last few seconds of the run.
RIVAL = const(10)
FORMER = const(15)  # Upright, before the last rival took over.

MIN_RUN = const(64)
LIKELY = const(8 * 25)
SURE = const(20 * 25)
_MAX_EVIDENCE = const(60 * 25)  # Upright follows about the last minute of gait.
_SAME_RUN = const(30 * 4)
_AGREEMENT = const(40 * 4)  # Climbing stairs tilts a thigh's mean by up to about 30 degrees.
_VIGOROUS_MG = const(150)


def blend(kernels: "Any", into: ptr16, i: int, other: ptr16, j: int, part: int, whole: int) -> None:
    """Move the direction at `into[i]` towards that at `other[j]`, by `part / whole` of the way."""
    half = whole >> 1
    into[i] += ((other[j] - into[i]) * part + half) // whole
    into[i + 1] += ((other[j + 1] - into[i + 1]) * part + half) // whole
    into[i + 2] += ((other[j + 2] - into[i + 2]) * part + half) // whole
    kernels.direction(into, i, 1, into, i)


class UprightLearner:
    """Keeps the direction at `up[at]` upright, and passes each look on to any `listener`.

    `evidence` and `rival` are how much gait each direction has, and `run` is the length of the
    present run. `moves` counts the times that a rival has replaced a likely upright.
    """

    def __init__(
        self, kernels: "Any", frontend: "Frontend", detector: "GaitDetector", up: ptr16, at: int
    ) -> None:
        self._kernels = kernels
        self._frontend = frontend
        self.detector = detector
        self.up, self._at = up, at
        self.vectors = zeros("H", 20)
        self.listener: ThighPostures | None = None
        self.evidence = self.former_evidence = self.rival = self.moves = self.run = 0
        self._rival_run = self._credited = self._looked = 0

    def step(self, t: int) -> None:
        """Look as far as the detector has judged by sample `t`, if a look is due."""
        if t - LAG - self._looked >= 16:
            self._look(t - LAG)

    def finish(self, t: int) -> None:
        """Look at all that is left before sample `t`. The next sample is sample 0."""
        self.step(t)
        while t - self._looked >= 16:
            self._look(self._looked + 16)
        self._looked = self.run = 0

    def has_rival(self) -> bool:
        """Return whether there is enough gait in another direction to put upright in doubt."""
        return self.rival >= LIKELY and self._rival_run >= LIKELY

    def is_settled(self) -> bool:
        """Return whether upright is likely, and not in doubt."""
        return self.evidence >= LIKELY and not self.has_rival()

    def in_gait(self) -> bool:
        """Return whether the present run is long enough to count."""
        return self.run >= MIN_RUN

    def turn_since_look(self, vectors: ptr16, at: int) -> int:
        """Return the angle from the last look's direction to that at `vectors[at]`."""
        turn: int = self._kernels.angle(vectors, at, self.vectors, LOOK)
        return turn

    def _look(self, last: int) -> None:
        frontend, vectors, angle = self._frontend, self.vectors, self._kernels.angle
        length, self._looked = last - self._looked, last
        if length > 24:  # The stages were idle, as the wearer was still.
            length = 24
        first = last - length
        middle = last - (length >> 1) - frontend.base
        self._kernels.direction(frontend.acc, 3 * (middle - 16), 32, vectors, LOOK)
        activity = self.detector.activity(first, last - 1)
        agreed = False
        if WALK <= activity <= RUN:
            if not self.run or angle(vectors, LOOK, vectors, GAIT) > _SAME_RUN:
                self.run = self._credited = 0
            self.run += length
            whole = self.run if self.run < 2 * MIN_RUN else 2 * MIN_RUN
            blend(self._kernels, vectors, GAIT, vectors, LOOK, length, whole)
            if self.run - self._credited >= MIN_RUN:
                agreed = self._credit(self.run - self._credited)
                self._credited = self.run
        else:
            self.run = 0
            if activity == CYCLE or vectors[LOOK + 4] > _VIGOROUS_MG:
                self._doubt(length, activity == CYCLE)
        if self.listener is not None:
            self.listener.look(first, last, agreed)

    def _credit(self, length: int) -> bool:
        """Count that much of the run for upright or the rival. Return whether it is upright's."""
        kernels, vectors = self._kernels, self.vectors
        up, at = self.up, self._at
        if not self.evidence or kernels.angle(vectors, GAIT, up, at) < _AGREEMENT:
            self.evidence = min(self.evidence + length, _MAX_EVIDENCE)
            blend(kernels, up, at, vectors, GAIT, length, self.evidence)
            self.rival = 0
            return True
        if not self.rival or kernels.angle(vectors, GAIT, vectors, RIVAL) >= _AGREEMENT:
            self.rival = self._rival_run = 0
        self.rival = min(self.rival + length, _MAX_EVIDENCE)
        self._rival_run = max(self._rival_run, self.run)
        blend(kernels, vectors, RIVAL, vectors, GAIT, length, self.rival)
        likely = self.evidence >= LIKELY
        if self.rival < min(self.evidence, SURE) or (likely and not self.has_rival()):
            return False
        kernels.direction(up, at, 1, vectors, FORMER)
        kernels.direction(vectors, RIVAL, 1, up, at)
        self.former_evidence, self.evidence, self.rival = self.evidence, self.rival, 0
        self.moves += likely
        return True

    def _doubt(self, length: int, cycling: bool) -> None:
        """Count vigorous movement that is not gait against an unsure direction that it shares."""
        angle, vectors = self._kernels.angle, self.vectors
        if self.rival and angle(vectors, LOOK, vectors, RIVAL) < _AGREEMENT:
            self.rival = max(self.rival - length, 0)
        unsure = cycling and 0 < self.evidence < SURE
        if unsure and angle(vectors, LOOK, self.up, self._at) < _SAME_RUN:
            self.evidence = max(self.evidence - length, 0)
