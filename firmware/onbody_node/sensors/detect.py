"""Finding out which chip is on a bus, by its identity register."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onbody_node.sensors.fifo import Bus, Pause
    from onbody_node.sensors.sensor import Sensor

# The lower of two addresses, and the identity register there.
_PLACES = ((0x6A, 0x0F), (0x68, 0x75), (0x18, 0x0F))
# That address, the identity, the driver's module and the chip.
_CHIPS = (
    (0x6A, 0x6C, "lsm6dsox", "LSM6DSOX"),
    (0x6A, 0x6A, "lsm6ds3", "LSM6DS3TR-C"),
    (0x6A, 0x69, "lsm6ds3", "LSM6DS3"),
    (0x68, 0x68, "mpu", "MPU-6050"),
    (0x68, 0x19, "mpu", "MPU-6886"),
    (0x68, 0x70, "mpu", "MPU-6050 lookalike"),
    (0x68, 0x72, "mpu", "MPU-6050 lookalike"),
    (0x68, 0x98, "mpu", "MPU-6050 lookalike"),
    (0x18, 0x33, "lis3dh", "LIS3DH"),
)


def detect(bus: "Bus", pause_ms: "Pause") -> "Sensor":
    """Only the driver that is needed gets loaded. Raises OSError if no known chip answers."""
    answer = bytearray(1)
    fault = "no sensor answers on the I2C bus"
    for lower, register in _PLACES:
        # Twice each, as a transfer can fail merely because the one before it was refused.
        for address in (lower, lower, lower + 1, lower + 1):
            try:
                bus.readfrom_mem_into(address, register, answer)
            except OSError:
                continue
            for place, identity, module, name in _CHIPS:
                if (place, identity) == (lower, answer[0]):
                    driver = __import__("onbody_node.sensors." + module, None, None, ("Driver",))
                    sensor: Sensor = driver.Driver(bus, address, name, pause_ms)
                    return sensor
            fault = f"the chip at I2C address 0x{address:02x} is unknown (it is 0x{answer[0]:02x})"
    raise OSError(fault)
