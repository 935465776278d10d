"""A node's sensor with its gyroscope on, for as long as the host records."""

from onbody_core.compat import const, zeros
from onbody_core.events import MISSING
from onbody_node.sensors.sensor import Sensor
from onbody_node.sensors.six_axis import MOST_SAMPLES, SixAxis

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_node.sampler import Sampler

_PERIOD_MS = const(197)  # The smallest FIFO now fills in 0.4 s.


class Gyroscope(Sensor):
    """The pipeline gets acceleration alone, as ever. Raises OSError if the chip has none."""

    period_ms = _PERIOD_MS

    def __init__(self, driver: "Any") -> None:
        # A running node has shed `Sensor.__init__`.
        self.samples, self.left = zeros("h", 3 * MOST_SAMPLES), 0
        self._rates = zeros("h", 3 * MOST_SAMPLES)
        self._driver, self._frame = driver, driver.frame
        self._six = SixAxis(driver)
        self.name, self.rate_mhz = driver.name, driver.rate_mhz

    def start(self) -> None:
        self._six.start()

    def read(self) -> int:
        count, six = self._six.read(), self._six.samples
        for i in range(3 * count):
            at = i + i // 3 * 3
            self.samples[i], self._rates[i] = six[at], six[at + 3]
        self.left = self._six.left
        return count

    def rates(self, count: int) -> bytes:
        """Those of the last read, in tenths of a degree a second."""
        return bytes(memoryview(self._rates)[: 3 * count])

    def put_back(self, sampler: "Sampler") -> None:
        self._driver.frame = self._frame
        swap(sampler, self._driver)


def swap(sampler: "Sampler", sensor: Sensor) -> None:
    """The chip is set up afresh, which the log shows as a brief gap."""
    sampler.sensor, sampler.count = sensor, 0
    sampler.restart(MISSING)
