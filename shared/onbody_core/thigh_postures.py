"""Name all of a thigh's time outside gait and cycling: upright, sitting, lying or unknown.

1. Time is cut into spans wherever the direction turns, or gait or a ride begins or ends.
2. The spans wait until the next gait shows that upright has not changed, or what it is now.
3. A span tilted over 45 degrees from upright is sedentary.
4. A sedentary bout is lying if the thigh rolls 48 degrees about its long axis, after Lyden and
   colleagues (2016). They measure 65 from a known mounting, and this from the bout's longest rest.

Times are in hundredths of a second, and angles in quarters of a degree.
"""

from onbody_core.compat import const, ptr16, zeros
from onbody_core.detector import CYCLE, CYCLE_LOOKS, CYCLE_STEP, ends_ride
from onbody_core.events import POSTURE, RESTING
from onbody_core.orientation import UP
from onbody_core.posture import LYING, SITTING, UNKNOWN, UPRIGHT
from onbody_core.spans import LONG_REST_CS, REST, RIDING, SLOTS, WALKING, Spans
from onbody_core.upright import FORMER, GAIT, LOOK, MIN_RUN, RIVAL, SURE, blend

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.events import Emit
    from onbody_core.frontend import Frontend
    from onbody_core.held_moves import HeldMoves
    from onbody_core.orientation import Orientation

_NO_POSTURE = const(4)
_TURNED = const(10 * 4)
_STANDS = const(25 * 4)
_SEDENTARY = const(45 * 4)
_INVERTED = const(155 * 4)  # No thigh rests so: the sensor has been turned over.
_LEVEL = const(30 * 4)  # Further from horizontal, a roll shows too little in gravity.
_ROLLED = const(48 * 4)  # A thigh turns as little as 50 degrees from the back to the side.
_ROLL_CS = const(1000)  # A roll counts if the thigh stays there this long.
_SHORTEST_CS = const(150)
# After so long, a movement starts another event, which shows that the sensor is worn.
_PIECE_CS = const(30_000)
_DRAFT_PIECE_CS = const(540_000)  # A draft must stay small.
_RIDE_STEP = 16 * CYCLE_STEP  # In samples.


