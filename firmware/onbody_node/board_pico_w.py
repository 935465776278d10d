"""Drives a Pico W or a Pico 2 W, whose radio chip has its LED and shares its battery's pin."""

from machine import Pin

from onbody_core.compat import const
from onbody_node.board_micropython import MicroPythonBoard

_RADIO_SELECT = const(25)  # While it is high, GP29 reads a third of VSYS.
_USB_MV = const(4350)  # More than three cells give through a diode. VBUS is on the radio chip.


class PicoWBoard(MicroPythonBoard):
    """Leaves the radio chip unpowered, unless Bluetooth, an alarm or a fault needs it."""

    @property
    def winks(self) -> bool:  # type: ignore[override]
        return self.has_radio_on

    def light(self, on: bool) -> None:
        if on and not self.led:
            self.led = Pin("LED", Pin.OUT)
        super().light(on)

    def battery_mv(self) -> "int | None":
        if self.has_radio_on or self.led:  # The chip's driver has the pins then.
            return None
        select = Pin(_RADIO_SELECT, Pin.OUT, value=1)
        try:
            return super().battery_mv()
        finally:
            select.value(0)

    def has_usb_power(self) -> bool:
        return (self.battery_mv() or _USB_MV) >= _USB_MV
