"""Count strides at the trunk or wrist, where no one template fits everybody.

Counting peaks overcounts slow walkers, whose steps have several, and undercounts at a swinging
wrist. So this stage measures the period, and lays strides end to end while there is gait:

1. The gait detector says whether the next stride is walking, running or neither.
2. A squared difference function of the three axes has a minimum at each repeat of the movement.
   Sway and arm swing repeat after a stride and not a step, so the deepest is a stride or several.
3. The shorter lag is preferred. So is one after half of which the magnitude repeats, and one near
   the last stride's. With no clear minimum, as in a turn, the last stride's is kept.
4. The stride is timed, to a part of a sample, by matching its start with the start of the next.

A stride is two steps. It may begin at any phase of the gait cycle, not only at a heel strike.
"""

from onbody_core.bouts import MAX_PAUSE_CS, Bouts
from onbody_core.compat import const, zeros
from onbody_core.detector import RUN, WALK
from onbody_core.model import TRUNK_STEPS
from onbody_core.steps_kernels import MAX_LAG, PERIOD_POINTS, SMOOTHED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.detector import GaitDetector
    from onbody_core.events import Emit
    from onbody_core.frontend import Frontend
    from onbody_core.model import Model

_BLOCK = const(16)  # The gait detector's.
# A stride is measured this many samples after it starts, and the one before it is then reported:
# within 5 s of its end, with blocks of 1 s. That leaves the gait detector its LAG.
_LEAD = const(96)
_BEFORE = const(40)  # Samples of the smoothed window that precede the stride.
_USUAL = const(28)  # The period to expect of a first stride.
# Periods lie strictly between these lags: cadences up to 158 walking, and from 107 to 214 running.
_WALK_SHORTEST = const(18)
_RUN_SHORTEST = const(13)
_RUN_LONGEST = const(29)
# A last stride that correlates under so many hundredths with the one before it is no stride. But
# a short walk has no steady stride to compare it with, and keeps it.
_UNLIKE = const(5)
_SHORTEST_BOUT = const(3)
_HYSTERESIS = const(64)  # A walk that is under way outlasts this much of the detector's doubt.
_TIMING_POINTS = const(12)
_TIMING_SLACK = const(3)


