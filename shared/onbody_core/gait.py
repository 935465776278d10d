"""The stage that counts strides: it finds them, times them, and has them named in time."""

from onbody_core.bouts import MAX_PAUSE_CS, Bouts
from onbody_core.compat import const, zeros
from onbody_core.finder import Finder
from onbody_core.model import LONGEST
from onbody_core.namer import Namer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.events import Emit
    from onbody_core.model import Model
    from onbody_core.motion import Motion

# A stride waits this long for its neighbours. With the signal's delay of 0.68 s and blocks of
# up to 1 s, it is reported within 5 s of its end.
_DEADLINE_CS = const(328)
# By then the longest stride that could join a bout has been reported, slack included.
_BOUT_TIMEOUT_CS = MAX_PAUSE_CS + 4 * LONGEST + 60 + _DEADLINE_CS
# Stride times are measured one against the next. Their sum is kept this close to the templates.
_DRIFT_CS = const(16)


class Gait:
    def __init__(self, kernels: "Any", model: "Model", motion: "Motion", emit: "Emit") -> None:
        self._kernels = kernels
        self._motion = motion
        self._finder = Finder(kernels, model, motion)
        self.bouts = Bouts(emit)
        self.namer = Namer(kernels, model, self.bouts)
        self._work = zeros("I", 9)
        self._last_end_cs = 0

    def advance(self, ready: int) -> int:
        """Do all that is due with the search signal up to there; return the open bout's strides."""
        while self._finder.due <= ready:
            self._step()
        if self.namer.waiting or self.bouts.strides:
            self._release(ready)
        return self.bouts.strides

    def finish(self) -> None:
        while self._finder.busy(self._motion.ready):
            self._step()
        while self.namer.waiting:
            self.namer.release()
        self.bouts.close()
        self._finder.restart()
        self.namer.restart()

    def _step(self) -> None:
        motion, finder = self._motion, self._finder
        if self.namer.waiting or self.bouts.strides:
            self._release(finder.due - 1)
        last_end, limit = finder.end, finder.due if finder.due < motion.ready else motion.ready
        if not finder.step(motion.ready):
            return
        base = motion.base
        end = finder.end - base
        end_cs = motion.origin_cs + 4 * finder.end
        start_cs = self._last_end_cs
        if finder.follows:
            lag = self._kernels.repeat_lag(
                motion.signal, last_end - base, end, limit - base, self._work
            )
            end_cs = min(max(start_cs + lag, end_cs - _DRIFT_CS), end_cs + _DRIFT_CS)
        else:
            start_cs = max(end_cs - 4 * finder.length, start_cs)
        if motion.stop_cs:
            end_cs = min(end_cs, motion.stop_cs)
        self._last_end_cs = end_cs
        self.namer.add(motion.acc, end - finder.length, finder, start_cs, end_cs)

    def _release(self, sample: int) -> None:
        """Report what falls due once every search up to `sample` has been done."""
        namer = self.namer
        now_cs = self._motion.origin_cs + 4 * sample
        while namer.waiting and now_cs - namer.first_end_cs() >= _DEADLINE_CS:
            namer.release()
        if now_cs - self.bouts.end_cs > _BOUT_TIMEOUT_CS:
            self.bouts.close()
