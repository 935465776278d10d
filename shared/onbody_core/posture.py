"""Classify rests as postures, and moves as sit-to-stand or stand-to-sit transfers.

- At the thigh, the tilt from upright tells sitting from upright, with hysteresis.
- On the trunk, the tilt shows only lying. Sitting follows from the height that a move gains or
  loses.

Moves wait in a queue until upright is known, so that those from before the first walk are
classified too. If no walk comes in time, the moves themselves vote on it. Angles are in quarters of
a degree.
"""

from onbody_core.compat import const, ptr16, zeros
from onbody_core.events import POSTURE, RESTING, TRANSITION

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.events import Emit
    from onbody_core.orientation import Orientation

UPRIGHT = const(0)
SITTING = const(1)
LYING = const(2)
UNKNOWN = const(3)

MOVE_SLOTS = const(12)
# What is kept of a move, besides its directions before and after.
REST = const(0)  # When the rest before it began, or -1 if there was none.
START = const(1)
END = const(2)
_RATE = const(3)
RISE = const(4)
FLAGS = const(5)  # 1: it ends in a rest. 2: the wearer has walked since the move before.
FIELDS = const(6)

WAIT_CS = const(700)  # By then it is known how the move ended, and whether it was a fall.
_LONG_STAND_CS = const(6000)  # After so long, a descent may well have been missed.
_RECLINED = const(20 * 4)
STANDS = const(32 * 4)
_THIGH_SITS = const(43 * 4)
_SURELY_SITS = const(52 * 4)
TRUNK_LIES = const(64 * 4)
CHAIR_CM = const(10)


