"""Detect strides with a time-warped template bank, time them, and pass them to the classifier.

The method is from P. Caselli, "Monitoring of daily living activities in a perspective of
telerehabilitation" (PhD thesis, Roma Tre):

1. Gate: skip any stretch whose variance shows that the sensor is still.
2. Take the Pearson correlation of the latest samples with copies of each gait's template, warped
   to many durations.
3. Pick the highest peak over a threshold, once nothing has beaten it for a short while.

It departs from the thesis in these ways:

- The signal follows gravity and not the shin's axis, so the mounting does not matter.
- After one stride, the next is sought only where that one ended and near its length, which is a
  small part of the work.
- A poor match may be part of a stride, or two. After one, the period from an average magnitude
  difference function says what length to expect.
- A stride is timed by cross-correlation with the one before it.
- `gait_classifier` labels the stride, where the thesis takes the winning template's label.

A model made with `--method correlation` seeks every stride afresh, and has no classifier.
"""

from onbody_core.bouts import MAX_PAUSE_CS, Bouts
from onbody_core.compat import const, zeros
from onbody_core.gait_classifier import StrideClassifier
from onbody_core.gait_kernels import (
    COPY,
    DELAY,
    END,
    EXPECTED,
    FIRST_END,
    FIRST_START,
    LAGS,
    LAST_END,
    LAST_START,
    LENGTH,
    LENGTH_PENALTY,
    MAX_LENGTH,
    MIN_LENGTH,
    MIN_VARIANCE,
    QUERY_SLOTS,
    RANK,
    ROWS,
    SCORE,
    STEP,
)
from onbody_core.model import LONGEST

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.detector import GaitDetector
    from onbody_core.events import Emit
    from onbody_core.frontend import Frontend
    from onbody_core.model import Model


_HOP = const(8)
_GOOD_SCORE = const(10000)  # A correlation of 0.78, squared.
_ASSUMED_CLARITY = const(280)  # After a good match, when the period is not measured.
_STEADY_CLARITY = const(200)
_SHORTEST_WALK = const(18)  # That is 167 steps a minute.
_PEAK_WAIT = const(14)  # Samples for which nothing may beat a first stride.
_GATE = const(32)  # Samples over which the gate judges stillness.
_WALK = const(1)  # As `detector.WALK`, which not every node has.
_SLACK = const(3)  # A stride may start this far from the end of the last; twice that if long.

# A stride waits this long for its neighbours. With the signal's delay of 0.68 s and blocks of
# up to 1 s, it is reported within 5 s of its end.
_DEADLINE_CS = const(328)
# By then the longest stride that could join a bout has been reported, slack included.
_BOUT_TIMEOUT_CS = MAX_PAUSE_CS + 4 * LONGEST + 60 + _DEADLINE_CS
# Stride times are measured one against the next. Their sum is kept this close to the templates.
_DRIFT_CS = const(16)


