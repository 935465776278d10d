"""Drives InvenSense's MPU-6050, its lookalikes and the MPU-6886, whose FIFOs hold plain bytes.

An overflow drops bytes, not samples, so every later value would land on the wrong axis.
Nothing is read after one: the chip is started again.
"""

from onbody_core.compat import const
from onbody_core.events import OVERFLOW
from onbody_node.sensors.sensor import FifoSensor, SamplesLost

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from onbody_node.sensors.sensor import Bus, Pause

_SMPLRT_DIV = const(0x19)
_CONFIG = const(0x1A)
_ACCEL_CONFIG = const(0x1C)
_ACCEL_CONFIG2 = const(0x1D)
_FIFO_EN = const(0x23)
_INT_ENABLE = const(0x38)
_INT_STATUS = const(0x3A)
_USER_CTRL = const(0x6A)
_PWR_MGMT_1 = const(0x6B)
_PWR_MGMT_2 = const(0x6C)
_FIFO_COUNTH = const(0x72)
_FIFO_R_W = const(0x74)


class MPU6050(FifoSensor):
    name = "MPU-6050"
    rate_mhz = 100_000
    status_register = _FIFO_COUNTH
    data_register = _FIFO_R_W
    high = 0
    scale = 16000  # 2,048 counts to a g.
    six_axis_frame = (12, 0, 6)
    gyroscope_scale = 19980  # 16.4 counts to a degree a second.
    gyroscope_on = b"\x6a\x00\x6c\x00\x6b\x01\x1b\x18\x23\x78"
    fifo_on = b"\x6a\x04\x6a\x40"
    fifo_bytes = 1024

    def __init__(self, bus: "Bus", address: int, pause_ms: "Pause") -> None:
        super().__init__(bus, address, pause_ms)
        self._flags = bytearray(1)

    def start(self) -> None:
        original = self.name == "MPU-6050"
        self.write(_PWR_MGMT_1, 0x80)  # Reset.
        self.pause_ms(100)
        # Wake. The MPU-6050's better clock needs its gyroscope; the others choose for themselves.
        self.write(_PWR_MGMT_1, 0x00 if original else 0x01)
        self.pause_ms(10)
        self.write(_PWR_MGMT_2, 0x07)  # Gyroscope off.
        self.write(_CONFIG, 0x03)  # A 44 Hz filter, which puts the base rate at 1 kHz.
        self.write(_SMPLRT_DIV, 9)
        self.write(_ACCEL_CONFIG, 0x18)  # +-16 g.
        if not original:
            self.write(_ACCEL_CONFIG2, 0x03)  # The accelerometer's own such filter.
        self.write(_INT_ENABLE, 0x10)  # Flag overflows.
        self.pause_ms(40)
        self.write(_USER_CTRL, 0x04)  # Empty the FIFO,
        self.write(_FIFO_EN, 0x08)  # queue acceleration only,
        self.write(_USER_CTRL, 0x40)  # and begin.

    def waiting(self) -> int:
        self.bus.readfrom_mem_into(self.address, _INT_STATUS, self._flags)
        size = self.status[0] << 8 | self.status[1]
        # One that is nearly full could overflow before the read begins.
        if self._flags[0] & 0x10 or size > self.fifo_bytes - 3 * self.frame:
            raise SamplesLost(OVERFLOW)
        return size // self.frame


class MPU6050Lookalike(MPU6050):
    name = "MPU-6050 lookalike"
    period_ms = 300
    fifo_bytes = 512  # As on the MPU-6500, which some of them are.


class MPU6886(MPU6050):
    name = "MPU-6886"
    period_ms = 500
    frame = 8  # The temperature always follows z.
    six_axis_frame = (14, 0, 8)
    gyroscope_on = b"\x6a\x00\x6c\x00\x6b\x01\x1b\x18\x23\x18"
