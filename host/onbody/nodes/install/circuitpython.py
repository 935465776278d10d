"""Hands a CircuitPython board's drive over to the node, and finds whether it loads bytecode.

Only boot.py goes through the drive. After a reset the board may write its own files, and the
rest is installed over the serial port as on MicroPython.
"""

import logging
import os
import time
from dataclasses import replace
from pathlib import Path

from onbody.atomic import write_atomically
from onbody.errors import OnbodyError, option
from onbody.nodes.install.boards import FIRMWARE
from onbody.nodes.install.bundle import Target, compile_module
from onbody.nodes.install.repl import Repl
from onbody.nodes.install.startup import set_aside
from onbody.nodes.transport.ports import close_port, mounted_drives, open_port

BOOT = FIRMWARE / "boot.py"
SAFE_MODE = FIRMWARE / "safemode.py"
_SETTLE_S = 2.0
_ARRIVAL_S = 100  # Windows may hold back writes to a small FAT drive for a minute and a half.
_RETURN_S = 30
_MPY_VERSION = 6
# A .mpy gives common names by their place in a table, which both runtimes must share.
_NAMES = sorted(
    {name for kind in (str, list, dict, set, int) for name in dir(kind) if name[0] != "_"}
    | {"__init__", "__name__", "ValueError", "bytearray", "const", "len", "self", "write", "zip"}
)
_PROBE = f"""
class Base:
    def __init__(self, first, *, step=1):
        self.values = [first * n >> step for n in range(4)]
class Probe(Base):
    def __init__(self, *given):
        super().__init__(*given, step=2)
    def run(self):
        try:
            yield from (value % 7 for value in self.values if value)
            raise ValueError(self.values[1:])
        except ValueError as error:
            yield error.args[0]
        finally:
            yield b"ab"[-1], 1 << 40, 0.5
RESULT = list(Probe(-1001).run()), {_NAMES!r}
"""
_IMPORT_PROBE = """
try:
    _probed = __import__('onbody_probe').RESULT
except Exception:
    _probed = None
"""
_log = logging.getLogger("onbody")


def probe_target(repl: Repl) -> Target:
    """Return a target with bytecode if the board runs a sample of it rightly, or else with source.

    Compiling source on the board takes a third of its heap. CircuitPython loads MicroPython's
    bytecode but does not promise to, so each board is tried. The board must be able to write.
    """
    target = replace(repl.identity.target, mpy=_MPY_VERSION, circuitpython=True)
    if compiled := compile_module("onbody_probe.py", _PROBE, target):
        expected: dict[str, object] = {}
        exec(_PROBE, expected)
        repl.write("onbody_probe.mpy", compiled)
        repl.execute(_IMPORT_PROBE)
        repl.remove("onbody_probe.mpy")
        if repl.evaluate("_probed") == expected["RESULT"]:
            return target
    _log.warning(
        "%s: this CircuitPython does not load onbody's compiled files, so it gets source, and "
        "may run out of memory. Install CircuitPython 10, and flash again.",
        repl.port,
    )
    return repl.identity.target


def node_may_write(repl: Repl) -> bool:
    return not repl.evaluate("__import__('storage').getmount('/').readonly")


def in_safe_mode(repl: Repl) -> bool:
    repl.execute("import supervisor")
    return bool(
        repl.evaluate(
            "hasattr(supervisor, 'SafeModeReason') and "
            "supervisor.runtime.safe_mode_reason != supervisor.SafeModeReason.NONE"
        )
    )


def _is_drive_of(folder: Path, uid: str) -> bool:
    try:
        return f"UID:{uid}" in (folder / "boot_out.txt").read_text(errors="replace").upper()
    except OSError:
        return False


def find_drive(repl: Repl, given: Path | None) -> Path:
    """Find the drive by the processor's serial number, so that no other board's is written."""
    uid = repl.evaluate("list(__import__('microcontroller').cpu.uid)")
    for place in [given] if given else mounted_drives():
        if _is_drive_of(place, bytes(uid).hex().upper()):
            return place
    if given:
        raise OnbodyError(f"{given}: this is not the drive of the board at {repl.port}.")
    raise OnbodyError(
        f"{repl.port}: the board's CIRCUITPY drive was not found. "
        f"Mount it, or pass {option('drive')}."
    )


def hand_over(repl: Repl, drive: Path, renames: dict[str, str]) -> None:
    """Write the boot.py that lets the node write, and reset the board so that it runs."""
    set_aside(repl.port, renames, lambda name, backup: (drive / name).rename(drive / backup))
    write_atomically(drive / "boot.py", BOOT.read_bytes())
    with open(drive / "boot.py", "r+b") as file:  # Its new name, too, must reach the board.
        os.fsync(file.fileno())
    if hasattr(os, "sync"):
        os.sync()
    deadline = time.monotonic() + _ARRIVAL_S
    while repl.read_start("boot.py") != BOOT.read_bytes() or any(
        repl.read_start(backup) is None for backup in renames.values()
    ):
        if time.monotonic() > deadline:
            raise OnbodyError(
                f"{drive}: this computer has not written boot.py to the board. "
                "Eject the drive, reconnect the board, and run this again."
            )
        time.sleep(_SETTLE_S / 4)
    time.sleep(_SETTLE_S)  # The board, too, holds writes back for a second.
    repl.hard_reset()


def wait_for_port(port: str) -> None:
    deadline = time.monotonic() + _RETURN_S
    while time.monotonic() < deadline:
        time.sleep(_SETTLE_S)
        try:
            close_port(open_port(port))
        except OnbodyError:
            continue
        return
    raise OnbodyError(f"{port}: the board did not come back after its reset. Run this again.")
