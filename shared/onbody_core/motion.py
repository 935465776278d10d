"""The last few seconds of movement, resampled to 25 Hz and turned to face gravity."""

from onbody_core.compat import const, ptr16, zeros
from onbody_core.kernels import DELAY, RATE_HZ, UP_WINDOW

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The finder reaches back at most the longest stride, its wait for a better peak, and DELAY.
HISTORY = const(136)
MIN_RATE_MHZ = const(19_000)  # 20 to 400 Hz, and a sensor's few percent of error.
MAX_RATE_MHZ = const(440_000)


class Motion:
    """Buffers that slide along the signal. Sample `t` is at index `t - base` of each."""

    def __init__(self, kernels: "Any", rate_mhz: int, across: int, room: int) -> None:
        self._kernels = kernels
        self._size = HISTORY + room
        self.acc = zeros("H", 3 * self._size)
        self.signal = zeros("H", self._size)
        self.sums = zeros("I", 2 * self._size)
        self._resampler = zeros("I", 6)
        self._leveller = zeros("I", 6)
        self._leveller[5] = across
        self.set_rate(rate_mhz)
        self.restart()

    def set_rate(self, rate_mhz: int) -> None:
        if not MIN_RATE_MHZ <= rate_mhz <= MAX_RATE_MHZ:
            raise ValueError("the sample rate must be from 20 to 400 Hz")
        self.rate_mhz = rate_mhz
        self._resampler[0] = rate_mhz
        self._resampler[1] = 0

    def restart(self) -> None:
        """Forget the past: the next sample is sample 0."""
        for slot in range(1, 6):
            self._resampler[slot] = 0
        self.base = -HISTORY
        self._filled = HISTORY
        self.ready = -DELAY  # The search signal is known before this sample.

    def elapsed_cs(self) -> int:
        """Hundredths of a second taken in since the restart."""
        return 4 * (self.ready + DELAY) + ((self._resampler[2] + 128) >> 8)

    def take(self, samples: ptr16, first: int, last: int) -> int:
        """Take in as many of samples `first` to `last` as fit; return the first one left."""
        if self._size - self._filled < 32:
            self._slide()
        fits = (self._size - self._filled - 2) * (self.rate_mhz // 1000) // RATE_HZ
        if last > first + fits:
            last = first + fits
        filled = self._kernels.resample(
            samples, first, last, self.acc, self._filled, self._resampler
        )
        self._level(filled)
        return last

    def hold(self) -> None:
        """Repeat the last sample until the search signal has caught up with it."""
        if self.ready == -DELAY:
            return
        if self._size - self._filled < 32:
            self._slide()
        for i in range(3 * self._filled, 3 * (self._filled + DELAY)):
            self.acc[i] = self.acc[i - 3]
        self._level(self._filled + DELAY)

    def _level(self, filled: int) -> None:
        first = self._filled
        if filled == first:
            return
        if self.ready == -DELAY:
            # Take the first sample to have lasted for ever, so that "up" is right at once.
            first -= 3
            for i in range(3 * HISTORY):
                self.acc[i] = self.acc[3 * HISTORY + i % 3]
            for axis in range(3):
                self._leveller[axis] = UP_WINDOW * self.acc[axis]
        self._kernels.level(self.acc, first, filled, self.signal, self.sums, self._leveller)
        self._filled = filled
        self.ready = self.base + filled - DELAY

    def _slide(self) -> None:
        drop = self._filled - HISTORY
        self._kernels.move_down(self.acc, 3 * drop, 3 * HISTORY)
        self._kernels.move_down(self.signal, drop, HISTORY)
        self._kernels.move_down_sums(self.sums, 2 * drop, 2 * HISTORY)
        self.base += drop
        self._filled = HISTORY
