"""This module groups classified strides into bouts."""

from onbody_core.compat import const
from onbody_core.events import BOUT, STRIDE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onbody_core.events import Emit

MAX_PAUSE_CS = const(160)  # A longer pause between two strides ends the bout.


class Bouts:
    """Emits each stride, and a bout when a run of strides with one label ends."""

    def __init__(self, emit: "Emit", pause_cs: int = MAX_PAUSE_CS) -> None:
        self.pause_cs = pause_cs
        self._emit = emit
        self.label = self.start_cs = self.end_cs = self.strides = 0
        # Strides centred between these are dropped: that time belongs to a taught movement.
        self.veto_start_cs = self.veto_end_cs = 0

    def add(self, label: int, start_cs: int, end_cs: int, correlation: int) -> None:
        """Emit a stride. A change of label or a long pause first closes the open bout."""
        if self.veto_start_cs < (start_cs + end_cs) >> 1 < self.veto_end_cs:
            return
        if label != self.label or start_cs - self.end_cs > self.pause_cs:
            self.close()
        if not self.strides:
            self.label = label
            self.start_cs = start_cs
        self.strides += 1
        self.end_cs = end_cs
        self._emit(STRIDE, label, start_cs, end_cs, correlation)

    def close(self) -> None:
        """Emit the open bout, if there is one."""
        if self.strides:
            self._emit(BOUT, self.label, self.start_cs, self.end_cs, self.strides)
            self.strides = 0
