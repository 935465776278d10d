"""Prepares a board whose storage is FAT, which has no protection from a second writer."""

import math
import os
import shutil
from contextlib import suppress

from onbody.errors import OnbodyError
from onbody.nodes.install.repl import Repl
from onbody.nodes.transport.ports import mounted_drives

# Their runtime offers its storage as a USB drive, and locks neither side out.
_SHARED_DRIVE_MACHINES = ("Arduino Nano RP2040 Connect",)
_GROW_S = 180  # About 200 erases, at ten times the typical 70 ms.


def _shares_drive(repl: Repl) -> bool:
    return repl.identity.machine.startswith(_SHARED_DRIVE_MACHINES)


def require_ejected(repl: Repl) -> None:
    """Raise OnbodyError if this computer has mounted a drive that the board is about to write.

    The drive is known by its size, as writing a mark on it would be the very fault.
    """
    if not _shares_drive(repl):
        return
    _, block, blocks, *_ = repl.evaluate("tuple(os.statvfs('.'))")
    for place in mounted_drives():
        with suppress(OSError):
            size = shutil.disk_usage(place).total
            if os.path.ismount(place) and math.isclose(size, block * blocks, rel_tol=0.01):
                raise OnbodyError(
                    f"{place}: the board's drive is mounted, and two writers can corrupt it, so "
                    "nothing was changed. Eject it, leave the cable in, and run this again."
                )


def grow_page_file(repl: Repl) -> None:
    """Make the file that holds the log now, or a first start would take too long to answer."""
    if _shares_drive(repl) or repl.identity.runtime == "circuitpython":
        repl.execute("from onbody_node.fat_pages import grow_file; grow_file()", _GROW_S)
