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
from pathlib import Path

from onbody import __version__
from onbody.errors import OnbodyError
from onbody.modelfiles import ModelFile
from onbody.nodes import circuitpython
from onbody.nodes.boards import FIRMWARE, BoardFile, choose_board
from onbody.nodes.bundle import library
from onbody.nodes.link import Link, NoAnswer, Status
from onbody.nodes.repl import Identity, Repl, stopped
from onbody.nodes.startup import plan_renames, put_back, set_aside

SETTINGS, MODEL = "onbody/settings.json", "onbody/model.obm"
_MANAGED = ("lib/onbody_core", "lib/onbody_node", "lib/onbody_board.py", "lib/onbody_board.mpy")
_SHOE_BOARDS = ("pico", "pico_w", "pico2", "virtual")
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
    model: ModelFile | None,
    board: BoardFile | None = None,
    may_replace: Callable[[str], bool] = lambda _: False,
    drive: Path | None = None,
) -> Flashed:
    """With no model, it is a shoe node. `may_replace` is asked about each start-up file that is
    someone's own.
    """
    for first_contact in (True, False):
        with stopped(port) as repl:
            identity, old = repl.identity, _old_settings(repl)
            board = choose_board(port, identity, board, old.get("board"))
            if not model:
                _check_shoes(port, board, identity)
            renames = plan_renames(repl, may_replace)
            if identity.runtime != "circuitpython" or circuitpython.node_may_write(repl):
                set_aside(port, renames, repl.rename)
                files = _files(identity, board, model)
                files[SETTINGS] = _settings(old.get("node"), board, site)
                main = FIRMWARE / ("main.py" if model else "main_shoes.py")
                files["main.py"] = main.read_bytes()  # Last: it starts the rest.
                copied = _copy(repl, files)
                return Flashed(_self_test(repl.resume()), copied, len(files) - copied)
            if not first_contact:
                break
            circuitpython.hand_over(repl, circuitpython.find_drive(repl, drive), renames)
        _log.info("%s: restarting the board, so that it may write to its own drive", port)
        circuitpython.wait_for_port(port)
    raise OnbodyError(
        f"{port}: the board still cannot write to its drive. Press its reset button once, to "
        "leave safe mode, and run this again."
    )


def unflash(port: str) -> list[str]:
    """Stop onbody from starting. Its log stays. Returns the user's files that are back."""
    with stopped(port) as repl:
        restored = put_back(repl)
        if repl.identity.runtime == "circuitpython":
            repl.hard_reset()
    return restored


def _check_shoes(port: str, board: BoardFile, identity: Identity) -> None:
    if board.name not in _SHOE_BOARDS:
        raise OnbodyError(f"{port}: the shoe set-up needs a Pico or a Pico 2, not a {board.name}.")
    if board.runtime != "virtual" and not identity.target.viper:
        raise OnbodyError(
            f"{port}: this MicroPython has no viper, which times the pulse. "
            "Install the board's Arm build."
        )


def _files(identity: Identity, board: BoardFile, model: ModelFile | None) -> dict[str, bytes]:
    program = library(board, identity.target, shoes=not model)
    files = {f"lib/{name}": data for name, data in program.items()}
    if model:
        files[MODEL] = model.data
    if identity.runtime == "circuitpython":
        files["boot.py"] = circuitpython.BOOT.read_bytes()
    return files


def _old_settings(repl: Repl) -> dict[str, str]:
    """Picked out one by one, so that a damaged file still gives up its id."""
    text = (repl.read_start(SETTINGS) or b"").decode(errors="replace")
    return dict(re.findall(r'"(\w+)": *"(\w+)"', text))


def _settings(node: str | None, board: BoardFile, site: str) -> bytes:
    """A node keeps its id for good, so that its downloads stay together."""
    settings = {
        "version": 1,
        "node": node if re.fullmatch("[0-9a-f]{12}", node or "") else secrets.token_hex(6),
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
