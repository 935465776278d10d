"""Switches a chip's gyroscope on, at 2,000 degrees a second, for the shoes or a clinic test."""

from array import array

from onbody_core.compat import const, zeros
from onbody_core.events import BUS_FAULT, MISSING
from onbody_node.sensors.gyroscope_kernels import unpack_six
from onbody_node.sensors.sensor import SamplesLost, Sensor

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from onbody_node.sampler import Sampler
    from onbody_node.sensors.sensor import FifoSensor

MAX_SAMPLES = const(64)  # In one read. The shoes count on this too, as FOOT_SAMPLES.
_SETTLE_MS = const(120)
_PERIOD_MS = const(197)  # With the gyroscope on, the smallest FIFO fills in 0.4 s.


class SixAxis(Sensor):
    """Gives six values a sample: milli-g, then tenths of a degree a second.

    It works through the chip's own driver. Raises OSError if the chip has no gyroscope.
    """

    def __init__(self, driver: "FifoSensor") -> None:
        if not (frame := driver.six_axis_frame):
            raise OSError("the " + driver.name + " has no gyroscope")
        super().__init__(2 * MAX_SAMPLES)
        self.name, self.rate_mhz = driver.name, driver.rate_mhz
        self._driver, self._entries = driver, driver.six_axis_entries
        driver.frame = frame[0] // self._entries  # Its `waiting` may count in bytes.
        self._layout = array("H", frame + (driver.high, driver.scale, driver.gyroscope_scale))
        self._raw = memoryview(bytearray(MAX_SAMPLES * frame[0]))

    def _set(self, pairs: bytes) -> None:
        for i in range(0, len(pairs), 2):
            self._driver.write(pairs[i], pairs[i + 1])

    def _fetch(self, size: int) -> None:
        driver = self._driver
        driver.bus.readfrom_mem_into(driver.address, driver.data_register, self._raw[:size])

    def start(self) -> None:
        self._driver.start()
        self._set(self._driver.gyroscope_on)
        self._driver.pause_ms(_SETTLE_MS)
        self._set(self._driver.fifo_on)
        if self._layout[1] & 1:  # The FIFO may have begun between the two words of a time slot.
            self._driver.pause_ms(30)
            self._fetch(14)
            if (self._raw[0] ^ self._raw[7]) & 6:
                self._fetch(7)

    def read(self) -> int:
        driver = self._driver
        driver.bus.readfrom_mem_into(driver.address, driver.status_register, driver.status)
        waiting = driver.waiting() // self._entries
        count = waiting if waiting < MAX_SAMPLES else MAX_SAMPLES
        self.left = waiting - count
        if count:
            self._fetch(count * self._layout[0])
            if unpack_six(self._raw, count, self._layout, self.samples) < count:
                raise SamplesLost(BUS_FAULT)
        return count


class RecordingSensor(Sensor):
    """Stands in for a node's sensor while the host records angular rates.

    The pipeline still gets acceleration alone. Raises OSError if the chip has no gyroscope.
    """

    period_ms = _PERIOD_MS

    def __init__(self, driver: "FifoSensor") -> None:
        super().__init__(MAX_SAMPLES)
        self._rates = zeros("h", 3 * MAX_SAMPLES)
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
        """Return the angular rates of the last read, in tenths of a degree a second."""
        return bytes(memoryview(self._rates)[: 3 * count])

    def attach(self, sampler: "Sampler") -> None:
        """Take the driver's place in the sampler."""
        _swap(sampler, self)

    def detach(self, sampler: "Sampler") -> None:
        """Give the driver its place back."""
        self._driver.frame = self._frame
        _swap(sampler, self._driver)


def _swap(sampler: "Sampler", sensor: Sensor) -> None:
    sampler.sensor, sampler.count = sensor, 0
    sampler.restart(MISSING)  # The chip is set up afresh, which the log shows as a brief gap.
