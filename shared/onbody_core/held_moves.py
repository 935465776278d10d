"""Hold moves until confirmed gait has shown upright, for a model that has a gait detector.

- When the queue fills, the least move is forgotten and the rests on each side of it are joined. So
  hours of fidgeting fit, and are named after the first walk.
- A rest that must leave the queue before upright is known is reported as unknown.
- Moves also wait while the wearer is far from upright, as the sensor may have been moved.

At the thigh only the transfers are reported from here. Angles are in quarters of a degree.
"""

from onbody_core.compat import const, ptr16
from onbody_core.events import POSTURE, RESTING
from onbody_core.posture import (
    CHAIR_CM,
    END,
    FIELDS,
    FLAGS,
    LYING,
    MOVE_SLOTS,
    REST,
    RISE,
    SITTING,
    STANDS,
    START,
    TRUNK_LIES,
    UNKNOWN,
    UPRIGHT,
    WAIT_CS,
    PostureClassifier,
)
from onbody_core.upright import FORMER, LIKELY

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.events import Emit
    from onbody_core.orientation import Orientation

_ALIKE = const(45 * 4)
_SURE_CHAIR_CM = const(25)  # Fidgeting can seem to gain a chair's least height, but seldom this.
_STOOP_CS = const(1500)  # A trunk that stays tilted for longer is seated, whatever went before.
_BRIEF_CS = const(1000)
_LONG_REST_CS = const(30_000)  # Nobody stands this long without a step.


