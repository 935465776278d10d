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
from watchdog import WatchDogMode, WatchDogTimeout

from onbody_core.compat import const
from onbody_node.board import BUZZER_HZ, TICKS_MASK, Board

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from watchdog import WatchDogTimer

    from onbody_node.sensors.sensor import Sensor

_WATCHDOG_S = const(8)
# The console cannot wake a sleep, so it is looked at this often: rarely on battery.
_NAP_MS = const(1000)
_NAP_WITH_HOST_MS = const(10)
_BATTERY_READINGS = const(4)


def _output(name: str, value: bool) -> digitalio.DigitalInOut:
    pin = digitalio.DigitalInOut(getattr(board, name))
    pin.switch_to_output(value)
    return pin


def _calibrate_clock() -> None:
    """Start the Bluetooth stack, as only it calibrates the RC oscillator. Nothing is advertised."""
    import _bleio

    supervisor.runtime.ble_workflow = False
    _bleio.adapter.enabled = True


class _Watchdog:
    """Raises WatchDogTimeout from 8 s after it was last fed, however often that is caught.

    An nRF52840's resetting watchdog cannot be stopped, so it would defeat Ctrl-C. The raising one
    is a fast timer that draws 0.4 mA, and disarms itself when it fires. So that timer guards only
    the time awake, and the ticks guard the rest.
    """

    def __init__(self, timer: "WatchDogTimer") -> None:
        self._timer = timer
        self._fed_at = supervisor.ticks_ms()
        timer.timeout = _WATCHDOG_S
        timer.mode = WatchDogMode.RAISE

    def _check(self) -> None:
        unfed_ms = (supervisor.ticks_ms() - self._fed_at) & TICKS_MASK
        if self._timer.mode is None or unfed_ms > 1000 * _WATCHDOG_S:
            raise WatchDogTimeout

    def feed(self) -> None:
        self._check()
        self._fed_at = supervisor.ticks_ms()
        self._timer.feed()

    def sleep(self, seconds: float) -> None:
        self._check()
        self.stop()
        time.sleep(seconds)
        self._timer.mode = WatchDogMode.RAISE

    def stop(self) -> None:
        self._timer.mode = None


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

    `button` is a pin that a press takes low. `crystal` says whether it has one of 32 kHz.
    """

    low_mv = 3500  # Of a LiPo.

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
        crystal: bool = True,
    ) -> None:
        if not crystal:
            _calibrate_clock()
        self._watchdog: _Watchdog | None = None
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
            (self._watchdog or time).sleep(nap_ms / 1000)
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
            # A reading errs only downward: it is sampled for 3 us, or is cut short and gives 0.
            value = max(pin.value for _ in range(_BATTERY_READINGS))
            return round(value * pin.reference_voltage * self._battery[1] / 65.536)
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
        if microcontroller.watchdog:
            self._watchdog = _Watchdog(microcontroller.watchdog)

    def feed_watchdog(self) -> None:
        if self._watchdog:
            self._watchdog.feed()

    def stop_watchdog(self) -> None:
        if self._watchdog:
            self._watchdog.stop()
            self._watchdog = None
