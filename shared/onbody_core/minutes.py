"""Summarise each minute of raw samples in a few bytes: intensity, stillness and orientation.

1. Intensity is ENMO (van Hees and colleagues, 2013): the mean of the magnitude's excess over 1 g.
2. An epoch of 5 s is quiet if its mean is nearly that of the one before, as in their HDCZA.
3. A still minute SWAYS if its epochs' means wander more than its noise explains, as breathing makes
   them, or one epoch is much the noisiest. Otherwise it is INERT.
4. A minute that no working sensor could give is STUCK or RAILED.

docs/reference/formats.md has the bytes. Minutes count from the first sample, gaps included.
"""

import struct

from onbody_core.compat import const, ptr16, zeros

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from onbody_core.compat import ptr32

# A minute's states.
MOVING = const(0)
SWAYS = const(1)
INERT = const(2)
STUCK = const(3)
RAILED = const(4)

_EPOCH_CS = const(500)
_SLACK_CS = const(10)
_STEPS = const(6)  # Slots of `sum_samples`.
_FINEST = const(7)
_EXCESS = const(8)
_NO_STEP = const(0x1FFFF)
_MEAN = const(0)  # Offsets in `_axes`, whose unit is 0.5 mg: the last epoch's mean,
_LOW = const(3)  # the least and the greatest of this minute's,
_HIGH = const(6)
_SENT = const(9)  # and the last that was written.
_ZERO = const(65536)
_QUIET = const(2 * 12)
_STILL = const(2 * 40)
_LEAST_SWAY = const(2 * 2)
_TURNED = const(2 * 160)
_MAX_NOISE = const(8 * 60)  # The mean step over all axes, in eighths of a mg.
_COARSE = const(6)  # A sensor with no step under 12 mg may well repeat itself.


