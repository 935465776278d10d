"""Estimate the speed of each level walk, as its strides' lengths over their durations.

On the trunk, a step's length is from the inverted pendulum of W. Zijlstra and A. L. Hof,
"Assessment of spatio-temporal gait parameters from trunk accelerations during human walking"
(Gait & Posture, 2003): 1.25 * 2 * sqrt(2 l h - h**2), for a leg of length l and a rise of h.
They integrate twice for h. Here it is from the harmonic at the step frequency alone, which has
no drift, and leaves out the lurch of a limp.

At the shin, an accelerometer cannot tell tilt from travel, so no length can be integrated. Legs
of any size move alike at one Froude number, v / sqrt(g l). That is taken to be proportional to the
amplitude, in g, of the harmonic at the stride frequency. The one constant is fitted. Low on the
shin, tilt and travel can cancel in that harmonic, so its floor is the next one less half of itself.
The jolts of a limp raise the next one too, but seldom that far.
"""

from onbody_core.compat import const
from onbody_core.events import BOUT, SPEED, STRIDE
from onbody_core.fixedpoint import isqrt
from onbody_core.model import PENDULUM

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.detector import GaitDetector
    from onbody_core.events import Emit
    from onbody_core.frontend import Frontend
    from onbody_core.model import Model

SINES = (
    b"\x80\x99\xb1\xc7\xda\xea\xf5\xfd\xff\xfd\xf5\xea\xda\xc7\xb1\x99"
    b"\x80\x67\x4f\x39\x26\x16\x0b\x03\x01\x03\x0b\x16\x26\x39\x4f\x67"
)
FROUDE_PERCENT = const(74)  # The Froude number at 1 g. benchmarks/speed_figures.py fits it.
_LEG_PERCENT = const(53)  # Of the wearer's height.
_MIN_STRIDES = const(4)
_SHORTEST_CS = const(60)
_LONGEST_CS = const(256)  # The front end may no longer hold the start of a longer stride.
_MAX_RISE = const(2000)  # In tenths of a millimetre.
_MAX_SPEED = const(255)  # In cm/s. Nobody walks faster, and the log keeps one byte.
_LEVEL = const(4)  # The gait detector's cost of level ground. Those of stairs follow it.


class Speed:
    """Passes on the gait stage's events, and follows each level walk's bout with its speed."""

    def __init__(
        self,
        kernels: "Any",
        model: "Model",
        frontend: "Frontend",
        emit: "Emit",
        detector: "GaitDetector | None",
    ) -> None:
        self._kernels = kernels
        self._frontend = frontend
        self._emit = emit
        # A leg's strides on stairs have their own labels. The trunk's are all called walking.
        self.detector = detector if model.counts_steps else None
        self._walk = model.labels.index("walk")
        self._pendulum = model.speed_method == PENDULUM
        self._leg_mm = model.height_mm * _LEG_PERCENT // 100
        self._mm_per_s_at_1_g = isqrt(9807 * self._leg_mm) * FROUDE_PERCENT // 100
        self._strides = self._distance_mm = self._time_cs = 0

    def event(self, kind: int, label: int, start_cs: int, end_cs: int, value: int) -> None:
        """Emit the event. A bout gets a speed if enough, and most, of its strides were measured."""
        self._emit(kind, label, start_cs, end_cs, value)
        if label != self._walk:
            return
        if kind == STRIDE:
            self._add(start_cs, end_cs - start_cs)
        elif kind == BOUT:
            if self._strides >= _MIN_STRIDES and 3 * self._strides >= 2 * value:
                speed = (10 * self._distance_mm + (self._time_cs >> 1)) // self._time_cs
                if 0 < speed <= _MAX_SPEED:
                    self._emit(SPEED, 0, start_cs, end_cs, speed)
            self._strides = self._distance_mm = self._time_cs = 0

    def _add(self, start_cs: int, duration_cs: int) -> None:
        """Add a stride's length and duration, unless it is on stairs or cannot be measured."""
        frontend = self._frontend
        first, n = start_cs - frontend.origin_cs + 2 >> 2, duration_cs + 2 >> 2
        if not _SHORTEST_CS <= duration_cs <= _LONGEST_CS or self._on_stairs(first, first + n):
            return
        harmonic, first = self._kernels.harmonic, first - frontend.base
        if self._pendulum:
            mg = harmonic(frontend.acc, first, n, duration_cs + 1 >> 1, SINES, 1)
            # From trough to crest: twice the amplitude, over the angular frequency squared.
            rise = min((duration_cs * duration_cs >> 4) * mg // 503, _MAX_RISE)
            self._distance_mm += 5 * isqrt(rise * (2 * self._leg_mm - rise // 10) // 10)
        else:
            mg = harmonic(frontend.acc, first, n, duration_cs, SINES, 0)
            floor = harmonic(frontend.acc, first, n, duration_cs + 1 >> 1, SINES, 0) - (mg >> 1)
            mg = max(mg, floor)
            self._distance_mm += mg * self._mm_per_s_at_1_g // 1000 * duration_cs // 100
        self._time_cs += duration_cs
        self._strides += 1
        if self._distance_mm >> 26:  # Only their ratio is needed.
            self._distance_mm >>= 1
            self._time_cs >>= 1

    def _on_stairs(self, first: int, last: int) -> bool:
        if self.detector is None:
            return False
        self.detector.activity(first - 32, last + 32)
        sums = self.detector.sums
        return sums[_LEVEL + 1] < sums[_LEVEL] or sums[_LEVEL + 2] < sums[_LEVEL]