class PostureClassifier:
    """Queues the `waiting` moves from `Transfers`, and emits their postures and transfers."""

    def __init__(
        self, kernels: "Any", thigh: bool, orientation: "Orientation", emit: "Emit"
    ) -> None:
        self._kernels = kernels
        self.thigh = thigh
        self.orientation = orientation
        self._emit = emit
        self.vectors = zeros("H", 10 * MOVE_SLOTS)
        self.moves = [0] * (FIELDS * MOVE_SLOTS)
        self.front = self.waiting = 0
        self.posture = UPRIGHT
        self._stands = False  # Whether upright is known to mean standing.

    def add(
        self, vectors: ptr16, rest: int, start: int, end: int, rate: int, rise: int, flags: int
    ) -> None:
        """Queue a move. `vectors` starts with its directions before and after.

        Times are in hundredths of a second, `rate` is the peak tilt rate, and `rise` is positive
        for a move like standing up. REST and FLAGS explain `rest` and `flags`.
        """
        if self.waiting == MOVE_SLOTS:
            self._guess_upright()
            self._classify_oldest()
        slot = (self.front + self.waiting) % MOVE_SLOTS
        self.waiting += 1
        for i in range(10):
            self.vectors[10 * slot + i] = vectors[i]
        moves, at = self.moves, FIELDS * slot
        moves[at + REST], moves[at + START], moves[at + END] = rest, start, end
        moves[at + _RATE], moves[at + RISE], moves[at + FLAGS] = rate, rise, flags

    def release(self, now_cs: int) -> None:
        """Classify the moves that are old enough, if walking has shown upright."""
        while (
            self.waiting
            and self.orientation.weight > 1
            and now_cs - self.moves[FIELDS * self.front + END] >= WAIT_CS
        ):
            self._classify_oldest()

    def finish(self) -> None:
        """Classify every waiting move, with a guess at upright if need be."""
        self._guess_upright()
        while self.waiting:
            self._classify_oldest()

    def peek(self, vectors: ptr16, rest: int, end: int) -> None:
        """Report as RESTING the oldest unclassified rest, which may be this one. Change nothing."""
        slot = self.front if self.waiting else 0
        if self.waiting:
            vectors = self.vectors
            rest, end = self.moves[FIELDS * slot + REST], self.moves[FIELDS * slot + START]
        if rest >= 0 and self.orientation.weight:
            tilt = self.orientation.tilt(vectors, 10 * slot)
            self._emit_rest(RESTING, self.posture, self._stands, rest, end, tilt)

    def _emit_rest(
        self, kind: int, posture: int, stood: bool, start: int, end: int, tilt: int
    ) -> None:
        if end - start >= 100:
            # A trunk that has come up from lying may be seated or standing. Few stand so tilted.
            reclined = posture == UPRIGHT and not (self.thigh or stood) and tilt > _RECLINED
            self._emit(kind, SITTING if reclined else posture, start, end, tilt + 2 >> 2)

    def _guess_upright(self) -> bool:
        """Unless walking has shown upright, take for it the direction that most rises lead to.

        Return whether there was one.
        """
        if self.orientation.weight > 1:
            return False
        guessed = False
        angle, vectors = self._kernels.angle, self.vectors
        best = 0 if self.thigh else CHAIR_CM - 1
        for i in range(2 * self.waiting):
            at, votes = 5 * ((2 * self.front + i) % (2 * MOVE_SLOTS)), 0
            for j in range(self.waiting):
                rise = self._vote_of(j)
                j = (self.front + j) % MOVE_SLOTS
                if not self.thigh or angle(vectors, 10 * j, vectors, 10 * j + 5) > _SURELY_SITS:
                    off = angle(vectors, at, vectors, 10 * j + (5 if rise > 0 else 0))
                    votes += abs(rise) * max(STANDS - off, 0) // STANDS
            if votes > best:
                best, guessed = votes, True
                self.orientation.guess(vectors, at)
        return guessed

    def _vote_of(self, i: int) -> int:
        """Return the rise of waiting move `i`, limited so that no one move decides."""
        return min(max(self.moves[FIELDS * ((self.front + i) % MOVE_SLOTS) + RISE], -30), 30)

    def _classify_oldest(self) -> None:
        """Report the oldest move and the rest before it, or drop them if upright is unknown."""
        slot, orientation, moves = self.front, self.orientation, self.moves
        self.front = (slot + 1) % MOVE_SLOTS
        self.waiting -= 1
        if not orientation.weight:
            return
        at = FIELDS * slot
        rest, start, end = moves[at + REST], moves[at + START], moves[at + END]
        rate, rise, settled = moves[at + _RATE], moves[at + RISE], moves[at + FLAGS] & 1
        tilt = orientation.tilt(self.vectors, 10 * slot)
        if moves[at + FLAGS] & 2:
            self.posture, self._stands = UPRIGHT, True
        if rest >= 0 and start - rest > _LONG_STAND_CS:
            self._stands = False
        # A move that ends in shuffling is judged by where the next one, soon after, settles.
        at = FIELDS * self.front
        if self.waiting and not settled and moves[at + FLAGS] == 1 and moves[at + END] < end + 500:
            slot, settled = self.front, 1
        tilt_after = orientation.tilt(self.vectors, 10 * slot + 5)
        stood = self._stands
        if self.thigh:
            before = self._at_thigh(tilt if rest >= 0 else -1, tilt_after, settled)
        else:
            if rise > 0 and start - rest < 300 and self.posture != SITTING:
                rise = 0  # Nobody was seen to sit down, and that was hardly a rest.
            before = self._on_trunk(tilt if rest >= 0 else -1, tilt_after, settled, rise)
        if rest >= 0:
            self._emit_rest(POSTURE, before, stood, rest, start, tilt)
        fell = orientation.fell_cs and start - 100 < orientation.fell_cs < end + 100
        if before + self.posture == SITTING and rise and end > start and not fell:
            self._emit(TRANSITION, self.posture, start, end, rate)

    def _at_thigh(self, tilt: int, tilt_after: int, settled: int) -> int:
        """Set the posture after a move, and return the one before. `tilt` is -1 with no rest."""
        before = self.posture
        if tilt >= 0 and not STANDS < tilt <= _THIGH_SITS:
            self.posture = before = SITTING if tilt > _THIGH_SITS else UPRIGHT
        if tilt_after > (_THIGH_SITS if settled else _SURELY_SITS):
            self.posture = SITTING
        elif tilt_after < STANDS:
            self.posture = UPRIGHT
        return before

    def _on_trunk(self, tilt: int, tilt_after: int, settled: int, rise: int) -> int:
        """Do as `_at_thigh` does, where only lying shows in the tilt and `rise` tells the rest."""
        before = self.posture
        if tilt > TRUNK_LIES:
            before = LYING
        elif before == LYING and tilt >= 0:
            before = UPRIGHT
        now = before
        # The surer it is that the wearer was standing already, the more a rise must show.
        min_rise = 1 if before == SITTING else CHAIR_CM
        if self._stands:
            min_rise = 5 * CHAIR_CM // 2 if settled else 999
        if before == LYING or tilt_after > TRUNK_LIES:
            now = LYING if tilt_after > TRUNK_LIES else UPRIGHT
            self._stands = False
        elif tilt >= 0 and tilt_after < _THIGH_SITS and rise >= min_rise:
            before, now, self._stands = SITTING, UPRIGHT, True
        elif settled and rise < 0:
            self._stands = False
            if tilt < _THIGH_SITS and rise <= -CHAIR_CM:
                now = SITTING
        self.posture = now
        return before
