"""Dates a boot from a battery-backed clock chip, which each contact with a computer sets."""

import struct

from onbody_core.compat import const
from onbody_core.log_format import CLOCK, CLOCK_FORMAT
from onbody_node.service import Service

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from onbody_node.node import Node
    from onbody_node.service import Message

_ADDRESS = const(0x68)
_STOPPED = const(0x80)  # The oscillator has, since the time was set.
_EPOCH_DAYS = const(10957)  # From 1970 to 2000, where the chips' years start.
_MONTH_STARTS = (0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334)
_ZONE_FILE = const("onbody/zone")
_FROM_CHIP = const(b"~")  # It goes before the zone in a clock record, whose offset may be stale.
_ZONE_AT = const(12)  # Where a clock record's offset and zone start.
# The seconds' register, which of the seven from there is the day of the month, the register with
# the _STOPPED bit, and what to write to which registers before the time is set.
_CHIPS = {
    "ds3231": (0x00, 4, 0x0F, b"\x0e\x1c\x0f\x00"),  # Run on the battery; no 32 kHz output.
    "pcf8523": (0x03, 3, 0x03, b"\x00\x00\x02\x00"),  # Run, in 24 hours; switch to the battery.
}


def _days(year: int, month: int) -> int:
    """Return the days from 2000 to the first of a month. Each fourth year is a leap year."""
    return 365 * year + (year + 3) // 4 + _MONTH_STARTS[month - 1] + (month > 2 and not year % 4)


class ClockChip(Service):
    """Keeps UTC in the chip, and the last contact's zone in a file. `fault` says what is wrong."""

    due_cs = -1

    def __init__(self, node: "Node", name: str) -> None:
        self._node = node
        self._first, self._day, self._flag, self._set_up = _CHIPS[name]
        self._seen = b""  # The clock record that the chip agrees with.
        self.fault = ""
        try:
            self._date_boot()
        except OSError as error:
            self.fault = str(error) if isinstance(error.args[0], str) else "it does not answer"

    def _bus(self) -> "Any":
        sensor: Any = self._node.sampler.sensor
        if sensor is None or getattr(sensor, "address", _ADDRESS) == _ADDRESS:
            raise OSError("it needs a sensor on its bus, at another address than 0x68")
        return sensor.bus

    def _date_boot(self) -> None:
        bus, log, flag, time = self._bus(), self._node.log, bytearray(1), bytearray(7)
        bus.readfrom_mem_into(_ADDRESS, self._flag, flag)
        bus.readfrom_mem_into(_ADDRESS, self._first, time)
        if not (zone := log.files.get(_ZONE_FILE)):
            return  # No computer has set it yet.
        values = [10 * (each >> 4) + (each & 15) for each in time]
        if flag[0] & _STOPPED or not 1 <= values[5] <= 12:
            raise OSError("it lost the time, so check its cell")
        days = _EPOCH_DAYS + _days(values[6], values[5]) + values[self._day] - 1
        seconds = ((24 * days + values[2]) * 60 + values[1]) * 60 + values[0]
        head = struct.pack(CLOCK_FORMAT, self._node.sampler.now_cs(), 1000 * seconds + 500, 0)
        self._seen = log.headers[CLOCK] = head[:_ZONE_AT] + zone[:2] + _FROM_CHIP + zone[2:]

    def tend(self, now_cs: int) -> None:
        log = self._node.log
        if (clock := log.headers.get(CLOCK, b"")) == self._seen:
            return
        self._seen = clock
        at_cs, unix_ms, _ = struct.unpack_from(CLOCK_FORMAT, clock)
        try:
            self._set((unix_ms + 10 * (self._node.sampler.now_cs() - at_cs) + 500) // 1000)
            log.files.put(_ZONE_FILE, clock[_ZONE_AT:])
        except OSError:
            self.fault = self.fault or "it does not answer"

    def save(self, now_cs: int) -> None:
        self.tend(now_cs)

    def _set(self, unix_s: int) -> None:
        bus, (days, seconds) = self._bus(), divmod(unix_s, 86400)
        days -= _EPOCH_DAYS
        if not 0 <= days < 36525:
            return  # That computer's clock is wrong.
        year = 4 * days // 1461
        month = sum(_days(year, month) <= days for month in range(1, 13))
        values = [seconds % 60, seconds // 60 % 60, seconds // 3600, 1, 1, month, year]
        values[self._day] = days - _days(year, month) + 1  # The other is the weekday.
        for i in range(0, len(self._set_up), 2):
            bus.writeto_mem(_ADDRESS, self._set_up[i], self._set_up[i + 1 : i + 2])
        bus.writeto_mem(_ADDRESS, self._first, bytes(v // 10 << 4 | v % 10 for v in values))

    def add_status(self, status: "Message") -> None:
        status["clock_fault"] = self.fault