class ThighPostures:
    """Listens to the upright learner's looks, and emits postures that leave no holes."""

    def __init__(
        self,
        kernels: "Any",
        frontend: "Frontend",
        orientation: "Orientation",
        moves: "HeldMoves",
        emit: "Emit",
        names_cycling: bool,
    ) -> None:
        self._kernels = kernels
        self._frontend = frontend
        self.orientation = orientation
        self.learner: Any = orientation.learner
        self.detector: Any = orientation.detector if names_cycling else None
        self.moves = moves
        self._emit = emit
        self._spans = Spans(kernels)
        self.labels = bytearray(SLOTS)
        self._tilts = zeros("H", SLOTS)
        self._level = zeros("H", 10)
        self.lying = False  # Whether the last span reported was.
        self._seen_moves = self._ride_looked = self._pedalling = 0
        self._ride_first = self._ride_last = 0

    def look(self, first: int, last: int, agreed: bool) -> None:
        """Take in a look at those samples. `agreed` says that it has counted for upright."""
        spans, learner, frontend = self._spans, self.learner, self._frontend
        vectors, i = learner.vectors, spans.count - 1
        if i < 0:
            self._open(REST, frontend.time_cs(0), LOOK)
        elif learner.run >= MIN_RUN:
            if spans.kinds[i] != WALKING:
                self._open(WALKING, frontend.time_cs(last - learner.run), GAIT)
        elif spans.kinds[i] or self._kernels.angle(vectors, LOOK, spans.vectors, 5 * i) > _TURNED:
            self._open(REST, frontend.time_cs(first), LOOK)
        elif (duration := spans.duration(i)) < 1000:
            blend(self._kernels, spans.vectors, 5 * i, vectors, LOOK, 64, duration + 64)
        spans.extend(frontend.time_cs(last))
        moved = learner.moves != self._seen_moves
        if agreed and spans.count > 1 and (moved or learner.evidence >= SURE):
            self._report(spans.count - 1, moved)
        self._seen_moves = learner.moves
        while self.detector is not None and self._ride_looked + _RIDE_STEP < last:
            self._look_for_ride(self._ride_looked, last)
            self._ride_looked += _RIDE_STEP

    def rides(self) -> bool:
        """Return whether the wearer seems to be pedalling or coasting."""
        return self._pedalling > 1

    def cut(self) -> None:
        """Report all that is held. Until upright is sure, report it as RESTING, and keep it."""
        spans = self._spans
        if self.learner.evidence < SURE or self.learner.has_rival():
            self.peek()
        elif spans.count and not self._pedalling:
            i = spans.count - 1
            kind = spans.kinds[i]
            self._open(kind, self._frontend.now_cs(), -1)
            self._report(spans.count - 1, False)

    def peek(self) -> None:
        """Report all that is held as RESTING, the newest first, and change nothing."""
        spans = self._spans
        if count := spans.count:
            end = spans.starts[count]
            spans.extend(self._frontend.now_cs())
            self._name(False)
            self._emit_events(RESTING, count)
            spans.starts[count] = end

    def finish(self) -> None:
        """Report all that is held, and start afresh."""
        spans = self._spans
        if spans.count:
            spans.extend(self._frontend.now_cs())
            self._report(spans.count, False)
        self._ride_looked = self._pedalling = 0
        self.lying = False

    def _open(self, kind: int, start: int, at: int) -> None:
        """Begin a span with the learner's direction `at`, or with -1, the last span's."""
        spans = self._spans
        if spans.count == SLOTS and not spans.merge():
            self.moves.vote()
            self._report(1, False)
        if at < 0:
            spans.open(kind, start, spans.vectors, 5 * spans.count - 5)
        else:
            spans.open(kind, start, self.learner.vectors, at)

    def _look_for_ride(self, first: int, now: int) -> None:
        """Follow a ride, and clear the postures that it has covered.

        The detector's own rides will not do: they run ahead by as much as a block of samples.
        """
        last, frontend = first + _RIDE_STEP, self._frontend
        activity = self.detector.activity(first - 16, last)
        if activity == CYCLE:
            if not self._pedalling:
                self._ride_first = first
            self._pedalling += 1
            self._ride_last = last
            if self._pedalling >= CYCLE_LOOKS:
                self._open(RIDING, frontend.time_cs(self._ride_first), LOOK)
                self._open(REST, frontend.time_cs(last), LOOK)
                self._spans.extend(frontend.time_cs(now))
        elif ends_ride(activity, self._pedalling, 4 * (last - self._ride_last)):
            self._pedalling = 0

    def _report(self, count: int, moved: bool) -> None:
        """Emit the first `count` spans, and forget them."""
        if count:
            self._name(moved)
            self._emit_events(POSTURE, count)
            self.lying = self.labels[count - 1] == LYING
            self._spans.remove(0, count)

    def _name(self, moved: bool) -> None:
        """Set each span's label and tilt. `moved` says that upright has just been replaced."""
        learner, up, count = self.learner, self.orientation.vectors, self._spans.count
        if moved and self._trusts(learner.vectors, FORMER, learner.former_evidence):
            self._name_across_move(learner.vectors, FORMER, up, UP)
        elif not self._trusts(up, UP, learner.evidence):
            for i in range(count):
                self.labels[i] = _NO_POSTURE if self._spans.kinds[i] else UNKNOWN
                self._tilts[i] = 0
        elif learner.has_rival():
            self._name_across_move(up, UP, learner.vectors, RIVAL)
        else:
            self._name_by(up, UP, 0, count)

    def _trusts(self, up: ptr16, at: int, evidence: int) -> bool:
        """Return whether that direction, with so much gait, may be taken for upright.

        A little gait may be a leg swung in a chair, and a transfer may be a roll in bed. Either
        shows in a far longer rest in the same direction.
        """
        if evidence >= SURE:
            return True
        if not (evidence or self.moves.voted):
            return False
        spans, rested = self._spans, 0
        for i in range(spans.count):
            if not spans.kinds[i] and self._kernels.angle(spans.vectors, 5 * i, up, at) < _STANDS:
                rested += spans.duration(i)
                if rested > (80 * evidence or LONG_REST_CS):  # 20 times as long as the gait.
                    return False
            else:
                rested = 0
        return True

    def _name_across_move(self, old: ptr16, old_at: int, new: ptr16, new_at: int) -> None:
        """Name the spans, though the sensor was moved at some time among them.

        That was after the wearer last stood the old way, and before they first stood the new way.
        But if standing one way is like sitting the other, only the standing next to each walk
        counts. In between, a span is sitting if it is so either way, and otherwise unknown.
        """
        spans, angle, count = self._spans, self._kernels.angle, self._spans.count
        first = leading = 0
        last = trailing = count
        for i in range(count):
            if angle(spans.vectors, 5 * i, old, old_at) < _STANDS:
                first = i + 1
                leading += leading == i
            j = count - 1 - i
            if angle(spans.vectors, 5 * j, new, new_at) < _STANDS:
                last = j
                trailing -= trailing == j + 1
        if first > last or _SEDENTARY < angle(old, old_at, new, new_at) < 180 * 4 - _SEDENTARY:
            first, last = min(leading, trailing), trailing
        self._name_by(old, old_at, 0, first)
        self._name_by(new, new_at, first, count)
        for i in range(first, last):
            if spans.kinds[i]:
                self.labels[i] = _NO_POSTURE
            elif SITTING <= self.labels[i] <= LYING and (
                _SEDENTARY < angle(spans.vectors, 5 * i, old, old_at) < _INVERTED
            ):
                self.labels[i] = SITTING  # Moving the sensor looks like a roll.
            else:
                self.labels[i], self._tilts[i] = UNKNOWN, 0

    def _name_by(self, up: ptr16, at: int, first: int, last: int) -> None:
        """Name spans `first` to `last` by their tilt from that direction."""
        spans, labels, bout = self._spans, self.labels, first
        for i in range(first, last):
            self._tilts[i] = tilt = self._kernels.angle(spans.vectors, 5 * i, up, at)
            if spans.kinds[i] == RIDING or (spans.kinds[i] and not _SEDENTARY < tilt < _INVERTED):
                labels[i] = _NO_POSTURE
            elif tilt >= _INVERTED and spans.duration(i) > _ROLL_CS:
                labels[i], self._tilts[i] = UNKNOWN, 0
            else:
                labels[i] = SITTING if tilt > _SEDENTARY else UPRIGHT
            if labels[i] != SITTING:
                self._name_bout(up, at, bout, i)
                bout = i + 1
        self._name_bout(up, at, bout, last)

    def _name_bout(self, up: ptr16, at: int, first: int, last: int) -> None:
        """Finish naming a sedentary bout. A few seconds next to a ride are on the saddle."""
        spans = self._spans
        if spans.starts[last] - spans.starts[first] < _ROLL_CS and (
            (first and spans.kinds[first - 1] == RIDING)
            or (last < spans.count and spans.kinds[last] == RIDING)
        ):
            for i in range(first, last):
                self.labels[i] = _NO_POSTURE
        else:
            self._name_lying(up, at, first, last)

    def _name_lying(self, up: ptr16, at: int, first: int, last: int) -> None:
        """Rename a sedentary bout's spans as lying, if the thigh has rolled in it."""
        spans, longest = self._spans, -1
        rolled = self.lying and not first
        for i in range(first, last):
            if self._is_level(i) and (longest < 0 or spans.duration(i) > spans.duration(longest)):
                longest = i
        if longest >= 0:
            self._flatten(longest, up, at, 0)
        for i in range(first, last):
            if not rolled and i != longest and self._is_level(i):
                self._flatten(i, up, at, 5)
                rolled = self._kernels.angle(self._level, 0, self._level, 5) > _ROLLED
        if rolled:
            for i in range(first, last):
                self.labels[i] = LYING

    def _is_level(self, i: int) -> bool:
        return self._spans.duration(i) >= _ROLL_CS and abs(self._tilts[i] - 90 * 4) < _LEVEL

    def _flatten(self, i: int, up: ptr16, at: int, to: int) -> None:
        """Write to `_level[to]` the part of a span's direction that is across the thigh."""
        vectors, along = self._spans.vectors, 0
        for axis in range(3):
            along += (vectors[5 * i + axis] - 2048) * (up[at + axis] - 2048)
        for axis in range(3):
            part = (along >> 10) * (up[at + axis] - 2048) >> 10
            self._level[to + axis] = vectors[5 * i + axis] - part
        self._kernels.direction(self._level, to, 1, self._level, to)

    def _emit_events(self, kind: int, count: int) -> None:
        """Emit the first `count` spans, joining neighbours of one label. RESTING goes backwards."""
        spans, labels, first = self._spans, self.labels, 0
        starts = spans.starts
        for i in range(1, count + 1):  # A moment in another posture joins the one before it.
            if i == count or labels[i] != labels[first]:
                # But someone who rises and walks off is upright in between, however briefly.
                rising = labels[first] == UPRIGHT and i < spans.count and spans.kinds[i]
                if first and starts[i] - starts[first] < _SHORTEST_CS and not rising:
                    for j in range(first, i):
                        labels[j] = labels[first - 1]
                first = i
        step = 1 if kind == POSTURE else -1
        piece = _PIECE_CS if kind == POSTURE else _DRAFT_PIECE_CS
        degrees = -1
        first = longest = i = 0 if step > 0 else count - 1
        while 0 <= i < count:
            if spans.duration(i) > spans.duration(longest):
                longest = i
            start, end = starts[min(first, i)], starts[max(first, i) + 1]
            i += step
            if (
                not 0 <= i < count
                or labels[i] != labels[first]
                or (end - start >= piece and spans.duration(i) >= _ROLL_CS)
            ):
                # Pieces that touch and have one tilt are read as a rest with no movement in it.
                tilt = self._tilts[longest] + 2 >> 2
                degrees = tilt + (tilt == degrees and labels[first] != UNKNOWN)
                if labels[first] != _NO_POSTURE and end > start:
                    self._emit(kind, labels[first], start, end, degrees)
                first = longest = i
