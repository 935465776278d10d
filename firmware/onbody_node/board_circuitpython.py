"""Drives any board under CircuitPython, given its pins by their names in the `board` module."""

import sys
import time

import analogio
import board
import busio
import digitalio
import microcontroller
import pwmio
import supervisor
from watchdog import WatchDogMode

from onbody_core.compat import const
from onbody_node.board import BUZZER_HZ, TICKS_MASK, Board

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from onbody_node.sensors.sensor import Sensor

_WATCHDOG_S = const(8)
# The console cannot wake a sleep, so it is looked at this often: rarely on battery.
_NAP_MS = const(1000)
_NAP_WITH_HOST_MS = const(10)


def _output(name: str, value: bool) -> digitalio.DigitalInOut:
    pin = digitalio.DigitalInOut(getattr(board, name))
    pin.switch_to_output(value)
    return pin


class _Bus:
    """Gives `busio.I2C` the calls of `machine.I2C`, and opens it when it is first needed."""

    def __init__(self, sda: str, scl: str) -> None:
        self._pins = getattr(board, scl), getattr(board, sda)
        self._i2c: busio.I2C | None = None
        self._register = bytearray(1)

    def _open(self) -> busio.I2C:
        if self._i2c is None:
            try:
                self._i2c = busio.I2C(*self._pins, frequency=400_000)
            except RuntimeError as error:  # No pull-up was found: nothing is there.
                raise OSError(str(error)) from None
            self._i2c.try_lock()
        return self._i2c

    def close(self) -> None:
        if self._i2c:
            self._i2c.deinit()
            self._i2c = None

    def readfrom_mem_into(
        self, address: int, register: int, buffer: "bytearray | memoryview"
    ) -> None:
        self._register[0] = register
        self._open().writeto_then_readfrom(address, self._register, buffer)

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._open().writeto(address, bytes((register,)) + data)


class CircuitPythonBoard(Board):
    """`battery` is an analog pin and its divider. `low` is a pin to keep low.

    `button` is a pin that a press takes low.
    """

    def __init__(
        self,
        sda: str,
        scl: str,
        led: str,
        button: str,
        buzzer: str,
        led_on: bool = True,
        battery: "tuple[str, float] | None" = None,
        sensor_power: "str | None" = None,
        low: "str | None" = None,
    ) -> None:
        self._bus = _Bus(sda, scl)
        self._led, self._led_on = _output(led, not led_on), led_on
        self._battery, self._buzzer = battery, buzzer
        self._button = digitalio.DigitalInOut(getattr(board, button))
        self._button.switch_to_input(digitalio.Pull.UP)
        self._tone: pwmio.PWMOut | None = None
        self._power = _output(sensor_power, True) if sensor_power else None
        self._low = _output(low, False) if low else None
        time.sleep(0.05)  # The sensor starts up.

    def reset_bus(self) -> None:
        self._bus.close()
        if self._power:
            for level in (False, True):
                self._power.value = level
                time.sleep(0.05)

    def find_sensor(self) -> "Sensor":
        from onbody_node.sensors.detect import detect

        return detect(self._bus, lambda ms: time.sleep(ms / 1000))

    def ticks_ms(self) -> int:
        return supervisor.ticks_ms() & TICKS_MASK

    def wait(self, ms: int) -> bool:
        runtime = supervisor.runtime
        while ms > 0 and not runtime.serial_bytes_available:
            nap_ms = min(ms, _NAP_WITH_HOST_MS if runtime.serial_connected else _NAP_MS)
            time.sleep(nap_ms / 1000)
            ms -= nap_ms
        return bool(runtime.serial_bytes_available)

    def read_byte(self) -> int:
        return ord(sys.stdin.read(1)) & 255

    def write(self, line: bytes) -> None:
        sys.stdout.write(line.decode())

    def reset(self) -> None:
        microcontroller.reset()

    def battery_mv(self) -> "int | None":
        if not self._battery:
            return None
        pin = analogio.AnalogIn(getattr(board, self._battery[0]))
        try:
            return round(pin.value * pin.reference_voltage * self._battery[1] / 65.536)
        finally:
            pin.deinit()

    def light(self, on: bool) -> None:
        self._led.value = on == self._led_on

    def buzz(self, on: bool) -> None:
        if on and not self._tone:
            self._tone = pwmio.PWMOut(getattr(board, self._buzzer), frequency=BUZZER_HZ)
        if self._tone:
            self._tone.duty_cycle = 32768 if on else 0

    def pressed(self) -> bool:
        return not self._button.value

    def start_watchdog(self) -> None:
        # An nRF52840's resetting watchdog cannot be stopped, so it would defeat Ctrl-C.
        # This one raises, which is logged as a crash and followed by a restart.
        if microcontroller.watchdog:
            microcontroller.watchdog.timeout = _WATCHDOG_S
            microcontroller.watchdog.mode = WatchDogMode.RAISE

    def feed_watchdog(self) -> None:
        if microcontroller.watchdog:
            microcontroller.watchdog.feed()

    def stop_watchdog(self) -> None:
        if microcontroller.watchdog:
            microcontroller.watchdog.mode = None
