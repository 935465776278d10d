"""Count repetitions of taught movements, and veto strides while a set goes on.

This extends the time-warped templates of Caselli (see `gait`) from one axis to three, and warps
the window to the template where that method keeps a bank of copies.

1. Each movement seeks its own best match, and takes it once nothing has beaten it for a while.
2. Where two movements claim the same seconds, the better match has them.
3. One match may be chance, so three in a row open a set, and only sets are reported.
"""

from onbody_core import repetitions_kernels as k
from onbody_core.compat import const, zeros
from onbody_core.events import BOUT, STRIDE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.events import Emit
    from onbody_core.frontend import Frontend
    from onbody_core.gait import Gait
    from onbody_core.model import Model

_MIN_SET = const(3)
_SET_BONUS = const(100)  # Within a set, its own movement is given this much more correlation.


class _Movement:
    """Holds the search for one movement.

    `peak` is where its best match so far ends, or 0. `run` counts its matches in a row.
    """

    def __init__(self, label: int, settings: "tuple[int, ...]", shapes: bytes) -> None:
        self.label = label
        self.shapes = shapes
        self.query = zeros("I", k.REPEAT_SLOTS)
        self.query[k.SHAPES] = len(shapes) // (3 * k.SHAPE_POINTS)
        self.query[k.MIN_WINDOW] = settings[0]
        self.query[k.MAX_WINDOW] = settings[2]
        self.query[k.MIN_NORM] = settings[3]
        self.query[k.MAX_ENERGY] = settings[4] * settings[4] >> 4
        self.query[k.KEEP] = k.PLACE_A
        self.hop = 4 if settings[2] < k.SHORT_MOVEMENT else 8
        self.usual = settings[1]
        self.threshold = settings[5]
        self.pause = settings[6]
        self.matches = [0] * (3 * _MIN_SET)  # The start, end and correlation of each match.
        self.restart()

    def restart(self) -> None:
        self.peak = self.first_start = self.end = self.run = 0
        self.query[k.USUAL_WINDOW] = self.usual

    def rank(self) -> int:
        return self.query[k.BEST] + (_SET_BONUS // 2 if self.run >= _MIN_SET else 0)


class Repetitions:
    """Runs the stage of taught movements. It is driven like `Gait`, and drives `gait` in turn."""

    def __init__(
        self,
        kernels: "Any",
        model: "Model",
        frontend: "Frontend",
        emit: "Emit",
        gait: "Gait | None",
    ) -> None:
        self._kernels = kernels
        self._frontend = frontend
        self._emit = emit
        self._gait = gait
        self._movements = [
            _Movement(model.gaits + i, *each) for i, each in enumerate(model.movements)
        ]
        self.work = zeros("I", k.REPEAT_WORK)
        self._open: _Movement | None = None
        self._hop = self._due = min(each.hop for each in self._movements)

    def advance(self, ready: int) -> int:
        """Do all that is due by sample `ready`, and return what `Gait.advance` does, or 0."""
        while self._due <= ready:
            if self._gait is not None:
                self._gait.advance(self._due)
            self._step(self._due)
            self._due += self._hop
        return self._gait.advance(ready) if self._gait is not None else 0

    def finish(self) -> None:
        """Search to the end of the signal, report the open set, and start afresh."""
        while self._due <= self._frontend.count:
            self._step(self._due)
            self._due += self._hop
        for each in self._movements:
            if each.peak:
                self._accept(each)
        if self._gait is not None:
            self._gait.finish()
        self._close()
        for each in self._movements:
            each.restart()
        self._due = self._hop

    def _step(self, now: int) -> None:
        frontend = self._frontend
        for each in self._movements:
            if now % each.hop:
                continue
            query = each.query
            if not each.peak:
                if each.run and now - each.end > each.pause + query[k.MAX_WINDOW]:
                    self._end_run(each)
                query[k.BEST] = each.threshold - (_SET_BONUS if each is self._open else 0)
            query[k.LAST] = k.PLACE_A + k.PLACE_B - query[k.KEEP] if each.run else 0
            query[k.EARLIEST_START] = max(each.first_start - frontend.base, 0)
            query[k.HOP_END] = now - frontend.base
            if self._kernels.best_repetition(frontend.acc, each.shapes, query, self.work):
                each.peak = query[k.BEST_END] + frontend.base
        for each in self._movements:
            length = max(each.query[k.BEST_LENGTH], each.query[k.USUAL_WINDOW])
            if each.peak and not now % each.hop and 5 * (now - each.peak) >= 2 * length:
                self._accept(each)

    def _accept(self, movement: _Movement) -> None:
        """Take a movement's best match as a repetition, unless a better one overlaps it."""
        end, length = movement.peak, movement.query[k.BEST_LENGTH]
        start, late = max(end - length, movement.end, 0), end - length + (length >> 2)
        movement.peak, movement.first_start = 0, end
        for other in self._movements:
            if other is self._open and other is not movement and other.end > late:
                return
            if other.peak > late and other.rank() > movement.rank():
                if other.peak - other.query[k.BEST_LENGTH] < end - (length >> 1):
                    return
        for other in self._movements:
            # A much longer movement may yet turn out to hold this one as a part.
            if other is not movement and 2 * other.usual < 3 * length:
                other.first_start = max(other.first_start, end)
                if other.peak - other.query[k.BEST_LENGTH] < end - (length >> 2):
                    other.peak = 0
                if other is not self._open:
                    other.run = 0
        if start - movement.end > movement.pause:
            self._end_run(movement)
        elif movement.run and start - movement.end <= length >> 3:
            start = movement.end
        at = 3 * min(movement.run, _MIN_SET - 1)
        movement.matches[at] = start
        movement.matches[at + 1] = movement.end = end
        movement.matches[at + 2] = min((100 * movement.query[k.BEST_CORRELATION] + 512) >> 10, 100)
        movement.query[k.USUAL_WINDOW] = (movement.query[k.USUAL_WINDOW] + length) >> 1
        movement.query[k.KEEP] = k.PLACE_A + k.PLACE_B - movement.query[k.KEEP]
        movement.run += 1
        if movement.run == _MIN_SET:
            self._close()
            self._open = movement
            self._report(movement, 0)
        elif movement.run > _MIN_SET:
            self._report(movement, at)

    def _report(self, movement: _Movement, first: int) -> None:
        time_cs, matches = self._frontend.time_cs, movement.matches
        for at in range(first, 3 * _MIN_SET, 3):
            self._emit(
                STRIDE,
                movement.label,
                time_cs(matches[at]),
                time_cs(matches[at + 1]),
                matches[at + 2],
            )
        if self._gait is not None:
            self._gait.bouts.veto_start_cs = time_cs(matches[0])
            self._gait.bouts.veto_end_cs = time_cs(movement.end)

    def _end_run(self, movement: _Movement) -> None:
        if movement is self._open:
            self._close()
        movement.run = 0
        movement.query[k.USUAL_WINDOW] = movement.usual

    def _close(self) -> None:
        """Emit the open set as a bout, if there is one."""
        movement, time_cs = self._open, self._frontend.time_cs
        if movement:
            self._emit(
                BOUT,
                movement.label,
                time_cs(movement.matches[0]),
                time_cs(movement.end),
                movement.run,
            )
            movement.run = 0
            self._open = None
