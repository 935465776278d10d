"""The front end resamples acceleration to 25 Hz, and buffers a few seconds for the stages."""

from onbody_core.common_kernels import RATE_HZ
from onbody_core.compat import const, ptr16, zeros

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.model import Model

# The stride detector reaches back at most the longest stride, its wait for a better peak, and
# _DELAY. Only a slow taught movement reaches further.
HISTORY = const(136)
_STRIDE_HISTORY = const(176)  # This still holds the whole of a stride or fall when it is judged.
# A stage's `step` returns how many samples it can wait for the next: a hop of 8, three hops, or
# IDLE_SAMPLES, which ends early at the first hop in which the wearer moves.
IDLE_SAMPLES = const(512)
_GRAVITY_WINDOW = const(64)  # These two are as in gait_kernels, which not every node loads.
_DELAY = const(17)
_LEAST_ROOM = const(32)
_MIN_RATE_MHZ = const(19_000)  # 20 to 400 Hz, and a sensor's few percent of error.
_MAX_RATE_MHZ = const(440_000)


def history_for(model: "Model") -> int:
    """Return how many resampled samples the stages of `model` may look back."""
    long = model.counts_steps or model.speed_method or model.fall_rule
    history = _STRIDE_HISTORY if long else HISTORY
    for settings, _ in model.movements:
        history = max(history, settings[2] + 40)
    return history


class Frontend:
    """Holds buffers that slide along the signal. Sample `t` is at index `t - base` of each.

    - `acc` has x, y and z in units of 4 mg plus 2048, for the samples before `count`.
    - `peaks`, if asked for, has the greatest raw magnitude within each of those, in mg.
    - `signal` is the stride search signal, and `sums` its running sums, for the samples before
      `ready`. `across` is the quarters of horizontal acceleration that it subtracts, or None for
      no search signal.
    """

    def __init__(
        self,
        kernels: "Any",
        rate_mhz: int,
        across: "int | None",
        room: int,
        peaks: bool = False,
        history: int = HISTORY,
    ) -> None:
        self._kernels = kernels
        self.history = history
        self._size = history + room
        self.acc = zeros("H", 3 * self._size)
        self.peaks = zeros("H", self._size if peaks else 0)
        self.signal = zeros("H", 0 if across is None else self._size)
        self.sums = zeros("I", 2 * len(self.signal))
        self._resampler = zeros("I", 7)
        self._search_state = zeros("I", 6)
        self._search_state[5] = across or 0
        self.set_rate(rate_mhz)
        self.restart(0)

    def set_rate(self, rate_mhz: int) -> None:
        """Set the input rate in mHz. Raise ValueError unless it is about 20 to 400 Hz."""
        if not _MIN_RATE_MHZ <= rate_mhz <= _MAX_RATE_MHZ:
            raise ValueError("the sample rate must be from 20 to 400 Hz")
        self.rate_mhz = rate_mhz
        self._resampler[0] = rate_mhz
        self._resampler[1] = 0

    def restart(self, origin_cs: int) -> None:
        """Forget the past: the next sample is sample 0, at that time."""
        for slot in range(1, 7):
            self._resampler[slot] = 0
        self.origin_cs = origin_cs
        self.stop_cs = 0  # Where the real samples end, once they are being held.
        self.base = -self.history
        self.count = 0
        self.ready = -_DELAY

    def now_cs(self) -> int:
        """Return when the newest input sample ends."""
        return self.stop_cs or self.origin_cs + 4 * self.count + ((self._resampler[2] + 128) >> 8)

    def time_cs(self, sample: int) -> int:
        """Return the time of a resampled sample, limited to the span of the real input."""
        time_cs = self.origin_cs + (4 * sample if sample > 0 else 0)
        return min(time_cs, self.stop_cs) if self.stop_cs else time_cs

    def take(self, samples: ptr16, first: int, last: int) -> int:
        """Take in as many of samples `first` to `last` as fit; return the first one left."""
        kernels, state, size = self._kernels, self._resampler, self._size
        at = self.count - self.base
        if size - at < _LEAST_ROOM:
            at = self._slide(at)
        fits = (size - at - 2) * (state[0] // 1000) // RATE_HZ
        if last > first + fits:
            last = first + fits
        if peaks := self.peaks:
            kernels.peak_magnitudes(samples, first, last, peaks, at, state)
        self._add(at, kernels.resample(samples, first, last, self.acc, at, state))
        return last

    def hold(self) -> None:
        """Pad the end with the last sample, until the search signal has caught up with it."""
        self.stop_cs = self.now_cs()
        if self.count:
            at = self.count - self.base
            if self._size - at < _LEAST_ROOM:
                at = self._slide(at)
            for i in range(3 * at, 3 * (at + _DELAY)):
                self.acc[i] = self.acc[i - 3]
                if self.peaks:
                    self.peaks[i // 3] = 0
            self._add(at, at + _DELAY)

    def _add(self, first: int, last: int) -> None:
        """Extend the search signal over the samples just written at those indices."""
        if last == first:
            return
        if not self.count:
            # Take the first sample to have lasted for ever, so that gravity is known at once.
            first -= 3
            for i in range(3 * self.history):
                self.acc[i] = self.acc[3 * self.history + i % 3]
            for axis in range(3):
                self._search_state[axis] = _GRAVITY_WINDOW * self.acc[axis]
        if self.signal:
            self._kernels.search_signal(
                self.acc, first, last, self.signal, self.sums, self._search_state
            )
        self.count = count = self.base + last
        self.ready = count - _DELAY

    def _slide(self, at: int) -> int:
        """Drop all but the history before the next sample's index, `at`. Return its new index."""
        kernels, history = self._kernels, self.history
        drop = at - history
        kernels.move_down(self.acc, 3 * drop, 3 * history)
        if self.peaks:
            kernels.move_down(self.peaks, drop, history)
        if self.signal:
            kernels.move_down(self.signal, drop, history)
            kernels.move_down_sums(self.sums, 2 * drop, 2 * history)
        self.base += drop
        return history
