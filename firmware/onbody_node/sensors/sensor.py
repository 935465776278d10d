"""Defines what the firmware needs from a sensor, and what the chips' drivers share."""

from onbody_core.compat import const, zeros
from onbody_core.events import BUS_FAULT
from onbody_node.kernels import unpack_frames

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Protocol

    class Bus(Protocol):
        """Matches `machine.I2C`. MicroPython's parser has no `/` for positional arguments."""

        def readfrom_mem_into(self, __address: int, __register: int, __buffer: Any) -> None: ...

        def writeto_mem(self, __address: int, __register: int, __data: bytes) -> None: ...

    Pause = Callable[[int], object]


class SamplesLost(Exception):
    """Its arguments are a reason from `onbody_core.events` and, if known, how many."""


class Sensor:
    name = ""
    rate_mhz = 0  # Nominal.
    period_ms = 800  # How long it may be left between reads.

    def __init__(self, capacity: int) -> None:
        self.samples = zeros("h", 3 * capacity)
        self.left = 0  # Samples that the last read saw and did not take.

    def start(self) -> None:
        """Set the sensor up from any state, and empty it."""
        raise NotImplementedError

    def read(self) -> int:
        """Move waiting samples to `samples`, as milli-g, and return how many.

        Raises SamplesLost, OSError on a bus fault, and EOFError if there will be no more.
        """
        raise NotImplementedError


class FifoSensor(Sensor):
    """Empties a chip's FIFO in one I2C transfer. The gyroscope stays off.

    A chip's class gives the constants below, `start` and `waiting`.
    """

    bus_hz = 400_000  # The fastest I2C that it takes.
    data_register = 0
    status_register = 0
    status_size = 2
    frame = 6  # Bytes to a sample.
    high = 1  # 1 if the low byte of a value comes first.
    scale = 15991  # 32768ths of a milli-g to a count: ST's 0.488 at +-16 g.
    capacity = 112
    # Samples are taken in multiples of this, because each size of read needs a view of the
    # buffer, and making one each time would allocate.
    step = 8

    # For `SixAxis`. A frame's size, and where its acceleration and its angular rate start.
    six_axis_frame: "tuple[int, ...]" = ()
    six_axis_entries = 1  # How many of what `waiting` counts make one such frame.
    gyroscope_scale = 0  # 32768ths of a tenth of a degree a second to a count.
    gyroscope_on = b""  # Pairs of register and value, which stop the FIFO and start the gyroscope.
    fifo_on = b""  # Those that start the FIFO again.

    def __init__(self, bus: "Bus", address: int, pause_ms: "Pause") -> None:
        super().__init__(self.capacity)
        self.bus = bus
        self.address = address
        self.pause_ms = pause_ms
        self.status = bytearray(self.status_size)
        self._raw = bytearray(self.capacity * self.frame)
        whole = memoryview(self._raw)
        self._views = [whole[: n * self.frame] for n in range(0, self.capacity + 1, self.step)]

    def write(self, register: int, value: int) -> None:
        self.bus.writeto_mem(self.address, register, bytes((value,)))

    def waiting(self) -> int:
        """Return how many samples `status` says there are. Raises SamplesLost after an overflow."""
        raise NotImplementedError

    def read(self) -> int:
        self.bus.readfrom_mem_into(self.address, self.status_register, self.status)
        waiting = self.waiting()
        steps = (waiting if waiting < self.capacity else self.capacity) // self.step
        count = steps * self.step
        self.left = waiting - count
        if count:
            self.bus.readfrom_mem_into(self.address, self.data_register, self._views[steps])
            sound = unpack_frames(self._raw, count, self.frame, self.high, self.scale, self.samples)
            if sound < count:
                raise SamplesLost(BUS_FAULT)
        return count
