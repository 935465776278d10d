"""Joining named strides into bouts."""

from onbody_core.compat import const
from onbody_core.events import BOUT, STRIDE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onbody_core.events import Emit

MAX_PAUSE_CS = const(160)  # A longer pause between two strides ends the bout.


class Bouts:
    """Passes strides on, and reports each run of one activity when it is over."""

    def __init__(self, emit: "Emit", pause_cs: int = MAX_PAUSE_CS) -> None:
        self._pause_cs = pause_cs
        self._emit = emit
        self._label = self._start_cs = self.end_cs = self.strides = 0
        self.barred_cs = self.unbarred_cs = 0  # Between these, a taught movement has the time.

    def add(self, label: int, start_cs: int, end_cs: int, correlation: int) -> None:
        if self.barred_cs < (start_cs + end_cs) >> 1 < self.unbarred_cs:
            return
        if label != self._label or start_cs - self.end_cs > self._pause_cs:
            self.close()
        if not self.strides:
            self._label = label
            self._start_cs = start_cs
        self.strides += 1
        self.end_cs = end_cs
        self._emit(STRIDE, label, start_cs, end_cs, correlation)

    def close(self) -> None:
        if self.strides:
            self._emit(BOUT, self._label, self._start_cs, self.end_cs, self.strides)
            self.strides = 0