class StepCounter:
    """Runs the gait stage of a model with no templates. It is driven as `gait.Gait` is.

    Its labels are 0 for walking and 1 for running.
    """

    def __init__(
        self,
        kernels: "Any",
        model: "Model",
        frontend: "Frontend",
        emit: "Emit",
        detector: "GaitDetector",
    ) -> None:
        self._kernels = kernels
        self._trunk = int(model.counts_steps == TRUNK_STEPS)
        self._frontend = frontend
        self.detector = detector
        self.bouts = Bouts(emit)
        self._window = zeros("H", 4 * SMOOTHED)
        self._differences = zeros("I", MAX_LAG + _TIMING_SLACK + 1)
        self._delay = frontend.count - frontend.ready
        self._restart()

    def _restart(self) -> None:
        # Times are in hundredths of a second from the front end's origin: quarters of a sample.
        self._next_cs = 0  # Where the next stride starts, or the search for one goes on.
        self._searching = False
        # The last stride, while it waits for the next. With none, its duration is 0.
        self.label = self._duration_cs = self._likeness = 0
        self._first = True  # It follows no other.

    def advance(self, ready: int) -> int:
        """Do all that is due by sample `ready`, and return how many strides the open bout has."""
        now = ready + self._delay
        while (self._next_cs >> 2) + _LEAD <= now:
            self._step(now)
        return self.bouts.strides

    def finish(self) -> None:
        """Count to the end of the signal, report every stride and bout, and start afresh."""
        end = self._frontend.ready
        while self._next_cs >> 2 < end:
            self._step(end)
        self._end_run()
        self.bouts.close()
        self._restart()

    def _step(self, known: int) -> None:
        """Measure a stride, or else search two blocks for gait. Samples end before `known`."""
        start = self._next_cs >> 2
        if self._searching:
            self._search(start)
            return
        last = self._duration_cs >> 2
        middle = start + ((last or _USUAL) >> 1)
        if middle < known and self._is_gait(middle) and self._measure(start, last, known):
            return
        self._end_run()
        self._next_cs = 4 * ((middle & -_BLOCK) + _BLOCK)
        self._searching = True

    def _is_gait(self, sample: int) -> bool:
        margin = self.detector.gait_margin(sample - _BLOCK, sample + _BLOCK)
        return margin > (0 if self._first else -_HYSTERESIS)

    def _search(self, start: int) -> None:
        """Look for gait in the block after `start`'s. Only if it has some, look in that one too."""
        if self._is_gait(start + _BLOCK):
            self._searching = False
            if not self._is_gait(start):
                self._next_cs += 4 * _BLOCK
            return
        self._next_cs += 8 * _BLOCK
        bouts = self.bouts
        if bouts.strides and self._frontend.origin_cs + self._next_cs - bouts.end_cs > MAX_PAUSE_CS:
            bouts.close()

    def _measure(self, start: int, last: int, known: int) -> bool:
        """Measure the stride at `start`, and report the last. Return False if it has no period."""
        kernels, frontend, sums = self._kernels, self._frontend, self.detector.sums
        window, differences = self._window, self._differences
        running = sums[RUN] < sums[WALK]
        shortest = _RUN_SHORTEST if running else _WALK_SHORTEST
        longest = _RUN_LONGEST if running else MAX_LAG
        first = start - _BEFORE
        if first + SMOOTHED >= known:  # Only at the signal's end.
            first = known - SMOOTHED - 1
        kernels.smooth_window(frontend.acc, first - frontend.base, window)
        centred = (SMOOTHED >> 1) - PERIOD_POINTS
        kernels.lag_differences(window, centred, PERIOD_POINTS, shortest, longest, differences)
        period = kernels.choose_period(window, differences, shortest, longest, last, self._trunk)
        period = period or last
        if not period:
            return False
        duration_cs = self._time(period if period < MAX_LAG else MAX_LAG, start - first)
        likeness = self._likeness
        if last:
            length = self._duration_cs + 2 >> 2
            if start + length <= known:
                likeness = kernels.stride_likeness(frontend.acc, start - frontend.base, length)
            if self._first:  # It has none before it, so it is compared with the one after.
                self._likeness = likeness
            self._report()
        self._first = not last
        self.label, self._duration_cs, self._likeness = int(running), duration_cs, likeness
        self._next_cs += duration_cs
        return True

    def _time(self, period: int, start: int) -> int:
        """Return the duration of the stride at index `start` of the window, near that period."""
        differences = self._differences
        shortest, longest = period - _TIMING_SLACK, period + _TIMING_SLACK
        first = start + (period >> 1) - _TIMING_POINTS
        if first + 2 * _TIMING_POINTS + (longest >> 1) >= SMOOTHED:
            return 4 * period
        self._kernels.lag_differences(
            self._window, first, _TIMING_POINTS, shortest, longest, differences
        )
        best = shortest
        for lag in range(shortest, longest + 1):
            if differences[lag] < differences[best]:
                best = lag
        if not shortest < best < longest:
            return 4 * period
        # The vertex of a parabola through the three least.
        before = differences[best - 1] - differences[best] >> 3
        after = differences[best + 1] - differences[best] >> 3
        return 4 * best + (5 * before - 3 * after + 1) // (2 * (before + after + 1))

    def _report(self) -> None:
        frontend = self._frontend
        end_cs = frontend.origin_cs + self._next_cs
        start_cs = end_cs - self._duration_cs
        if 0 < frontend.stop_cs < end_cs:
            end_cs = frontend.stop_cs
        self.bouts.add(self.label, start_cs, end_cs, self._likeness)

    def _end_run(self) -> None:
        """Report the last stride, unless it is alone, or is only the wearer coming to a stop."""
        stopping = self._likeness < _UNLIKE and self.bouts.strides >= _SHORTEST_BOUT
        if not (self._first or stopping):
            self._report()
        self._duration_cs, self._first = 0, True