class Minutes:
    """Gathers the minutes' bytes, and gives them to `write` on `flush`, and after a gap.

    `state` is the last minute's. `sum_samples` is the kernel of that name.
    """

    def __init__(
        self,
        sum_samples: "Callable[[ptr16, int, int, ptr32], None]",
        write: "Callable[[bytes | bytearray], None]",
    ) -> None:
        self.sum_samples, self._write = sum_samples, write
        self.sums = zeros("I", 9)
        self.sums[_FINEST] = _NO_STEP
        self.axes = zeros("I", 12)
        self.data = bytearray()  # The first minute's number, then the minutes.
        self.state = MOVING
        self.epoch = self._next = -1  # The open epoch's number, and the minute that `data` awaits.
        self._left = self.spare = self.count = 0
        self._samples = self._epochs = self._quiet = self.steps = self._noise = 0

    def feed(self, samples: ptr16, count: int, rate_mhz: int, start_cs: int) -> None:
        """Add `count` x, y, z samples in mg, the first of which began at `start_cs`."""
        epoch = self.epoch
        late_cs = start_cs - (epoch + 1) * _EPOCH_CS + self._left * 100_000 // rate_mhz
        if count and (epoch < 0 or not -_SLACK_CS <= late_cs <= _SLACK_CS):
            self._resume(samples, rate_mhz, start_cs)
        first = 0
        while first < count:
            left = self._left
            last = first + left if first + left < count else count
            self.sum_samples(samples, first, last, self.sums)
            self._left = left = left - (last - first)
            self.count += last - first
            first = last
            if not left:
                self._move_to(self.epoch + 1)
                self.spare += rate_mhz * 5
                self._left = self.spare // 1000
                self.spare %= 1000

    def finish(self) -> None:
        """End the open minute early, as the samples have."""
        self._move_to(-1)

    def flush(self) -> None:
        """Write the minutes that have ended, if there are any."""
        if data := self.data:
            self.data = bytearray()
            self._write(data)

    def _resume(self, samples: ptr16, rate_mhz: int, start_cs: int) -> None:
        if self.epoch < 0:
            for axis in range(3):
                self.sums[3 + axis] = (samples[axis] + 0x8000) >> 1
                self.axes[_MEAN + axis] = 2 * samples[axis] + _ZERO
        if start_cs // _EPOCH_CS != self.epoch:
            self._move_to(start_cs // _EPOCH_CS)
        self._left = max((_EPOCH_CS - start_cs % _EPOCH_CS) * rate_mhz // 100_000, 1)

    def _move_to(self, epoch: int) -> None:
        if self.count:
            self._end_epoch()
        if epoch // 12 != self.epoch // 12 and self._epochs:
            self._end_minute(self.epoch // 12)
        self.epoch = epoch

    def _end_epoch(self) -> None:
        sums, axes, count = self.sums, self.axes, self.count
        quiet = 1
        steps = min(sums[_STEPS], 1 << 24)
        limit = self._flicker(steps, count) or _QUIET
        for axis in range(3):
            mean, before = (sums[axis] << 2) // count, axes[axis]
            if not -limit < mean - before < limit:
                quiet = 0
            if not self._epochs:  # So a turn between two minutes counts. The first has none before.
                axes[_LOW + axis] = axes[_HIGH + axis] = mean if self._next < 0 else before
            if mean < axes[_LOW + axis]:
                axes[_LOW + axis] = mean
            if mean > axes[_HIGH + axis]:
                axes[_HIGH + axis] = mean
            axes[axis], sums[axis] = mean, 0
        noise = (steps << 4) // count
        self._noise = noise if noise > self._noise else self._noise
        self.steps += steps
        self._samples += count
        self._epochs += 1
        self._quiet += quiet
        sums[_STEPS] = self.count = 0

    def _flicker(self, steps: int, count: int) -> int:
        """Return a little over a coarse sensor's step, or 0 if it is fine or noise smooths it."""
        finest = self.sums[_FINEST]
        coarse = _COARSE <= finest < _NO_STEP and 2 * steps // count < finest
        return min(4 * finest + 8, _STILL) if coarse else 0

    def _judge(self) -> int:
        axes, sway, square = self.axes, 0, 0
        for axis in range(3):
            sway = max(sway, axes[_HIGH + axis] - axes[_LOW + axis])
            square += ((axes[axis] - _ZERO) >> 5) ** 2  # In (16 mg)**2.
        if sway >= _STILL or self._noise >= _MAX_NOISE:
            return MOVING
        if not 30**2 < square < 100**2:  # Gravity is 62.5.
            return RAILED
        flicker = self._flicker(self.steps, self._samples)
        if not (self.steps or flicker):
            return STUCK
        if sway < (flicker or _LEAST_SWAY):
            return INERT
        # White noise gives a range of 1.15 times its step over the root of an epoch's samples.
        noise = (self.steps << 2) // self._samples << 2
        wanders = 2 * sway * sway * (self._samples // self._epochs) > noise * noise
        return SWAYS if wanders or 2 * self._noise > 3 * noise else INERT

    def _end_minute(self, number: int) -> None:
        axes, shift = self.axes, 0
        enmo = (self.sums[_EXCESS] + (self._samples >> 1)) // self._samples
        while enmo >> shift > 63:
            shift += 1
        if number != self._next:
            self.flush()
        turned = not self.data
        if turned:
            self.data.extend(struct.pack("<I", number)[:3])
        for axis in range(3):
            turned |= abs(axes[axis] - axes[_SENT + axis]) > _TURNED
        self.state, self._next = self._judge(), number + 1
        self.data.append(min(32 * shift + (enmo >> shift), 255))
        self.data.append(turned << 7 | self.state << 4 | self._quiet * 12 // self._epochs)
        for axis in range(3 if turned else 0):
            axes[_SENT + axis] = axes[axis]
            self.data.append(min(max((axes[axis] - _ZERO + 16 >> 5) + 128, 0), 255))
        self.sums[_EXCESS] = 0
        self._samples = self._epochs = self._quiet = self.steps = self._noise = 0
