"""What the chips have in common: a queue of samples, emptied in one I2C transfer."""

from onbody_core.events import BUS_FAULT
from onbody_node.sensors.kernels import unpack as unpack_frames
from onbody_node.sensors.sensor import SamplesLost, Sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Protocol

    class Bus(Protocol):
        """As MicroPython's `machine.I2C`. Its parser has no `/` for positional arguments."""

        def readfrom_mem_into(self, __address: int, __register: int, __buffer: Any) -> None: ...

        def writeto_mem(self, __address: int, __register: int, __data: bytes) -> None: ...

    Pause = Callable[[int], object]


class FifoSensor(Sensor):
    """A driver gives the constants below, `start` and `waiting`. The gyroscope stays off."""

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

    def __init__(self, bus: "Bus", address: int, name: str, pause_ms: "Pause") -> None:
        super().__init__(self.capacity)
        self.name = name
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
        """How many samples `status` says there are. Raises SamplesLost after an overflow."""
        raise NotImplementedError

    def read(self) -> int:
        self.bus.readfrom_mem_into(self.address, self.status_register, self.status)
        waiting = self.waiting()
        steps = (waiting if waiting < self.capacity else self.capacity) // self.step
        count = steps * self.step
        self.left = waiting - count
        if count:
            self.bus.readfrom_mem_into(self.address, self.data_register, self._views[steps])
            if (
                unpack_frames(self._raw, count, self.frame, self.high, self.scale, self.samples)
                < count
            ):
                raise SamplesLost(BUS_FAULT)
        return count
