"""Drives any RP2040, RP2350 or ESP32 board under MicroPython, given its pins."""

import select
import sys
import time

import machine
from machine import ADC, I2C, Pin

from onbody_core.compat import const
from onbody_node.board import BUZZER_HZ, TICKS_MASK, Board

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from onbody_node.sensors.sensor import Sensor

_WATCHDOG_MS = const(8000)  # The RP2040 allows no more.
_ESP32_WATCHDOG_OFF_MS = const(1_000_000_000)  # An ESP32's can only be put off, by 11 days.
_USUAL_HZ = const(400_000)
_USB_CONTROL = const(0x5011004C)  # SIE_CTRL, on either RP2.
_USB_PULL_UP = const(1 << 16)
_RP2 = sys.platform == "rp2"


def open_bus(sda: int, scl: int, hz: int = _USUAL_HZ) -> I2C:
    """Return an I2C bus on those pins, freed first if a chip is holding it."""
    # A chip that was cut off in mid-byte holds the data line low until it is clocked on.
    data = Pin(sda, Pin.IN, Pin.PULL_UP)
    clock = Pin(scl, Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
    for _ in range(9):
        if not data.value():
            for level in (0, 1):
                clock.value(level)
                time.sleep_us(10)
    if _RP2:  # There the pins decide the bus, and the timeout is for a whole transfer.
        return I2C(sda >> 1 & 1, sda=Pin(sda), scl=Pin(scl), freq=hz, timeout=60_000)
    return I2C(0, sda=Pin(sda), scl=Pin(scl), freq=hz)


class MicroPythonBoard(Board):
    """`battery` is an ADC pin and its divider. `hold` is an ESP32's pin that keeps it on.

    `button` is a pin that a press takes low, or by default a Pico's BOOTSEL. `vbus` is an RP2's pin
    that USB's power takes high. With it, the board sleeps while it is on its battery.
    """

    def __init__(
        self,
        sda: int,
        scl: int,
        led: "int | str | None" = None,
        battery: "tuple[int, int] | None" = None,
        hold: "int | None" = None,
        button: "int | None" = None,
        buzzer: "int | None" = None,
        vbus: "int | None" = None,
        low_mv: int = 0,
    ) -> None:
        if hold is not None:
            esp32_pin: Any = Pin
            esp32_pin(hold, Pin.OUT, value=1, hold=True)  # Latched, or a restart would switch off.
        self.sda, self.scl, self.battery = sda, scl, battery
        self.led = None if led is None else Pin(led, Pin.OUT, value=0)
        self.button, self.buzzer = button, buzzer
        self._vbus, self.low_mv = None if vbus is None else Pin(vbus, Pin.IN), low_mv
        self._on_usb = True
        self._tone: machine.PWM | None = None
        self._watchdog: machine.WDT | None = None
        self._byte = bytearray(1)
        self._console: Any = sys.stdin
        self._poll = select.poll()
        self._poll.register(sys.stdin, select.POLLIN)
        self.reset_bus()

    def reset_bus(self) -> None:
        self.bus = open_bus(self.sda, self.scl)

    def find_sensor(self) -> "Sensor":
        from onbody_node.sensors.detect import detect

        sensor = detect(self.bus, time.sleep_ms)
        if _RP2 and self.bus_hz >= sensor.bus_hz > _USUAL_HZ:
            # There a bus is one object, so the driver follows.
            open_bus(self.sda, self.scl, sensor.bus_hz)
            try:
                detect(self.bus, time.sleep_ms)
            except OSError:  # The pull-ups are too weak. Any later fault slows the bus again too.
                self.reset_bus()
        return sensor

    def ticks_ms(self) -> int:
        ticks: Any = time.ticks_ms()
        return int(ticks & TICKS_MASK)

    def wait(self, ms: int) -> bool:
        # The processor halts in here, but its clocks run on.
        for _ in self._poll.ipoll(ms):
            return True
        return False

    def has_usb_power(self) -> bool:
        """Say whether USB powers the board, or may."""
        return self._vbus is None or bool(self._vbus.value())

    def sleep(self, ms: int) -> bool:
        if (on_usb := self.has_usb_power()) != self._on_usb:
            # Asleep, it could not answer a computer that found it. So it shows itself only after.
            self._on_usb = on_usb
            control = machine.mem32[_USB_CONTROL] & ~_USB_PULL_UP
            machine.mem32[_USB_CONTROL] = control | _USB_PULL_UP * on_usb
        if on_usb:
            return self.wait(ms)
        end = time.ticks_add(time.ticks_ms(), ms)
        while ms > 1:  # Any interrupt ends a sleep. None is long enough for the watchdog.
            machine.lightsleep(ms)
            ms = time.ticks_diff(end, time.ticks_ms())
        return False

    def read_byte(self) -> int:
        self._console.buffer.readinto(self._byte)
        return self._byte[0]

    def write(self, line: bytes) -> None:
        console: Any = sys.stdout  # It takes bytes too, which saves a copy.
        console.write(line)

    def reset(self) -> None:
        machine.reset()

    def battery_mv(self) -> "int | None":
        if not self.battery:
            return None
        pin, divider = self.battery
        if _RP2:
            return ADC(Pin(pin)).read_u16() * 3300 * divider >> 16
        esp32_adc: Any = ADC
        return int(esp32_adc(Pin(pin), atten=esp32_adc.ATTN_11DB).read_uv() * divider // 1000)

    def light(self, on: bool) -> None:
        if self.led:
            self.led.value(on)

    def buzz(self, on: bool) -> None:
        if on and self.buzzer is not None and not self._tone:
            self._tone = machine.PWM(Pin(self.buzzer), freq=BUZZER_HZ)
        if self._tone:
            self._tone.duty_u16(32768 if on else 0)

    def pressed(self) -> bool:
        if self.button is None:
            return bool(__import__("rp2").bootsel_button())
        # An ESP32's input-only pins have no pull-up, and refuse one. The board has its own.
        pull: Any = Pin.PULL_UP if _RP2 else None
        return not Pin(self.button, Pin.IN, pull).value()

    def start_watchdog(self) -> None:
        self._watchdog = machine.WDT(timeout=_WATCHDOG_MS)

    def feed_watchdog(self) -> None:
        if self._watchdog:
            self._watchdog.feed()

    def stop_watchdog(self) -> None:
        """Write the register, or put the timeout off: MicroPython has no call for this."""
        if not self._watchdog:
            return
        self._watchdog = None
        if _RP2:
            control = 0x400D8000 if "RP2350" in sys.implementation._machine else 0x40058000
            machine.mem32[control] &= ~(1 << 30)
        else:
            machine.WDT(timeout=_ESP32_WATCHDOG_OFF_MS)
