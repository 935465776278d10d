"""Measuring a sensor's real rate, a few percent off its nominal one, by the board's clock."""

from onbody_core.compat import const

_MIN_WINDOW_MS = const(4000)
_MAX_WINDOW_MS = const(86_400_000)  # Keeps the counts small integers.
_TOLERANCE = const(4_000_000)  # Millionths of a sample. Counts jitter by one or two samples.
_REPAY_MS = const(600_000)


class RateMeter:
    """Measures anew whenever the count strays from the rate, so it settles ever more finely.

    The time that a wrong rate gained or lost is then paid back, so node time follows the clock.
    """

    def __init__(self, nominal_mhz: int) -> None:
        self._nominal_mhz = self.rate_mhz = nominal_mhz
        self._owed = 0  # In thousandths of a sample.
        self.restart()

    def restart(self) -> None:
        self._samples = self._ms = self._drift = 0

    def add(self, samples: int, ms: int) -> bool:
        """Count the samples that came in `ms`; say whether `rate_mhz` has changed."""
        expected = ms * self.rate_mhz
        drift = samples * 1_000_000 - expected
        if (drift if drift > 0 else -drift) > _TOLERANCE + (expected >> 3):
            self.restart()  # No chip is an eighth off. That is a stall, not a rate.
            return False
        self._samples += samples
        self._ms += ms
        self._drift += drift
        if -_TOLERANCE < self._drift < _TOLERANCE or self._ms < _MIN_WINDOW_MS:
            if self._ms > _MAX_WINDOW_MS:
                self._samples = self._ms = 0
            return False
        measured = (self._samples * 1_000_000 + self._ms // 2) // self._ms
        self._owed += self._drift // 1000
        self.restart()
        if abs(measured - self._nominal_mhz) > self._nominal_mhz >> 3:
            return False
        self.rate_mhz = measured + self._owed // (_REPAY_MS // 1000)
        return True
