"""ST's LSM6DSOX and LSM6DSO: 512 tagged samples, 4.9 s at 104 Hz."""

from onbody_core.compat import const
from onbody_core.events import OVERFLOW
from onbody_node.sensors.fifo import FifoSensor
from onbody_node.sensors.sensor import SamplesLost

_FIFO_CTRL3 = const(0x09)
_FIFO_CTRL4 = const(0x0A)
_CTRL1_XL = const(0x10)
_CTRL3_C = const(0x12)
_FIFO_STATUS1 = const(0x3A)
_FIFO_DATA_OUT_TAG = const(0x78)


class Driver(FifoSensor):
    rate_mhz = 104_000
    status_register = _FIFO_STATUS1
    data_register = _FIFO_DATA_OUT_TAG
    frame = 7

    def start(self) -> None:
        self.write(_CTRL3_C, 0x01)  # Reset, which also turns the gyroscope and the FIFO off.
        self.pause_ms(10)
        self.write(_CTRL3_C, 0x44)  # Whole values only; step through registers.
        self.write(_CTRL1_XL, 0x44)  # 104 Hz, +-16 g.
        self.pause_ms(40)  # Its filters settle.
        self.write(_FIFO_CTRL3, 0x04)  # Queue acceleration at 104 Hz.
        self.write(_FIFO_CTRL4, 0x06)  # Continuous.

    def waiting(self) -> int:
        flags = self.status[1]
        if flags & 0x48:  # Overrun now, or latched.
            raise SamplesLost(OVERFLOW)
        return self.status[0] | (flags & 0x03) << 8
