"""Drives ST's LIS3DH, which has no gyroscope."""

from onbody_core.compat import const
from onbody_core.events import OVERFLOW
from onbody_node.sensors.sensor import FifoSensor, SamplesLost

_CTRL_REG1 = const(0x20)
_CTRL_REG2 = const(0x21)
_CTRL_REG4 = const(0x23)
_CTRL_REG5 = const(0x24)
_OUT_X_L = const(0x28)
_FIFO_CTRL_REG = const(0x2E)
_FIFO_SRC_REG = const(0x2F)
_STEP_THROUGH = const(0x80)


class LIS3DH(FifoSensor):
    """Its FIFO holds 32 samples, so it runs at 50 Hz to outlast a write to flash.

    The FIFO keeps 10 bits. At +-16 g that is steps of 48 mg, which hide a third of sitting down,
    so it runs at +-8 g, with steps of 16 mg.
    """

    name = "LIS3DH"
    rate_mhz = 50_000
    period_ms = 280
    status_register = _FIFO_SRC_REG
    status_size = 1
    data_register = _OUT_X_L | _STEP_THROUGH
    scale = 8192  # 4 mg to 16 counts.
    capacity = 32
    step = 2

    def start(self) -> None:
        self.write(_FIFO_CTRL_REG, 0x00)  # Bypass, which empties the FIFO.
        self.write(_CTRL_REG1, 0x47)  # 50 Hz, all three axes.
        self.write(_CTRL_REG2, 0x00)  # No high-pass filter.
        self.write(_CTRL_REG4, 0x28)  # +-8 g, 12 bits.
        self.write(_CTRL_REG5, 0x40)  # FIFO on.
        self.pause_ms(140)  # At 12 bits it settles in seven samples.
        self.write(_FIFO_CTRL_REG, 0x80)  # Stream.

    def waiting(self) -> int:
        if self.status[0] & 0x40:
            raise SamplesLost(OVERFLOW)
        return self.status[0] & 0x1F
