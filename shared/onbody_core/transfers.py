"""Segment the signal into rests and the moves between them, and measure each move.

1. A move starts when acceleration spreads or its direction turns. It ends when the wearer is still,
   or keeps one direction as in walking.
2. Its window is padded with what came before and after: a hop of stillness, or a second of
   anything else.
3. Double integration gives the height gained, and the tilt gives its duration and peak rate.
4. `posture` decides whether it was a sit-to-stand or stand-to-sit transfer. With a gait detector,
   `held_moves` says when, and a thigh's postures come from `thigh_postures`.

Nothing here is trained. Angles are in quarters of a degree.
"""

from onbody_core.compat import const, zeros
from onbody_core.frontend import IDLE_SAMPLES
from onbody_core.orientation import MEAN, NOW
from onbody_core.posture import PostureClassifier

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.events import Emit
    from onbody_core.frontend import Frontend
    from onbody_core.model import Model
    from onbody_core.orientation import Orientation

# Offsets of the directions in `_vectors`. The first two are handed on together.
_REFERENCE = const(0)  # The direction of the rest, or of the steady movement, before this move.
_AFTER = const(5)
_BEFORE = const(10)
_BLOCK = const(15)  # Two, for working.

_THIGH = const(1)
_STILL_PAD = const(8)  # Samples that a window takes in beyond a move, if those are still.
_MOVING_PAD = const(24)
_LONGEST = const(128)
_STEADY = const(6 * 4)
_TURNED = const(10 * 4)
_SETTLED_MG = const(100)
_PIECE_CS = const(30_000)  # A long rest is reported in pieces.


