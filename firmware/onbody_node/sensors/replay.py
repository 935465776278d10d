"""A recording, played as a sensor.

The file is the rate in mHz and the speed in thousandths (0 for no waiting), then stretches:
how many samples, how many were lost after them, and the samples. Counts are 32 bits wide.
If the recording has angular rates, they are in RATES, with no headers.
"""

import struct

from onbody_core.compat import const
from onbody_core.events import MISSING
from onbody_node.sensors.sensor import SamplesLost, Sensor

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

RATES = "rates.bin"
_CAPACITY = 400


class Replay(Sensor):
    """A sensor that gives the file's samples as `clock_ms` says that they are due."""

    name = "replay"

    def __init__(self, path: str, clock_ms: "Callable[[], int]") -> None:
        super().__init__(_CAPACITY)
        self._file = open(path, "rb")
        self.rate_mhz, self.speed = struct.unpack("<II", self._file.read(8))
        self._clock_ms = clock_ms
        self.start()

    def start(self) -> None:
        self._file.seek(8)
        self._began_ms = self._clock_ms()
        self._played = self._in_stretch = self._lost = 0

    def read(self) -> int:
        if not self._in_stretch:
            lost, self._lost = self._lost, 0
            if lost:
                raise SamplesLost(MISSING, lost)
            header = self._file.read(8)
            if not header:
                raise EOFError
            self._in_stretch, self._lost = struct.unpack("<II", header)
        due = (self._clock_ms() - self._began_ms) * self.rate_mhz // 1_000_000 - self._played
        count: int = min(due, self._in_stretch, _CAPACITY)
        self._file.readinto(memoryview(self.samples)[: 3 * count])
        self._played += count
        self._in_stretch -= count
        self.left = due - count
        return count

    def rates(self, count: int) -> bytes:
        """Return the last read's angular rates, in 0.1 deg/s. Raise OSError if there are none."""
        with open(RATES, "rb") as file:
            file.seek(6 * (self._played - count))
            return file.read(6 * count)

    def at_end(self) -> bool:
        at = self._file.tell()
        more = self._file.read(1)
        self._file.seek(at)
        return not more
