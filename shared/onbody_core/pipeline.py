"""Samples in, events out. The node and the host both run exactly this."""

from onbody_core.compat import const, ptr16
from onbody_core.events import GAP
from onbody_core.motion import Motion, history_for

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.events import Emit
    from onbody_core.model import Model

# A stage's `step` returns how many samples it can wait for the next: a hop of 8, three hops, or
# DOZE, which ends early at the first hop in which the wearer stirs.
DOZE = const(512)
_HOP = const(8)


class Pipeline:
    """Feed int16 milli-g samples in blocks of any size. Events never depend on the cuts, though
    where strides and bouts come among the other kinds does.

    `kernels` has the functions of `onbody_core.kernels`. `room` is how many resampled samples
    are worked on at a time: 64 or more. Only the model's own stages are imported, and memory is
    fixed from here on.
    """

    def __init__(
        self, kernels: "Any", model: "Model", rate_mhz: int, emit: "Emit", room: int = 64
    ) -> None:
        self._emit = emit
        across = model.across if model.bank else None
        history = history_for(model)
        self.motion = motion = Motion(kernels, rate_mhz, across, room, model.fall_rule > 0, history)
        self._gait: Any = None
        self.moves = self.wearer = None
        self._stages: list[Any] = []  # The bearing comes first.
        self._due, self._wake = _HOP, 0
        if model.bank:
            from onbody_core.gait import Gait

            self._gait = Gait(kernels, model, motion, emit)
            self.wearer = self._gait.namer.wearer
        if model.movements:
            from onbody_core.repeats import Repeats

            self._gait = Repeats(kernels, model, motion, emit, self._gait)
        if model.posture or model.fall_rule:
            from onbody_core.bearing import Bearing

            bearing = Bearing(
                kernels, motion, model.posture == 1, self._gait if model.bank else None
            )
            self._stages.append(bearing)
        if model.fall_rule:
            from onbody_core.falls import Falls

            self._stages.append(Falls(kernels, model, motion, bearing, emit))
        if model.posture:
            from onbody_core.moves import Moves

            self.moves = Moves(kernels, model, motion, bearing, emit)
            self._stages.append(self.moves)

    def set_rate(self, rate_mhz: int) -> None:
        """Correct the sample rate for the samples still to come."""
        self.motion.set_rate(rate_mhz)

    def now_cs(self) -> int:
        """The time of the end of the newest sample."""
        return self.motion.now_cs()

    def feed(self, samples: ptr16, count: int) -> None:
        """Take the first `count` samples of x, y, z, x, y, z..."""
        motion = self.motion
        done = 0
        while done < count:
            done = motion.take(samples, done, count)
            while self._stages and self._due <= motion.count:
                self._hop()
            if self._gait:
                self._gait.advance(motion.ready)

    def finish(self) -> None:
        """Report all that is still open. Samples fed afterwards start afresh."""
        motion = self.motion
        t = motion.count & -_HOP
        motion.hold()
        if self._gait:
            self._gait.finish()
        for stage in self._stages:
            stage.finish(t)
        self._due, self._wake = _HOP, 0
        motion.restart(motion.stop_cs)

    def gap(self, reason: int, lost: int) -> None:
        """Note that `lost` samples are missing here. No event spans a gap."""
        self.finish()
        motion = self.motion
        start_cs = motion.origin_cs
        motion.origin_cs += (lost * 100_000 + motion.rate_mhz // 2) // motion.rate_mhz
        self._emit(GAP, reason, start_cs, motion.origin_cs, lost)

    def _hop(self) -> None:
        t = self._due
        if t < self._wake:
            last = min(self._wake - _HOP, self.motion.count & -_HOP)
            self._due = t = (self._stages[0].first_stir(t - _HOP, last) & -_HOP) + _HOP
            if t > self.motion.count:
                return
        wait = DOZE
        for stage in self._stages:
            if (own := stage.step(t)) < wait:  # Looking `min` up costs more than this.
                wait = own
        self._due = t + (_HOP if wait == DOZE else wait)
        self._wake = t + DOZE if wait == DOZE else 0