class StrideDetector:
    """Finds strides in a `Frontend`. Call `step` whenever the search signal has reached `due`.

    A found stride is the `length` samples before `end`, matched by the bank's copy number `copy`
    with squared correlation `score`. `follows` is true if it starts where the last ended.
    `clarity` is how periodic the movement is, in 400ths.
    """

    def __init__(
        self,
        kernels: "Any",
        model: "Model",
        frontend: "Frontend",
        gait_detector: "GaitDetector | None" = None,
    ) -> None:
        self.gait_detector = gait_detector
        self._kernels = kernels
        self.model = model
        self._frontend = frontend
        self._query = zeros("I", QUERY_SLOTS)
        self._query[ROWS] = len(model.rows) // 3
        self._query[MIN_VARIANCE] = model.floor
        self._lags = zeros("H", LAGS + 1)
        self.due = 0
        self.restart()

    def restart(self) -> None:
        """Forget the last stride, and search from sample 0."""
        self.end = self.length = self.copy = self.score = self.clarity = 0
        self.follows = self._period_reused = False
        self._earliest_start = 0  # No stride may start before this.
        self.longest = 0  # The longest stride to expect next, or 0 with none in hand.
        self.period = self.now = 0
        self._start_scan(0)

    def step(self, ready: int) -> bool:
        """Do the search that is due, and return whether it found a stride.

        `ready` is how far the search signal goes. It is less than `due` only as the signal ends.
        """
        now = self.due if self.due < ready else ready  # On a board, `min` costs more than this.
        if now > self.now:
            self.now = now
        return self._follow(ready) if self.longest else self._scan(ready)

    def skip_still(self, ready: int) -> None:
        """Pass over the searches due by `ready` that the gate would refuse. It only saves time."""
        if not (self.longest or self._peak) and (due := self.due) > _GATE:
            frontend = self._frontend
            before = frontend.base + 1
            self.due = before + self._kernels.first_moving(
                frontend.sums, due - before, ready - before, _HOP, self.model.floor
            )

    def busy(self, ready: int) -> bool:
        """Return whether a signal that ends at `ready` may hold one more stride."""
        return self.longest > 0 or self._peak > 0 or self.due - _HOP < ready

    def _start_scan(self, cursor: int) -> None:
        self.longest = 0
        self._peak = 0  # The end of the best window so far.
        self.due = cursor + _HOP

    def _scan(self, ready: int) -> bool:
        """Try the whole bank on the windows that end in one hop, in search of a first stride."""
        query, model, frontend = self._query, self.model, self._frontend
        base = frontend.base
        cursor = self.due
        first = cursor - _HOP
        self.due += _HOP
        end = cursor if cursor < ready else ready
        last = end - 1 - base
        if first < ready and (
            end <= _GATE
            or self._kernels.first_moving(frontend.sums, last, last, _HOP, model.floor) == last
        ):
            query[MIN_LENGTH] = self._shortest()  # That leaves the gait detector's latest costs.
            if not self._peak:
                query[RANK] = model.start_score
                # A lame leg is like no template. In a walk, half the correlation will do.
                if self.gait_detector is not None and not self.gait_detector.sums[_WALK]:
                    query[RANK] >>= 2
            query[MAX_LENGTH] = model.longest
            start = self._earliest_start - base
            query[FIRST_START] = start if start > 1 else 1
            query[LAST_START] = query[LAST_END] = last
            query[FIRST_END] = first - base
            query[STEP] = 2 if model.follow_score else 1
            query[EXPECTED] = model.longest
            query[LENGTH_PENALTY] = model.short_penalty
            if self._kernels.correlate_bank(
                model.bank, 0, frontend.signal, frontend.sums, model.rows, query
            ):
                self._peak = query[END] + base
        if self._peak and cursor - self._peak > _PEAK_WAIT:
            self._accept(self._peak, False)
            return True
        return False

    def _shortest(self) -> int:
        """Return the least length of a stride. In a pocket, a walker's step looks like a stride."""
        if self.gait_detector is None or self.gait_detector.is_running(self.now + DELAY):
            return 0
        return _SHORTEST_WALK

    def _follow(self, ready: int) -> bool:
        """Seek a stride that starts where the last ended. If there is none, go back to scanning."""
        query, model, frontend = self._query, self.model, self._frontend
        base = frontend.base
        query[RANK] = model.follow_score
        query[MIN_LENGTH] = 0
        if self.follows:  # A poor match may be two strides, so then half its length may be next.
            query[MIN_LENGTH] = self.length * (45 if self.score > _GOOD_SCORE else 26) >> 6
        query[MAX_LENGTH] = self.longest
        query[FIRST_START] = self._earliest_start - base
        query[LAST_START] = 2 * self.end - self._earliest_start - base
        query[FIRST_END] = 0
        query[LAST_END] = (self.due if self.due < ready else ready) - 1 - base
        query[STEP] = 1
        query[EXPECTED] = self.length if self.follows else model.longest
        query[LENGTH_PENALTY] = model.length_penalty if self.follows else model.short_penalty
        if self.period:  # Periodicity is evidence in itself, so the match may be poorer.
            query[RANK] >>= 2
            query[MIN_LENGTH] = self.period * 45 >> 6
            query[EXPECTED] = self.period
            query[LENGTH_PENALTY] = 2 * model.length_penalty
        if query[MIN_LENGTH] < _SHORTEST_WALK and self._shortest():
            query[MIN_LENGTH] = _SHORTEST_WALK
        if self._kernels.correlate_bank(
            model.bank, 0, frontend.signal, frontend.sums, model.rows, query
        ):
            self._accept(query[END] + base, True)
            return True
        self._start_scan(self.end + _HOP)
        return False

    def _accept(self, end: int, follows: bool) -> None:
        """Take the best window as a stride, and schedule the search for the next."""
        query, model = self._query, self.model
        self.end = end
        self.length = length = query[LENGTH]
        self.copy = query[COPY]
        self.score = query[SCORE]
        self.follows = follows
        if not model.follow_score:
            self._earliest_start = end - (self.length >> 2)
            self._start_scan(end + _HOP)
            return
        slack = _SLACK if self.length < 36 else 2 * _SLACK
        self._earliest_start = end - slack
        self._peak = 0
        # A first match may be part of a slow stride or take in a pause,
        # so then any length may come next.
        self.longest = model.longest
        # A clear period that this stride kept to is reused once. Training measures every one.
        regular = (
            follows
            and self.clarity >= _STEADY_CLARITY
            and -length < 8 * (length - self.period) < length
        )
        self._period_reused = regular and not self._period_reused and len(model.layers) > 0
        if (self.score if follows else 0) >= model.sure_score:
            self.period = 0
            self.clarity = _ASSUMED_CLARITY
        elif not self._period_reused:
            newest = self.now + DELAY - self._frontend.base
            self.period = self._kernels.stride_period(self._frontend.acc, newest, self._lags)
            self.clarity = self._lags[LAGS]
            if self.period < _SHORTEST_WALK and self._shortest():
                self.period *= 2
        if self.period or follows:
            longest = (self.period or length) * 90 >> 6
            self.longest = longest if longest < model.longest else model.longest
        self.due = end + slack + self.longest + 1


