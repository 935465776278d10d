"""A sensor with its gyroscope on as well, at 2,000 degrees a second."""

from array import array

from onbody_core.compat import const, zeros
from onbody_core.events import BUS_FAULT
from onbody_node.sensors.sensor import SamplesLost, Sensor
from onbody_node.sensors.six_kernels import unpack_six

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MOST_SAMPLES = const(64)  # In one read. The shoes count on this too, as FOOT_SAMPLES.
_SETTLE_MS = const(120)
_ST_SCALE = const(22938)  # 70 millidegrees a second, in 32768ths of a tenth.
_MPU_SCALE = const(19980)  # 16.4 counts to a degree a second.
# A frame's layout; how many of the driver's samples make one; the registers to set, to stop the
# FIFO and start the gyroscope; and those that start the FIFO again.
_LSM6DSOX = ((14, 1, 8), 2, b"\x0a\x00\x11\x4c\x09\x44", b"\x0a\x06")
_LSM6DS3 = ((12, 6, 0), 2, b"\x0a\x00\x11\x4c\x08\x09", b"\x0a\x26")
_MPU = ((12, 0, 6), 1, b"\x6a\x00\x6c\x00\x6b\x01\x1b\x18\x23\x78", b"\x6a\x04\x6a\x40")
_MPU_6886 = ((14, 0, 8), 1, b"\x6a\x00\x6c\x00\x6b\x01\x1b\x18\x23\x18", b"\x6a\x04\x6a\x40")


class SixAxis(Sensor):
    """It works through the chip's own driver. Raises OSError if the chip has no gyroscope."""

    def __init__(self, driver: "Any") -> None:
        # A running node has shed `Sensor.__init__`.
        self.samples, self.left = zeros("h", 6 * MOST_SAMPLES), 0
        self.name = name = driver.name
        self.rate_mhz = driver.rate_mhz
        self._driver = driver
        if name.startswith("LSM6"):
            chip, scale = _LSM6DSOX if name == "LSM6DSOX" else _LSM6DS3, _ST_SCALE
        elif name.startswith("MPU"):
            chip, scale = _MPU_6886 if name == "MPU-6886" else _MPU, _MPU_SCALE
            driver.frame = chip[0][0]
        else:
            raise OSError("the " + name + " has no gyroscope")
        self._layout = array("H", chip[0] + (driver.high, driver.scale, scale))
        self._words, self._wake, self._queue = chip[1:]
        self._raw = bytearray(MOST_SAMPLES * chip[0][0])

    def _set(self, pairs: bytes) -> None:
        for i in range(0, len(pairs), 2):
            self._driver.write(pairs[i], pairs[i + 1])

    def _fetch(self, size: int) -> None:
        driver = self._driver
        part = memoryview(self._raw)[:size]
        driver.bus.readfrom_mem_into(driver.address, driver.data_register, part)

    def start(self) -> None:
        self._driver.start()
        self._set(self._wake)
        self._driver.pause_ms(_SETTLE_MS)
        self._set(self._queue)
        if self._layout[1] & 1:  # The FIFO may have begun between the two words of a time slot.
            self._driver.pause_ms(30)
            self._fetch(14)
            if (self._raw[0] ^ self._raw[7]) & 6:
                self._fetch(7)

    def read(self) -> int:
        driver = self._driver
        driver.bus.readfrom_mem_into(driver.address, driver.status_register, driver.status)
        waiting = driver.waiting() // self._words
        count: int = min(waiting, MOST_SAMPLES)
        self.left = waiting - count
        if count:
            self._fetch(count * self._layout[0])
            if unpack_six(self._raw, count, self._layout, self.samples) < count:
                raise SamplesLost(BUS_FAULT)
        return count
