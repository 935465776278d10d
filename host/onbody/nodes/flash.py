"""Installing the firmware, settings and model on a board, and checking that it runs."""

import hashlib
import json
import logging
import math
import re
import secrets
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass

from onbody import __version__
from onbody.errors import OnbodyError
from onbody.modelfiles import ModelFile
from onbody.nodes.boards import FIRMWARE, BoardFile, choose_board
from onbody.nodes.bundle import library
from onbody.nodes.link import Link, NoAnswer, Status
from onbody.nodes.repl import Repl, stopped

SETTINGS, MODEL = "onbody/settings.json", "onbody/model.obm"
OURS = b"Written by `onbody flash`"
_MANAGED = ("lib/onbody_core", "lib/onbody_node", "lib/onbody_board.py", "lib/onbody_board.mpy")
_START_S = 20
_log = logging.getLogger("onbody")


@dataclass(frozen=True)
class Flashed:
    status: Status
    copied: int
    unchanged: int


def flash(
    port: str,
    site: str,
    model: ModelFile,
    board: BoardFile | None = None,
    may_replace: Callable[[str], bool] = lambda _: False,
) -> Flashed:
    """`may_replace` is asked about a start-up file that is someone's own."""
    with stopped(port) as repl:
        identity = repl.identity
        board = choose_board(port, identity.runtime, identity.machine, board)
        _set_aside(repl, "main.py", may_replace)
        files = {f"lib/{name}": data for name, data in library(board, identity.target).items()}
        files[MODEL] = model.data
        files[SETTINGS] = _settings(repl.read_start(SETTINGS), board, site)
        files["main.py"] = (FIRMWARE / "main.py").read_bytes()
        copied = _copy(repl, files)
        status = _self_test(repl.resume())
    return Flashed(status, copied, len(files) - copied)


def _set_aside(repl: Repl, name: str, may_replace: Callable[[str], bool]) -> None:
    start = repl.read_start(name)
    if not start or OURS in start:
        return
    if not may_replace(name):
        raise OnbodyError(
            f"{repl.port}: the board has a {name} of its own, so nothing was changed. "
            "Pass --yes to rename it and go on."
        )
    number = 1
    while repl.read_start(backup := f"{name}.before-onbody-{number}") is not None:
        number += 1
    repl.rename(name, backup)
    _log.warning("%s: its %s is kept on the board as %s", repl.port, name, backup)


def _settings(old: bytes | None, board: BoardFile, site: str) -> bytes:
    """A node keeps its id for good, so that its downloads stay together."""
    kept = re.search(rb'"node": *"([0-9a-f]{12})"', old or b"")
    settings = {
        "version": 1,
        "node": kept[1].decode() if kept else secrets.token_hex(6),
        "board": board.name,
        "site": site,
        "firmware": __version__,
    }
    return json.dumps(settings).encode()


def _matches(digest: str | None, data: bytes) -> bool:
    return digest in (hashlib.sha256(data).hexdigest(), str(zlib.crc32(data)))


def _copy(repl: Repl, files: dict[str, bytes]) -> int:
    present: dict[str, str] = {}
    for path in (*_MANAGED, *(path for path in files if not path.startswith("lib/"))):
        present |= repl.digests(path)
    # A leftover .py would be loaded in place of its new .mpy.
    for path in sorted(present.keys() - files.keys()):
        repl.remove(path)
    changed = [path for path, data in files.items() if not _matches(present.get(path), data)]
    if changed:
        _log.info("%s: copying %d files", repl.port, len(changed))
    for path in changed:
        repl.write(path, files[path])
        if not _matches(repl.digests(path).get(path), files[path]):
            raise OnbodyError(f"{repl.port}: {path} was copied wrongly. Run `onbody flash` again.")
    return len(changed)


def _self_test(link: Link) -> Status:
    try:
        status = link.status(_START_S)
    except NoAnswer:
        errors = re.findall(r"\w*Error\b.*", link.console.decode(errors="replace"))
        cause = errors[-1].strip() if errors else "it says nothing"
        raise OnbodyError(
            f"{link.port}: the firmware is installed but does not start ({cause}). "
            "Reset the board; if that fails, upgrade its runtime."
        ) from None
    link.ask("clock")
    deadline = time.monotonic() + _START_S
    while not (status["sample_mg"] or status["sensor_fault"]) and time.monotonic() < deadline:
        time.sleep(0.1)
        status = link.status()
    if status["storage_fault"]:
        raise OnbodyError(f"{link.port}: the node runs, but its {status['storage_fault']}.")
    if status["sensor_fault"] or not status["sample_mg"]:
        fault = status["sensor_fault"] or "the sensor gives no samples"
        raise OnbodyError(
            f"{link.port}: the firmware is installed, but {fault}. "
            "Check the sensor's power and wiring; the node starts recording once it answers."
        )
    if status["board"] != "virtual":
        _check_gravity(link, status)
    return status


def _check_gravity(link: Link, status: Status) -> None:
    """A board in the hand is not still, so one reading near 1 g out of a few will do."""
    for _ in range(12):
        felt_g = math.hypot(*status["sample_mg"]) / 1000
        if 0.7 < felt_g < 1.3:
            return
        time.sleep(0.5)
        status = link.status()
    raise OnbodyError(
        f"{link.port}: the {status['sensor']} reads {felt_g:.2f} g where gravity is 1 g. "
        "Lay the board still and run this again; if it reads the same, the sensor is faulty."
    )
