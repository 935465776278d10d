"""Hold the currents, times and cells that battery life is estimated from. None was measured here.

`#N` is an issue in the runtime's own repository. Allow a third either way.
"""

from typing import NamedTuple


class Value(NamedTuple):
    amount: float
    source: str


_FLASH = "Winbond W25Q16JV, typical, from memory of its datasheet"
VALUES = {
    "RP2040 awake or idle, mA": Value(27, "19 to 21 at 5 V (MicroPython #8770, #17228), at 3.7 V"),
    "RP2040 in `lightsleep`, mA": Value(1.35, "1.0 at 5 V (MicroPython #8832), at 3.7 V"),
    "RP2350 awake or idle, mA": Value(20, "A guess"),
    "RP2350 in `lightsleep`, mA": Value(
        3.5, "4 on a Pico 2 W with its sensor (MicroPython #16519)"
    ),
    "Pico W with Bluetooth on, mA": Value(37, "35 under another stack (btferret #64)"),
    "Nano RP2040 Connect, mA": Value(
        95, "About 50, and 45 for its radio (Arduino forum 894193, 880370)"
    ),
    "M5StickC Plus2, mA": Value(
        60, "40 idle (MicroPython #5459), 75 with Bluetooth (ESP-IDF #947)"
    ),
    "nRF52840 awake, mA": Value(6.3, "Its datasheet, with the DC/DC converter off, from memory"),
    "nRF52840 asleep, with flash and advertising, mA": Value(0.1, "A guess"),
    "CircuitPython's watchdog timer, mA": Value(
        0.42, "Its datasheet's timer and clock, from memory"
    ),
    "Feather Sense's other parts, mA": Value(0.75, "CircuitPython #5318"),
    "Sensor at 104 Hz, mA": Value(0.17, "ST's LSM6DSOX and LSM6DS3TR-C datasheets, from memory"),
    "A breakout's regulator and power LED, mA": Value(
        0.5, "A guess. Cut the LED's trace to save it"
    ),
    "Erasing a sector, ms": Value(45, _FLASH),
    "Programming a page, ms": Value(0.4, _FLASH),
    "Restarting the clocks, ms": Value(0.3, "A guess: the emulator's PLLs lock at once"),
}
AA, LIPO = ("3 AA", 2500), ("500 mAh LiPo", 500)
