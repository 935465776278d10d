"""Samples in, events out. The node and the host both run exactly this."""

from onbody_core.bouts import MAX_PAUSE_CS, Bouts
from onbody_core.compat import const, ptr16, zeros
from onbody_core.events import GAP
from onbody_core.finder import Finder
from onbody_core.model import LONGEST
from onbody_core.motion import Motion
from onbody_core.namer import Namer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.events import Emit
    from onbody_core.model import Model

# A stride waits this long for its neighbours. With the signal's delay of 0.68 s and blocks of
# up to 1 s, it is reported within 5 s of its end.
_DEADLINE_CS = const(328)
# By then the longest stride that could join a bout has been reported, slack included.
_BOUT_TIMEOUT_CS = MAX_PAUSE_CS + 4 * LONGEST + 60 + _DEADLINE_CS
# Stride times are measured one against the next. Their sum is kept this close to the templates.
_DRIFT_CS = const(16)


class Pipeline:
    """Feed int16 milli-g samples in blocks of any size; events never depend on the cuts.

    `kernels` is a module with the functions of `onbody_core.kernels`. `room` is how many
    resampled samples are worked on at a time: 64 or more. Memory is fixed from here on.
    """

    def __init__(
        self, kernels: "Any", model: "Model", rate_mhz: int, emit: "Emit", room: int = 80
    ) -> None:
        self._kernels = kernels
        self._model = model
        self._emit = emit
        self._motion = Motion(kernels, rate_mhz, model.across, room)
        self._finder = Finder(kernels, model, self._motion)
        self.bouts = Bouts(emit)
        self._namer = Namer(kernels, model, self.bouts)
        self._work = zeros("I", 9)
        self._origin_cs = self._last_end_cs = 0
        self._stop_cs = 0  # Where the samples end, while they are being finished.

    def set_rate(self, rate_mhz: int) -> None:
        """Correct the sample rate for the samples still to come."""
        self._motion.set_rate(rate_mhz)

    def now_cs(self) -> int:
        """The time of the end of the newest sample."""
        return self._origin_cs + self._motion.elapsed_cs()

    def feed(self, samples: ptr16, count: int) -> None:
        """Take the first `count` samples of x, y, z, x, y, z..."""
        motion, finder = self._motion, self._finder
        done = 0
        while done < count:
            done = motion.take(samples, done, count)
            while finder.due <= motion.ready:
                self._step()
        if self._namer.waiting or self.bouts.strides:
            self._release(motion.ready)

    def finish(self) -> None:
        """Report all that is still open. Samples fed afterwards start afresh."""
        motion, finder = self._motion, self._finder
        self._stop_cs = self.now_cs()
        motion.hold()
        while finder.busy(motion.ready):
            self._step()
        while self._namer.waiting:
            self._namer.release()
        self.bouts.close()
        self._origin_cs, self._stop_cs = self._stop_cs, 0
        motion.restart()
        finder.restart()
        self._namer.restart()

    def gap(self, reason: int, lost: int) -> None:
        """Note that `lost` samples are missing here. No stride spans a gap."""
        self.finish()
        start_cs = self._origin_cs
        rate_mhz = self._motion.rate_mhz
        self._origin_cs += (lost * 100_000 + rate_mhz // 2) // rate_mhz
        self._emit(GAP, reason, start_cs, self._origin_cs, lost)

    def _step(self) -> None:
        motion, finder = self._motion, self._finder
        if self._namer.waiting or self.bouts.strides:
            self._release(finder.due - 1)
        last_end, limit = finder.end, min(finder.due, motion.ready)
        if not finder.step(motion.ready):
            return
        base = motion.base
        end = finder.end - base
        end_cs = self._origin_cs + 4 * finder.end
        start_cs = self._last_end_cs
        if finder.follows:
            lag = self._kernels.repeat_lag(
                motion.signal, last_end - base, end, limit - base, self._work
            )
            end_cs = min(max(start_cs + lag, end_cs - _DRIFT_CS), end_cs + _DRIFT_CS)
        else:
            start_cs = max(end_cs - 4 * finder.length, start_cs)
        if self._stop_cs:
            end_cs = min(end_cs, self._stop_cs)
        self._last_end_cs = end_cs
        self._namer.add(motion.acc, end - finder.length, finder, start_cs, end_cs)

    def _release(self, sample: int) -> None:
        """Report what falls due once every search up to `sample` has been done."""
        namer = self._namer
        now_cs = self._origin_cs + 4 * sample
        while namer.waiting and now_cs - namer.first_end_cs() >= _DEADLINE_CS:
            namer.release()
        if now_cs - self.bouts.end_cs > _BOUT_TIMEOUT_CS:
            self.bouts.close()
