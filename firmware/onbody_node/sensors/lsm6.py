"""Drives ST's LSM6 family."""

from onbody_core.compat import const
from onbody_core.events import BUS_FAULT, OVERFLOW
from onbody_node.sensors.sensor import FifoSensor, SamplesLost

_CTRL1_XL = const(0x10)
_CTRL3_C = const(0x12)
_FIFO_STATUS1 = const(0x3A)
_DS3_FIFO_CTRL3 = const(0x08)
_DS3_FIFO_CTRL5 = const(0x0A)
_DS3_FIFO_DATA_OUT_L = const(0x3E)
_DSO_FIFO_CTRL3 = const(0x09)
_DSO_FIFO_CTRL4 = const(0x0A)
_DSO_FIFO_DATA_OUT_TAG = const(0x78)
_GYROSCOPE_SCALE = const(22938)  # 70 millidegrees a second to a count.


class LSM6DS3(FifoSensor):
    """Also drives the LSM6DS33. The FIFO holds untagged words, for 6.5 s or more at 104 Hz."""

    name = "LSM6DS3"
    rate_mhz = 104_000
    status_register = _FIFO_STATUS1
    status_size = 4
    data_register = _DS3_FIFO_DATA_OUT_L
    six_axis_frame = (12, 6, 0)
    six_axis_entries = 2
    gyroscope_scale = _GYROSCOPE_SCALE
    gyroscope_on = b"\x0a\x00\x11\x4c\x08\x09"
    fifo_on = b"\x0a\x26"

    def start(self) -> None:
        self.write(_DS3_FIFO_CTRL5, 0x00)  # Bypass, which empties the FIFO.
        self.write(_CTRL3_C, 0x01)  # Reset.
        self.pause_ms(10)
        self.write(_CTRL3_C, 0x44)  # Whole values only; step through registers.
        self.write(_CTRL1_XL, 0x44)  # 104 Hz, +-16 g.
        self.write(_DS3_FIFO_CTRL3, 0x01)  # Queue every acceleration, and no angular rate.
        self.pause_ms(40)  # Its filters settle.
        self.write(_DS3_FIFO_CTRL5, 0x26)  # Continuous, at 104 Hz.

    def waiting(self) -> int:
        status = self.status
        if status[1] & 0x40:
            raise SamplesLost(OVERFLOW)
        words = status[0] | (status[1] & 0x0F) << 8
        if words and status[2]:  # The next word is not an x.
            raise SamplesLost(BUS_FAULT)
        return words // 3


class LSM6DS3TRC(LSM6DS3):
    name = "LSM6DS3TR-C"


class LSM6DSOX(FifoSensor):
    """Also drives the LSM6DSO. The FIFO holds 512 tagged samples, or 4.9 s at 104 Hz."""

    name = "LSM6DSOX"
    rate_mhz = 104_000
    status_register = _FIFO_STATUS1
    data_register = _DSO_FIFO_DATA_OUT_TAG
    bus_hz = 1_000_000
    frame = 7
    six_axis_frame = (14, 1, 8)
    six_axis_entries = 2
    gyroscope_scale = _GYROSCOPE_SCALE
    gyroscope_on = b"\x0a\x00\x11\x4c\x09\x44"
    fifo_on = b"\x0a\x06"

    def start(self) -> None:
        self.write(_CTRL3_C, 0x01)  # Reset, which also turns the gyroscope and the FIFO off.
        self.pause_ms(10)
        self.write(_CTRL3_C, 0x44)  # Whole values only; step through registers.
        self.write(_CTRL1_XL, 0x44)  # 104 Hz, +-16 g.
        self.pause_ms(40)  # Its filters settle.
        self.write(_DSO_FIFO_CTRL3, 0x04)  # Queue acceleration at 104 Hz.
        self.write(_DSO_FIFO_CTRL4, 0x06)  # Continuous.

    def waiting(self) -> int:
        flags = self.status[1]
        if flags & 0x48:  # Overrun now, or latched.
            raise SamplesLost(OVERFLOW)
        return self.status[0] | (flags & 0x03) << 8
