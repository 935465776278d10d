"""ST's LSM6DS3, LSM6DS33 and LSM6DS3TR-C: untagged 16-bit words, 6.5 s or more at 104 Hz."""

from onbody_core.compat import const
from onbody_core.events import BUS_FAULT, OVERFLOW
from onbody_node.sensors.fifo import FifoSensor
from onbody_node.sensors.sensor import SamplesLost

_FIFO_CTRL3 = const(0x08)
_FIFO_CTRL5 = const(0x0A)
_CTRL1_XL = const(0x10)
_CTRL3_C = const(0x12)
_FIFO_STATUS1 = const(0x3A)
_FIFO_DATA_OUT_L = const(0x3E)


class Driver(FifoSensor):
    rate_mhz = 104_000
    status_register = _FIFO_STATUS1
    status_size = 4
    data_register = _FIFO_DATA_OUT_L

    def start(self) -> None:
        self.write(_FIFO_CTRL5, 0x00)  # Bypass, which empties the FIFO.
        self.write(_CTRL3_C, 0x01)  # Reset.
        self.pause_ms(10)
        self.write(_CTRL3_C, 0x44)  # Whole values only; step through registers.
        self.write(_CTRL1_XL, 0x44)  # 104 Hz, +-16 g.
        self.write(_FIFO_CTRL3, 0x01)  # Queue every acceleration, and no angular rate.
        self.pause_ms(40)  # Its filters settle.
        self.write(_FIFO_CTRL5, 0x26)  # Continuous, at 104 Hz.

    def waiting(self) -> int:
        status = self.status
        if status[1] & 0x40:
            raise SamplesLost(OVERFLOW)
        words = status[0] | (status[1] & 0x0F) << 8
        if words and status[2]:  # The next word is not an x.
            raise SamplesLost(BUS_FAULT)
        return words // 3