class Gait:
    """Runs the gait stage: it detects and times strides, and has them classified by a deadline."""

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
        self.detector = StrideDetector(kernels, model, frontend, detector)
        self.bouts = Bouts(emit)
        self.classifier = StrideClassifier(kernels, model, self.bouts, frontend, detector)
        self.work = zeros("I", 9)
        self._last_end_cs = 0

    def advance(self, ready: int) -> int:
        """Do all that is due by sample `ready`, and return how many strides the open bout has."""
        detector, classifier, bouts = self.detector, self.classifier, self.bouts
        if not (classifier.waiting or bouts.strides):
            detector.skip_still(ready)
            if detector.due > ready:
                return 0
        while detector.due <= ready:
            self._step()
        if classifier.waiting or bouts.strides:
            self._release(ready)
        return bouts.strides

    def finish(self) -> None:
        """Search to the end of the signal, report every stride and bout, and start afresh."""
        while self.detector.busy(self._frontend.ready):
            self._step()
        while self.classifier.waiting:
            self.classifier.release()
        self.bouts.close()
        self.detector.restart()
        self.classifier.restart()

    def _step(self) -> None:
        """Do one search. Time any stride that it finds, and queue it in the classifier."""
        frontend, detector = self._frontend, self.detector
        if self.classifier.waiting or self.bouts.strides:
            self._release(detector.due - 1)
        last_end = detector.end
        limit = detector.due if detector.due < frontend.ready else frontend.ready
        if not detector.step(frontend.ready):
            return
        base = frontend.base
        end = detector.end - base
        end_cs = frontend.origin_cs + 4 * detector.end
        start_cs = self._last_end_cs
        if detector.follows:
            lag = self._kernels.repeat_lag(
                frontend.signal, last_end - base, end, limit - base, self.work
            )
            drift_cs = start_cs + lag - end_cs
            if not -_DRIFT_CS <= drift_cs <= _DRIFT_CS:
                drift_cs = _DRIFT_CS if drift_cs > 0 else -_DRIFT_CS
            end_cs += drift_cs
        else:
            start_cs = max(end_cs - 4 * detector.length, start_cs)
        if frontend.stop_cs:
            end_cs = min(end_cs, frontend.stop_cs)
        self._last_end_cs = end_cs
        self.classifier.add(end - detector.length, detector, start_cs, end_cs, limit + DELAY)

    def _release(self, sample: int) -> None:
        """Report what falls due once every search up to `sample` has been done."""
        classifier = self.classifier
        now_cs = self._frontend.origin_cs + 4 * sample
        while classifier.waiting and now_cs - classifier.end_cs[classifier.front] >= _DEADLINE_CS:
            classifier.release()
        if now_cs - self.bouts.end_cs > _BOUT_TIMEOUT_CS:
            self.bouts.close()
