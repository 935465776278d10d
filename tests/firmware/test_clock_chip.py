"""A clock chip dates a boot that no computer reached. The models follow Linux's and RTClib's."""

from datetime import datetime, timedelta, timezone
from pathlib import Path

import pytest

from onbody.logs.reader import read_logs
from onbody.models.standard import standard_models
from onbody.nodes.install.boards import board_named
from onbody.nodes.install.bundle import Target
from onbody.nodes.install.flash import node_files
from onbody.nodes.install.roles import for_site
from onbody.nodes.transport.link import health
from onbody_core import protocol
from onbody_node import paths
from onbody_node.app import make_node, read_settings
from support.chips import Bus, make_chip
from support.simulated import SimulatedBoard, ask, install, run_until

# Where the seconds, minutes, hours, date, month and year are, and where the stop flag is.
LAYOUTS = {"ds3231": ((0, 1, 2, 4, 5, 6), 0x0F), "pcf8523": ((3, 4, 5, 6, 8, 9), 3)}


class ClockBus(Bus):
    def __init__(self, chip, clock_s, registers):
        super().__init__(chip, clock_s)
        self.registers = registers

    def readfrom_mem_into(self, address, register, buffer):
        if address != 0x68 or self.registers is None:
            super().readfrom_mem_into(address, register, buffer)
        else:
            buffer[:] = self.registers[register : register + len(buffer)]

    def writeto_mem(self, address, register, data):
        if address != 0x68 or self.registers is None:
            super().writeto_mem(address, register, data)
        else:
            self.registers[register : register + len(data)] = data


class Clock:
    def __init__(self, name):
        self.name, (self.places, self.flag) = name, LAYOUTS[name]
        self.registers = bytearray(20)
        self.registers[self.flag] = 0x80
        if name == "pcf8523":
            self.registers[2] = 0xE0  # It does not switch to its battery until it is told to.

    def time(self):
        second, minute, hour, day, month, year = (
            int(f"{self.registers[i]:x}") for i in self.places
        )
        return datetime(2000 + year, month, day, hour, minute, second, tzinfo=timezone.utc)

    def pass_unpowered(self, **length):
        assert self.name != "pcf8523" or self.registers[2] >> 5 != 7
        texts = f"{self.time() + timedelta(**length):%S %M %H %d %m %y}".split()
        for at, text in zip(self.places, texts, strict=True):
            self.registers[at] = int(text, 16)

    def boot(self, kind="lsm6dsox"):
        install()
        board = SimulatedBoard(chip := make_chip(kind))
        board.bus = ClockBus(chip, lambda: board.ms / 1000, self.registers)
        return make_node(board, read_settings() | {"clock_chip": self.name})


def contact(node, moment):
    then = datetime.fromisoformat(moment)
    request = {"do": "clock", "unix_ms": round(1000 * then.timestamp()), "zone": "Europe/Berlin"}
    ask(node, protocol.pack(request | {"utc_offset_min": then.utcoffset() // timedelta(minutes=1)}))


def last_start(node):
    run_until(node, node.board.ms / 1000 + 10)
    node.save()
    return read_logs(Path(paths.LOG))[-1].began


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("moment", ["2028-02-29T23:59:50+01:00", "2027-01-01T00:30:00+01:00"])
def test_a_boot_after_a_flat_battery_is_dated_even_across_summer_time(name, moment):
    clock, then = Clock(name), datetime.fromisoformat(moment)
    contact(clock.boot(), moment)
    assert abs(clock.time() - then) <= timedelta(seconds=1)
    clock.pass_unpowered(days=120)
    began = last_start(clock.boot())
    assert abs(began - then - timedelta(120)) < timedelta(seconds=2)
    assert began.utcoffset() == timedelta(hours=2)


def test_a_computer_overrules_a_chip_that_has_drifted():
    clock = Clock("ds3231")
    contact(clock.boot(), "2026-06-01T12:00:00+02:00")
    contact(node := clock.boot(), "2026-06-01T12:05:00+02:00")
    assert f"{last_start(node) + timedelta(seconds=2):%H:%M}" == "12:05"


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_chip_that_stopped_or_is_absent_gives_no_date_and_says_so(name):
    clock = Clock(name)
    contact(clock.boot(), "2026-06-01T12:00:00+02:00")
    clock.registers[clock.flag] |= 0x80
    for cause in ("it lost the time", "it does not answer"):
        assert last_start(node := clock.boot()) is None
        assert cause in health(ask(node, protocol.pack({"do": "status"}))[0][0])
        clock.registers = None


def test_only_a_node_with_a_chip_gets_its_code():
    role, name = for_site(standard_models()["shin"]), "lib/onbody_node/clock_chip.py"
    for settings in ({}, {"clock_chip": "ds3231"}):
        assert (name in node_files(board_named("pico"), Target(), role, settings)) == bool(settings)