class Transfers:
    """Runs the stage that emits postures and chair transfers, at the thigh or on the trunk."""

    def __init__(
        self,
        kernels: "Any",
        model: "Model",
        frontend: "Frontend",
        orientation: "Orientation",
        emit: "Emit",
    ) -> None:
        self._kernels = kernels
        self._frontend = frontend
        self.orientation = orientation
        self.thigh = model.posture == _THIGH
        # A trunk can hang still for a moment, leaning forward, halfway out of a chair.
        self._settle_hops = 1 if self.thigh else 2
        self.learner = learner = orientation.learner
        self._thigh_postures = None
        if learner is None:
            self._postures = PostureClassifier(kernels, self.thigh, orientation, emit)
        else:
            from onbody_core.held_moves import HeldMoves

            self._postures = moves = HeldMoves(kernels, self.thigh, orientation, emit)
            if self.thigh:
                from onbody_core.thigh_postures import ThighPostures

                learner.listener = self._thigh_postures = ThighPostures(
                    kernels, frontend, orientation, moves, emit, model.names_cycling
                )
        self.vectors = zeros("H", _BLOCK + 10)
        self._from = zeros("H", _LONGEST // 4)  # Each block's angle from _BEFORE...
        self._to = zeros("H", _LONGEST // 4)  # ...and from _AFTER.
        self.magnitudes = zeros("H", _LONGEST // 4)
        self._restart()

    def _restart(self) -> None:
        self.pad = 0  # Of the open move's window, or 0 with none.
        self._first = self._last = self._steady_hops = 0
        self.still = self._walked = False
        self._rest_cs = -1  # When the present rest began, if there is one.

    def step(self, t: int) -> int:
        """Process the hop that ends at `t`, and return how many samples the next may wait."""
        orientation = self.orientation
        self._steady_hops = (
            self._steady_hops + 1
            if orientation.drift < _STEADY and not orientation.still_hops
            else 0
        )
        still = orientation.still_hops >= self._settle_hops
        if t == 8:
            self._set_reference(orientation.vectors, NOW)
            self.still = orientation.vectors[NOW + 4] < _SETTLED_MG
            self._rest_cs = self._frontend.time_cs(0) if self.still else -1
        elif not self.pad:
            self._detect_onset(t, still)
        if not self.pad:
            pass
        elif still:
            self._close(t + 8 - 8 * self._settle_hops, _STILL_PAD)
        elif t - self._first >= (88 if self._steady_hops > 4 else _LONGEST):
            if self._steady_hops > 4 or self._rest_cs >= 0:
                self._close(t - 8 * min(self._steady_hops, 5), _MOVING_PAD)
            else:  # On the go already, so only the end can be a transfer.
                self._first += 8
        if (learner := self.learner) is None:
            self._walked = self._walked or orientation.walking_hops > 5
        elif learner.run and not self._walked:
            # The run is 2 s behind, so the wearer may have sat down since.
            going = learner.in_gait() and self._rest_cs < 0
            self._walked = going or orientation.walking_hops > 5
        if self._postures.waiting:
            self._postures.release(self._frontend.time_cs(t))
        return 8 if self.pad else IDLE_SAMPLES

    def cut(self) -> None:
        """Report what is known so far, the present rest too."""
        learner = self.learner
        if self._thigh_postures is not None:
            self._thigh_postures.cut()
        if learner is not None and not learner.is_settled():
            self._postures.peek(self.vectors, self._rest_cs, self._frontend.now_cs())
        elif not self.pad and self.orientation.weight > 1:
            if self._rest_cs >= 0:
                self._end_rest(self._frontend.count & -8)
            self._postures.finish()

    def peek(self) -> None:
        """Report the present rest as RESTING, and change nothing."""
        if self._thigh_postures is not None:
            self._thigh_postures.peek()
        self._postures.peek(self.vectors, self._rest_cs, self._frontend.now_cs())

    def finish(self, t: int) -> None:
        """End the open move or rest at sample `t`, report all that waits, and start afresh."""
        if self.pad:
            still = self.orientation.vectors[NOW + 4] < _SETTLED_MG
            self._close(t, _STILL_PAD if still else _MOVING_PAD)
        if self._rest_cs >= 0:
            self._end_rest(t)
        self._postures.finish()
        if self._thigh_postures is not None:
            self._thigh_postures.finish()
        self._restart()

    def _set_reference(self, vectors: "Any", at: int) -> None:
        self._kernels.direction(vectors, at, 1, self.vectors, _REFERENCE)

    def _detect_onset(self, t: int, still: bool) -> None:
        """Open a move if one has begun."""
        vectors = self.orientation.vectors
        turn = self._kernels.angle(vectors, NOW if self.still else MEAN, self.vectors, _REFERENCE)
        resting = self._rest_cs >= 0
        if self.still and not still and not self.orientation.still_hops:
            self._first, self.pad, self._steady_hops = t - 16, _STILL_PAD, 0
        elif turn > (_TURNED if resting or not self.thigh else 2 * _TURNED) or (
            not self.still and (still or resting and vectors[MEAN + 4] > _SETTLED_MG)
        ):
            self.pad, self._steady_hops = _STILL_PAD if self.still else _MOVING_PAD, 0
            self._first = max(t - 64, self._last - self.pad)
        elif resting:
            if self._frontend.time_cs(t) - self._rest_cs >= _PIECE_CS and self.orientation.weight:
                self._end_rest(t)
        elif self._steady_hops:
            self._set_reference(vectors, MEAN)
        if self.pad:
            self.still = False

    def _end_rest(self, t: int) -> None:
        self._kernels.direction(self.vectors, _REFERENCE, 1, self.vectors, _AFTER)
        self._report(t, t, 0, 0, True)

    def _close(self, last: int, pad: int) -> None:
        """Measure the move whose window ends at `last`, and queue it if anything changed."""
        direction, angle, vectors = self._kernels.direction, self._kernels.angle, self.vectors
        frontend, first, before = self._frontend, self._first, self.pad
        self.pad, self._last, self.still = 0, last, pad == _STILL_PAD
        direction(frontend.acc, 3 * (first - frontend.base), before, vectors, _BEFORE)
        direction(frontend.acc, 3 * (last - pad - frontend.base), pad, vectors, _AFTER)
        settled = vectors[_AFTER + 4] < _SETTLED_MG
        start, end = first + before, max(last - pad, first + before)
        rate = rise = 0
        turn = angle(vectors, _BEFORE, vectors, _AFTER)
        if end - start >= 8 and (turn > 25 * 4 or not self.thigh):
            blocks = (last - first >> 2) - 1
            rise = self._rise_score(first, blocks, before >> 2, pad >> 2, turn)
            apex = self._apex(blocks)
            i = self._edge(self._from, blocks, apex, -1)
            j = self._edge(self._to, blocks, apex, 1)
            start, end = max(first + 4 * i + 4, start), min(first + 4 * j + 4, end)
            rate = self._peak_rate(start, end)
        shifted = angle(vectors, _REFERENCE, vectors, _AFTER) > _TURNED
        if rise or shifted or settled != (self._rest_cs >= 0):
            self._report(start, max(end, start), rate, rise, settled)

    def _report(self, start: int, end: int, rate: int, rise: int, settled: bool) -> None:
        start_cs = max(self._frontend.time_cs(start), self._rest_cs)
        end_cs = max(self._frontend.time_cs(end), start_cs)
        if self._thigh_postures is not None and self._thigh_postures.rides():
            rise = 0  # Coasting with a knee up or down is no chair transfer.
        self._postures.add(
            self.vectors, self._rest_cs, start_cs, end_cs, rate, rise, settled + 2 * self._walked
        )
        self._set_reference(self.vectors, _AFTER)
        self._rest_cs = end_cs if settled else -1
        self._walked = False

    def _rise_score(self, first: int, blocks: int, before: int, after: int, turn: int) -> int:
        """Score a move: positive for sit-to-stand, negative for stand-to-sit, and 0 for neither.

        On the trunk that is the height gained, in cm. The window is cut into `blocks` of 8
        samples, 4 apart, of which its pads take `before` and `after`.
        """
        direction, angle, vectors = self._kernels.direction, self._kernels.angle, self.vectors
        acc, at = self._frontend.acc, 3 * (first - self._frontend.base)
        from_before, from_after, magnitudes = self._from, self._to, self.magnitudes
        excursion = 0
        for i in range(blocks):
            direction(acc, at + 12 * i, 8, vectors, _BLOCK)
            from_before[i] = a = angle(vectors, _BLOCK, vectors, _BEFORE)
            from_after[i] = b = angle(vectors, _BLOCK, vectors, _AFTER)
            magnitudes[i] = vectors[_BLOCK + 3]
            if a + b > excursion:
                excursion = a + b
        still = before + after == 4
        if not self.thigh:
            if excursion <= (20 if still else 30) * 4 or turn >= 66 * 4:
                return 0
            height = self._height_cm(at, blocks, before, after)
            return height if abs(height) > 4 else 0
        # Just above the knee there is no height to gain. But a board strapped flat to a standing
        # leg has its z axis level, and people linger at the chair's end of the move.
        score = (abs(vectors[_BEFORE + 2] - 2048) - abs(vectors[_AFTER + 2] - 2048)) // 150
        if still:
            height, dwell = self._height_cm(at, blocks, before, after), 0
            for i in range(blocks):
                a, b = from_before[i], from_after[i]
                dwell += (b - a) * 16 // (a + b + 1)
            score += dwell // 3 + (height if abs(height) >= 12 else 0)
        return score | 1

    def _height_cm(self, at: int, blocks: int, before: int, after: int) -> int:
        """Return the height gained: the blocks' magnitudes, less a baseline, integrated twice.

        A cheap sensor's gain differs by some percent between axes, so the baseline goes from one
        end's to the other's as the direction does. Velocity left over at the end is drift, and is
        removed in proportion to the time spent between the two directions.
        """
        from_before, from_after, magnitudes = self._from, self._to, self.magnitudes
        baseline = self._baseline(at, before)
        change = self._baseline(at + 12 * (blocks + 1 - after), after) - baseline
        speed = between = height = between_sum = 0
        speed_0 = between_0 = speed_1 = between_1 = 0
        for i in range(blocks):
            a, b = from_before[i], from_after[i]
            speed += magnitudes[i] - baseline - change * (a * a >> 4) // ((a * a + b * b >> 4) + 1)
            between += (a * b >> 8) + 1
            height += speed
            between_sum += between
            if i < before - 1:
                speed_0 += speed
                between_0 += between
            elif i > blocks - after:
                speed_1 += speed
                between_1 += between
        speed_0, between_0 = speed_0 // (before - 1), between_0 // (before - 1)
        speed_1, between_1 = speed_1 // (after - 1), between_1 // (after - 1)
        drift = (between_sum - blocks * between_0 << 4) // max(between_1 - between_0, 1)
        height -= blocks * speed_0 + (drift * (speed_1 - speed_0) >> 4)
        return height // 40  # A mg for 0.16 s, twice over, is 1/40 cm.

    def _baseline(self, at: int, blocks: int) -> int:
        """Return the magnitude of gravity in a pad, tapered if long so that steps stay out."""
        total = 0
        for i in range(blocks >> 1):
            self._kernels.direction(
                self._frontend.acc, at + 12 * i, 2 * blocks + 4, self.vectors, _BLOCK
            )
            total += self.vectors[_BLOCK + 3]
        return total // (blocks >> 1)

    def _apex(self, blocks: int) -> int:
        """Return the first block that is furthest in angle from both ends of the move."""
        from_before, from_after = self._from, self._to
        apex = furthest = 0
        for i in range(blocks):
            a, b = from_before[i], from_after[i]
            if a > furthest and b > furthest:
                apex, furthest = i, a if a < b else b
        return apex

    def _edge(self, angles: "Any", blocks: int, block: int, step: int) -> int:
        """Return the first block from `block`, going by `step`, where `angles` have nearly gone."""
        near = max(angles[block] >> 3, 3 * 4)
        while 0 <= block + step < blocks and angles[block] > near:
            block += step
        return block

    def _peak_rate(self, start: int, end: int) -> int:
        """Return the peak tilt rate in degrees a second, between blocks 0.32 s apart."""
        direction, angle, vectors = self._kernels.direction, self._kernels.angle, self.vectors
        acc, base = self._frontend.acc, self._frontend.base
        peak = 0
        while start <= end:
            at = 3 * (start - base)
            direction(acc, at - 3 * 8, 8, vectors, _BLOCK)
            direction(acc, at, 8, vectors, _BLOCK + 5)
            if (turn := angle(vectors, _BLOCK, vectors, _BLOCK + 5)) > peak:
                peak = turn
            start += 4
        return peak * 25 >> 5
