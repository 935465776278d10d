"""Finds out which chip is on a bus, by its identity register."""

from onbody_core.compat import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from onbody_node.sensors.sensor import Bus, FifoSensor, Pause

# The lower of two addresses, and the identity register there.
_ADDRESSES = ((0x6A, 0x0F), (0x68, 0x75), (0x18, 0x0F))
# That address, the identity, and the driver's module and class.
_CHIPS = (
    (0x6A, 0x6C, "lsm6", "LSM6DSOX"),
    (0x6A, 0x6A, "lsm6", "LSM6DS3TRC"),
    (0x6A, 0x69, "lsm6", "LSM6DS3"),
    (0x68, 0x68, "mpu", "MPU6050"),
    (0x68, 0x19, "mpu", "MPU6886"),
    (0x68, 0x70, "mpu", "MPU6050Lookalike"),
    (0x68, 0x72, "mpu", "MPU6050Lookalike"),
    (0x68, 0x98, "mpu", "MPU6050Lookalike"),
    (0x18, 0x33, "lis3dh", "LIS3DH"),
)


def detect(bus: "Bus", pause_ms: "Pause") -> "FifoSensor":
    """Return the chip's driver, and import no other. Raises OSError if no known chip answers."""
    answer = bytearray(1)
    fault = "no sensor answers on the I2C bus"
    for lower, register in _ADDRESSES:
        # Twice each, as a transfer can fail merely because the one before it was refused.
        for address in (lower, lower, lower + 1, lower + 1):
            try:
                bus.readfrom_mem_into(address, register, answer)
            except OSError:
                continue
            for first, identity, module, name in _CHIPS:
                if (first, identity) == (lower, answer[0]):
                    family = __import__("onbody_node.sensors." + module, None, None, (name,))
                    sensor: FifoSensor = getattr(family, name)(bus, address, pause_ms)
                    return sensor
            fault = f"the chip at I2C address 0x{address:02x} is unknown (it is 0x{answer[0]:02x})"
    raise OSError(fault)
