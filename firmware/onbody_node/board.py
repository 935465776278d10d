"""Defines what the firmware needs from a board. Each runtime has a subclass."""

from onbody_core.compat import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from onbody_node.sensors.sensor import Sensor

BUZZER_HZ = const(2700)
TICKS_MASK = const(0x1FFFFFFF)  # CircuitPython's ticks wrap here, and MicroPython's at twice this.


class Board:
    replays = False  # Whether its time is a recording's, not the world's.
    held = False  # Whether samples are waiting for the host. A replay then does not hurry.
    bus_hz = 1_000_000  # The most that anything but the sensor lets its bus run at.
    low_mv = 0  # Under this, its battery is nearly flat.
    has_radio_on = False  # Whether the node uses Bluetooth, which does not outlast real sleep.
    winks = True  # Whether its LED is cheap enough to show that all is well.

    def sleep(self, ms: int) -> bool:
        """Do as `wait` does, with as little power as the board allows. A buzzer may stop."""
        return self.wait(ms)

    if TYPE_CHECKING:  # Each subclass has all of these, so a board need not hold them twice.

        def ticks_ms(self) -> int:
            """Return a millisecond count, modulo TICKS_MASK + 1."""
            raise NotImplementedError

        def find_sensor(self) -> "Sensor":
            """Return the sensor's driver. Raises OSError, with the cause, if there is none."""
            raise NotImplementedError

        def reset_bus(self) -> None:
            """Free the sensor's bus after a fault."""
            raise NotImplementedError

        def wait(self, ms: int) -> bool:
            """Sleep that long, or until the host sends something; say whether it has."""
            raise NotImplementedError

        def read_byte(self) -> int:
            raise NotImplementedError

        def write(self, line: bytes) -> None:
            raise NotImplementedError

        def reset(self) -> None:
            raise NotImplementedError

        def battery_mv(self) -> "int | None":
            raise NotImplementedError

        def light(self, on: bool) -> None:
            """Switch the LED, if there is one."""
            raise NotImplementedError

        def buzz(self, on: bool) -> None:
            """Switch the buzzer, if there is one. Its pin is left alone until it first sounds."""
            raise NotImplementedError

        def pressed(self) -> bool:
            """Say whether the button that clears an alarm is down."""
            raise NotImplementedError

        def start_watchdog(self) -> None:
            """From here on, restart unless `feed_watchdog` is called every few seconds."""
            raise NotImplementedError

        def feed_watchdog(self) -> None:
            raise NotImplementedError

        def stop_watchdog(self) -> None:
            raise NotImplementedError
