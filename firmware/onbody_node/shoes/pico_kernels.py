"""The one loop that must keep time to the microsecond. It runs only as viper."""

from onbody_core.compat import ptr32


def fire(adc: ptr32, begin: int, toggle: ptr32, pins: int, first: int, timer: ptr32) -> None:
    """Start the ADC, and drive eight cycles of 40 kHz across two pins that start and end low.

    `adc`, `toggle` and `timer` are registers: the ADC's control, which is set to `begin`; the
    one that inverts outputs; and the count of microseconds. `first` is one of the `pins`.
    """
    began = (timer[0] + 2) & 0xFFFF
    while (timer[0] - began) & 0x8000:
        pass
    toggle[0] = first
    adc[0] = begin
    for half in range(1, 17):
        due = began + (25 * half >> 1)
        while (timer[0] - due) & 0x8000:
            pass
        if half == 16:
            pins ^= first
        toggle[0] = pins
