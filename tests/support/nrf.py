"""Models the nRF52840's watchdog and ADC as CircuitPython's ports/nordic/common-hal drives them."""


class WatchDogTimeout(Exception):
    """It is an ordinary Exception in shared-bindings/watchdog/__init__.c too."""


class WatchDogTimer:
    """In RAISE mode a fast timer counts. When it fires it disarms itself, and feeding does nothing.

    `timer_s` is how long that timer has run, as `advance` was told.
    """

    def __init__(self):
        self.timeout = self.timer_s = self._count_s = 0
        self._mode = None

    @property
    def mode(self):
        return self._mode

    @mode.setter
    def mode(self, mode):
        assert not (mode and self._mode), "arming it twice means that its timer is never freed"
        self._mode, self._count_s = mode, 0

    def feed(self):
        self._count_s = 0

    def advance(self, seconds):
        if self._mode:
            self.timer_s += seconds
            self._count_s += seconds
            if self._count_s > self.timeout:
                self._mode = None
                raise WatchDogTimeout


class Adc:
    """Reads half of its range. The first conversion may end before it begins, and give 0."""

    reference_voltage = 3.3
    _conversions = 0

    @property
    def value(self):
        self._conversions += 1
        return 32768 if self._conversions > 1 else 0

    def deinit(self):
        pass