class HeldMoves(PostureClassifier):
    """Classifies moves as its base does, but later. `voted` says that transfers chose upright."""

    def __init__(
        self, kernels: "Any", thigh: bool, orientation: "Orientation", emit: "Emit"
    ) -> None:
        super().__init__(kernels, thigh, orientation, emit)
        self.learner: Any = orientation.learner
        self.voted = False
        self._seen_moves = 0
        self._cleared = 0  # So many of the oldest moves are known to share upright.
        self._checked = 0  # So many have been looked at for that.

    def add(
        self, vectors: ptr16, rest: int, start: int, end: int, rate: int, rise: int, flags: int
    ) -> None:
        """Queue a move, as the base does, but first try to make room by forgetting a small one."""
        if not self.waiting:
            self._seen_moves = self.learner.moves
        elif self.waiting == MOVE_SLOTS and not (self._cleared or self._merge(CHAIR_CM)):
            self._merge(_SURE_CHAIR_CM)
        PostureClassifier.add(self, vectors, rest, start, end, rate, rise, flags)

    def release(self, now_cs: int) -> None:
        """Classify the moves that are old enough, as far as the last that is near upright."""
        learner = self.learner
        if learner.moves != self._seen_moves:
            self._seen_moves = learner.moves
            self._skip_moved()
        if learner.evidence < LIKELY:
            return
        while self._checked < self.waiting:
            at = 10 * self._slot(self._checked)
            self._checked += 1
            if self._tilt(at) < STANDS or self._tilt(at + 5) < STANDS:
                self._cleared = self._checked
        while self._cleared and now_cs - self.moves[FIELDS * self.front + END] >= WAIT_CS:
            self._classify_oldest()

    def vote(self) -> None:
        """Let the transfers choose upright, unless there has been gait."""
        self._guess_upright()

    def peek(self, vectors: ptr16, rest: int, end: int) -> None:
        """Report as RESTING this rest and then each that waits, newest first. Change nothing."""
        self._peek_rest(vectors, 0, rest, end, self.waiting)
        for i in range(self.waiting - 1, -1, -1):
            slot = self._slot(i)
            rest, end = self.moves[FIELDS * slot + REST], self.moves[FIELDS * slot + START]
            self._peek_rest(self.vectors, 10 * slot, rest, end, i)

    def _peek_rest(self, vectors: ptr16, at: int, rest: int, end: int, after: int) -> None:
        """Report the rest that follows so many of the waiting moves."""
        if rest < 0:
            return
        tilt = self.orientation.tilt(vectors, at)
        posture, stood = self.posture, self._stands
        for i in range(after):
            at = FIELDS * self._slot(i)
            if self.moves[at + FLAGS] & 2:
                posture = UPRIGHT
            if abs(self.moves[at + RISE]) >= CHAIR_CM:
                posture = UPRIGHT if self.moves[at + RISE] > 0 else SITTING
        posture = LYING if tilt > TRUNK_LIES else UPRIGHT if posture == LYING else posture
        self._emit_rest(RESTING, posture if self._knows() else UNKNOWN, stood, rest, end, tilt)

    def _knows(self) -> bool:
        # On the trunk, the direction before a fall will do, so that staying down shows as lying.
        return self.voted or self.orientation.weight > self.thigh

    def _tilt(self, at: int) -> int:
        return self.orientation.tilt(self.vectors, at)

    def _slot(self, i: int) -> int:
        return (self.front + i) % MOVE_SLOTS

    def _rest_cs(self, i: int) -> int:
        """Return how long the rest before waiting move `i` lasted."""
        at = FIELDS * self._slot(i)
        rest = self.moves[at + REST]
        return self.moves[at + START] - rest if rest >= 0 and i < self.waiting else 0

    def _emit_rest(
        self, kind: int, posture: int, stood: bool, start: int, end: int, tilt: int
    ) -> None:
        if not self.thigh:
            stood = stood and (tilt < STANDS or end - start < _STOOP_CS)
            tilt = 0 if posture == UNKNOWN else tilt
            PostureClassifier._emit_rest(self, kind, posture, stood, start, end, tilt)

    def _vote_of(self, i: int) -> int:
        """Leave out a move whose standing end is a long rest: it was a turn in bed."""
        rise = PostureClassifier._vote_of(self, i)
        return 0 if self._rest_cs(i + (rise > 0)) >= _LONG_REST_CS else rise

    def _guess_upright(self) -> bool:
        self.voted = PostureClassifier._guess_upright(self) or self.voted
        return self.voted

    def _classify_oldest(self) -> None:
        far = self._tilt(10 * self.front) > STANDS
        if self._knows() and not (far and self.learner.has_rival() and not self._cleared):
            self._step_counts()
            PostureClassifier._classify_oldest(self)
        else:
            self._drop_oldest(UNKNOWN)

    def _step_counts(self) -> None:
        self._cleared, self._checked = max(self._cleared - 1, 0), max(self._checked - 1, 0)

    def _drop_oldest(self, posture: int) -> None:
        """Report the oldest move's rest with that posture, and forget the move."""
        at, tilt = FIELDS * self.front, self._tilt(10 * self.front)
        if self.moves[at + REST] >= 0:
            rest, end = self.moves[at + REST], self.moves[at + START]
            self._emit_rest(POSTURE, posture, True, rest, end, tilt)
        self.front = self._slot(1)
        self.waiting -= 1
        self._step_counts()
        self.posture, self._stands = UPRIGHT, False

    def _skip_moved(self) -> None:
        """Drop the moves from before the wearer was first upright the new way.

        A rest among them is lying if it is so either way, and otherwise unknown.
        """
        vectors = self.vectors
        while self.waiting and self._tilt(10 * self.front) >= STANDS:
            at = 10 * self.front
            before = self._kernels.angle(vectors, at, self.learner.vectors, FORMER)
            if before >= STANDS and self._tilt(at + 5) < STANDS and self.thigh:
                break  # Rising from a chair.
            if before < STANDS and self._cleared:
                self._drop_oldest(self.posture)
            else:
                self._drop_oldest(LYING if min(before, self._tilt(at)) > TRUNK_LIES else UNKNOWN)
        self._cleared = self._checked = 0

    def _merge(self, most_cm: int) -> bool:
        """Forget the least move that is no transfer, and join its rests. Say if there was one."""
        moves, vectors, angle = self.moves, self.vectors, self._kernels.angle
        best, least = -1, 1 << 29
        for i in range(self.waiting - 1):
            slot, after = self._slot(i), self._slot(i + 1)
            turn = angle(vectors, 10 * slot, vectors, 10 * after)
            shorter = min(self._rest_cs(i), self._rest_cs(i + 1), 1 << 19)
            if self.thigh:
                small = turn < _ALIKE
            else:
                small = abs(moves[FIELDS * slot + RISE]) < most_cm and (
                    turn < _ALIKE or shorter < _BRIEF_CS
                )
            # A walk between two rests keeps them apart.
            if small and not moves[FIELDS * after + FLAGS] & 2 and shorter * turn < least:
                best, least = i, shorter * turn
        if best < 0:
            return False
        slot, after = self._slot(best), self._slot(best + 1)
        if self._rest_cs(best) > self._rest_cs(best + 1):
            self._kernels.direction(vectors, 10 * slot, 1, vectors, 10 * after)
        if moves[FIELDS * slot + REST] >= 0:
            moves[FIELDS * after + REST] = moves[FIELDS * slot + REST]
        moves[FIELDS * after + FLAGS] |= moves[FIELDS * slot + FLAGS] & 2
        for i in range(best, 0, -1):
            slot, before = self._slot(i), self._slot(i - 1)
            for j in range(10):
                vectors[10 * slot + j] = vectors[10 * before + j]
            for j in range(FIELDS):
                moves[FIELDS * slot + j] = moves[FIELDS * before + j]
        self.front = self._slot(1)
        self.waiting -= 1
        self._checked = 0
        return True
