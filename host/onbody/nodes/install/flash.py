"""Installs the firmware, settings and model on a board, and checks that it runs."""

import json
import logging
import math
import re
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from onbody.errors import OnbodyError
from onbody.nodes.install import circuitpython, fat
from onbody.nodes.install.boards import FIRMWARE, BoardFile, choose_board
from onbody.nodes.install.bundle import Target, library
from onbody.nodes.install.copy import install
from onbody.nodes.install.losses import losses
from onbody.nodes.install.repl import Identity, stopped
from onbody.nodes.install.roles import Role
from onbody.nodes.install.settings import SETTINGS, Settings, new_settings, old_settings
from onbody.nodes.install.startup import plan_renames, put_back, set_aside
from onbody.nodes.transport import keys
from onbody.nodes.transport.link import Link, NoAnswer, Status
from onbody.nodes.transport.ports import is_wireless
from onbody.sites import ANCHOR

_SHOE_BOARDS = ("pico", "pico_w", "pico2", "virtual")
_START_S = 20
_log = logging.getLogger("onbody")


@dataclass(frozen=True)
class Flashed:
    """Holds the running node's status, the counts of files, and whether Bluetooth reaches it."""

    status: Status
    copied: int
    unchanged: int
    bluetooth: bool


def flash(
    port: str,
    site: str,
    role: Role,
    board: BoardFile | None = None,
    may_replace: Callable[[str], bool] = lambda _: False,
    drive: Path | None = None,
    bluetooth: bool | None = None,
    new_key: bool = False,
) -> Flashed:
    """Make the board at `port` a node with that site and role. It keeps its id and its log.

    `may_replace` is asked about each start-up file that is someone's own.
    Bluetooth stays as it was, unless told; at first it is on if the board has it.
    """
    if is_wireless(port):
        raise OnbodyError(f"{port}: a node is flashed through its cable, not over Bluetooth.")
    for restarts_left in (2, 1, 0):  # To leave safe mode, and to run a new boot.py.
        with stopped(port) as repl:
            identity, old = repl.identity, old_settings(repl)
            board = choose_board(port, identity.runtime, identity.machine, board, old.get("board"))
            if role.kind == "shoes":
                _check_shoes(port, board, identity)
            if (bluetooth or role.kind == "arm") and not identity.target.radio:
                raise OnbodyError(f"{port}: this board's runtime has no Bluetooth, or no AES.")
            fat.require_ejected(repl)
            renames = plan_renames(repl, may_replace)
            if identity.runtime != "circuitpython" or circuitpython.node_may_write(repl):
                for loss in losses(repl, role, old.get("site")):
                    _log.warning("%s: %s", port, loss)
                set_aside(port, renames, repl.rename)
                settings = new_settings(old, board.name, site, new_key) | role.settings
                if identity.target.radio:
                    was_on = old.get("bluetooth") != "false"
                    settings["bluetooth"] = was_on if bluetooth is None else bluetooth
                if settings.get("bluetooth") or role.kind == "arm":
                    keys.store(settings["node"], settings["key"])
                target = identity.target
                if identity.runtime == "circuitpython":
                    target = circuitpython.probe_target(repl)
                files = node_files(board, target, role, settings)
                copied = install(repl, files)
                fat.grow_page_file(repl)
                status = _self_test(repl.resume())
                reachable = bool(settings.get("bluetooth")) and role.kind != "arm"
                return Flashed(status, copied, len(files) - copied, reachable)
            if not restarts_left:
                break
            if circuitpython.in_safe_mode(repl):  # Its drive may not say whose it is yet.
                repl.hard_reset()
            else:
                circuitpython.hand_over(repl, circuitpython.find_drive(repl, drive), renames)
        _log.info("%s: restarting the board, so that it may write to its own drive", port)
        circuitpython.wait_for_port(port)
    raise OnbodyError(
        f"{port}: the board still cannot write to its drive. Press its reset button once, to "
        "leave safe mode, and run this again."
    )


def unflash(port: str) -> list[str]:
    """Stop onbody from starting. Its log stays. Return the user's files that are back."""
    with stopped(port) as repl:
        fat.require_ejected(repl)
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


def node_files(
    board: BoardFile, target: Target, role: Role, settings: Settings
) -> dict[str, bytes]:
    """Return the content of every file that such a node is given, by its path on the board."""
    target = replace(target, radio=bool(settings.get("bluetooth")) or role.kind == "arm")
    code = library(board, target, role.kind, role.models, "clock_chip" in settings)
    files = {f"lib/{name}": data for name, data in code.items()} | role.files
    if board.runtime == "circuitpython":
        files["boot.py"] = circuitpython.BOOT.read_bytes()
        files["safemode.py"] = circuitpython.SAFE_MODE.read_bytes()
    files[SETTINGS] = json.dumps(settings).encode()
    files["main.py"] = (FIRMWARE / "main.py").read_bytes()
    return files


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
    deadline = time.monotonic() + _START_S
    while not (status["sample_mg"] or status["sensor_fault"]) and time.monotonic() < deadline:
        time.sleep(0.1)
        status = link.status()
    if status["storage_fault"] == "storage is full":
        raise OnbodyError(f"{link.port}: the node runs, but is full. Run `onbody download`.")
    if status["storage_fault"]:
        raise OnbodyError(f"{link.port}: the node runs, but its {status['storage_fault']}.")
    if status["sensor_fault"] or not status["sample_mg"]:
        fault = status["sensor_fault"] or "the sensor gives no samples"
        raise OnbodyError(
            f"{link.port}: the firmware is installed, but {fault}. "
            "Check the sensor's power and wiring; the node starts recording once it answers."
        )
    if status.get("radio_fault"):
        _log.warning("%s: its Bluetooth does not start (%s)", link.port, status["radio_fault"])
    if status["board"] != "virtual" and status["site"] != ANCHOR:
        _check_gravity(link, status)
    return status


def _check_gravity(link: Link, status: Status) -> None:
    """Require one reading near 1 g out of a few, as a board in the hand is not still."""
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
