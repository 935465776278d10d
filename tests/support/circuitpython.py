"""A stand-in for CircuitPython, on CPython: circuitpython.py BOARD_ID NAME CONSOLE MODE.

No CircuitPython runtime is packaged, so this shows only that the firmware and `flash` use its
documented calls consistently. Pin names come from the board's own published stub. The current
folder is the drive, and the program may write to it only if boot.py said so at power-on.

Files beside the drive set the scene. `safe_mode` holds the reason for the next start's safe mode.
`sources` holds the source of each .mpy by its hash: without it, the runtime refuses them all.
It is a German build, so it does not say "soft reboot".
"""

import builtins
import hashlib
import os
import re
import select
import sys
import time
from importlib import machinery
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

sys.path[0] = str(Path(__file__).parents[1])

from support.chips import Bus, make_chip  # noqa: E402
from support.nrf import Adc, WatchDogTimeout, WatchDogTimer  # noqa: E402
from support.radios import Ether, circuitpython_modules  # noqa: E402

board_id, machine, console = sys.argv[1:4]
POWERED = Path("../powered")  # Outlives a soft reset, and holds whether the drive is read-only.
SAFE_MODE, SOURCES = Path("../safe_mode"), Path("../sources")
mount = SimpleNamespace(readonly=True)
pins_in_use = {}


def provide(name, **members):
    sys.modules[name] = SimpleNamespace(**members)


class DigitalInOut:
    def __init__(self, pin):
        assert pins_in_use.setdefault(pin, self) is self, f"{pin} in use"

    def switch_to_output(self, value):
        self.value = value

    def switch_to_input(self, pull):
        self.value = pull == "up"


class AnalogIn(Adc, DigitalInOut):
    def deinit(self):
        del pins_in_use[next(pin for pin, user in pins_in_use.items() if user is self)]


class I2C:
    bus = Bus(make_chip("lsm6ds3trc"), time.monotonic)
    locked = False

    def __init__(self, scl, sda, *, frequency):
        powered = not scl.startswith("IMU") or getattr(pins_in_use.get("IMU_PWR"), "value", False)
        if not (scl.endswith("SCL") and sda.endswith("SDA") and powered):
            raise RuntimeError("No pull up found on SDA or SCL; check your wiring")

    def try_lock(self):
        self.locked = True

    def deinit(self):
        self.locked = False

    def writeto(self, address, data):
        assert self.locked
        self.bus.writeto_mem(address, data[0], data[1:])

    def writeto_then_readfrom(self, address, out, into):
        assert self.locked
        self.bus.readfrom_mem_into(address, out[0], into)


class Runtime:
    serial_connected = True
    safe_mode_reason = "NONE"

    @property
    def serial_bytes_available(self):
        return len(select.select([0], [], [], 0)[0])


class MpyLoader(machinery.SourceFileLoader):
    def source_to_code(self, data, path):
        source = SOURCES / hashlib.sha256(data).hexdigest()
        if data[:2] != b"C\x06" or not source.exists():
            raise ValueError("incompatible .mpy file")
        return compile(source.read_text(), path, "exec")


def find_in(folder):
    loaders = (machinery.SourceFileLoader, [".py"]), (MpyLoader, [".mpy"])
    if not Path(folder).resolve().is_relative_to(Path.cwd()):
        raise ImportError
    return machinery.FileFinder(folder, *loaders)


def reset():
    POWERED.unlink(missing_ok=True)
    os._exit(11)


def guarded_open(path, mode="r", *rest, real=builtins.open):
    if mount.readonly and isinstance(path, str) and mode[0] != "r":
        raise OSError(30, "Read-only filesystem")
    return real(path, mode, *rest)


stubs = Path(find_spec("board_definitions").submodule_search_locations[0])
names = re.findall(
    r"(?m)^(\w+): microcontroller.Pin", (stubs / board_id / "__init__.pyi").read_text()
)
sys.modules.update(circuitpython_modules(Ether()))
provide("board", **{name: name for name in names})
provide("digitalio", DigitalInOut=DigitalInOut, Pull=SimpleNamespace(UP="up"))
provide("pwmio", PWMOut=lambda pin, frequency: DigitalInOut(pin))
provide("analogio", AnalogIn=AnalogIn)
provide("busio", I2C=I2C)
provide("watchdog", WatchDogMode=SimpleNamespace(RAISE="raise"), WatchDogTimeout=WatchDogTimeout)
provide(
    "supervisor",
    runtime=Runtime(),
    ticks_ms=lambda: int(time.monotonic() * 1000) % 2**29,
    SafeModeReason=SimpleNamespace(NONE="NONE", BROWNOUT="BROWNOUT", PROGRAMMATIC="PROGRAMMATIC"),
)
provide(
    "microcontroller",
    reset=reset,
    cpu=SimpleNamespace(uid=bytearray(b"\x0a\xbc")),
    watchdog=WatchDogTimer(),
)
provide(
    "storage",
    getmount=lambda _: mount,
    remount=lambda _, readonly: setattr(mount, "readonly", readonly),
)

if SAFE_MODE.exists():  # As in main.c: safemode.py may reset, or else no file runs.
    Runtime.safe_mode_reason = SAFE_MODE.read_text()
    SAFE_MODE.unlink()
    if Path("safemode.py").exists():
        with patch("time.sleep"):
            exec(Path("safemode.py").read_text(), {})
    POWERED.write_text("safe mode")
if not POWERED.exists():
    Path("boot_out.txt").write_text(f"Board ID:{board_id}\nUID:0ABC\n")
    if Path("boot.py").exists():
        exec(Path("boot.py").read_text(), {})
    POWERED.write_text("read-only" if mount.readonly else "writable")
mount.readonly = POWERED.read_text() != "writable"

source = Path(console).read_text().replace("ONBODY_VIRTUAL_BOARD", "_")
source = source.replace("MPY: soft reboot", "weicher reboot")
if POWERED.read_text() == "safe mode":
    Runtime.safe_mode_reason = "HARD_FAULT"
    source = source.replace('"main.py"', '"nothing"')
if any(Path(name).exists() for name in ("code.txt", "code.py", "main.txt")):
    source = source.replace('"main.py"', '"code.py"')
sys.stdin = SimpleNamespace(read=lambda count: os.read(0, count).decode("latin-1") or sys.exit())
sys.implementation.name, sys.implementation._machine = "circuitpython", machine
builtins.open = guarded_open
sys.path_hooks.insert(0, find_in)
sys.path_importer_cache.clear()
exec(source, {"__name__": "__main__"})
