"""Runs the node that the settings describe, and restarts it after a crash."""

import gc
import io
import json
import sys
import time

from onbody_core import log_format
from onbody_core.compat import const
from onbody_node import paths
from onbody_node.memory import make_room
from onbody_node.node import Node

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from onbody_node.board import Board

_PAUSE_S = const(2)
_PAUSE_AFTER_FAILED_START_S = const(60)  # It will fail again, and must not fill the log doing so.
_TRACEBACK_CHARACTERS = const(400)  # The innermost five calls or so.


def start(board: "Board") -> None:
    """Run the node until Ctrl-C. After a crash, log the traceback and reset the board."""
    node = None
    try:
        node = make_node(board, read_settings())
        board.start_watchdog()
        gc.collect()
        while True:
            node.turn()
    except KeyboardInterrupt:
        board.stop_watchdog()
        if node:
            node.stop()
        raise
    except Exception as error:
        board.stop_watchdog()
        gc.collect()
        try:
            _log_crash(board, node, error)
        except Exception as second:  # Nothing may stand in the way of the restart.
            print("onbody could not log its crash:", repr(second))
    # Ctrl-C works in this pause, so that a node that keeps crashing can be repaired.
    time.sleep(_PAUSE_S if node else _PAUSE_AFTER_FAILED_START_S)
    board.reset()


def read_settings() -> "dict[str, Any]":
    """Return the settings that `onbody flash` wrote."""
    with open(paths.SETTINGS) as file:
        settings: dict[str, Any] = json.load(file)
    return settings


def make_node(board: "Board", settings: "dict[str, Any]") -> Node:
    """Return a node that has begun to sample. The site in `settings` decides its role."""
    make_room("start")
    from onbody_node.builder import build_node

    node = build_node(board, settings)
    make_room("")
    return node


def _log_crash(board: "Board", node: "Node | None", error: Exception) -> None:
    text = _format_traceback(error).strip()
    print("onbody crashed:", text)
    if node:
        log = node.log
    else:
        make_room("")
        from onbody_node.builder import open_log

        log = open_log(board, read_settings())
    log.records.note(log_format.CRASH, text[-_TRACEBACK_CHARACTERS:].encode())
    log.save(node.sampler.pipeline.now_cs() if node else 0)


def _format_traceback(error: Exception) -> str:
    if hasattr(sys, "print_exception"):  # MicroPython's way.
        text = io.StringIO()
        sys.print_exception(error, text)
        parts = text.getvalue().split('"')
        for i, part in enumerate(parts):  # A compiled module goes by its dotted name.
            if part.startswith("onbody_") and not part.endswith(".py"):
                parts[i] = part.replace(".", "/") + ".py"
        return '"'.join(parts)
    try:
        return "".join(__import__("traceback").format_exception(error))
    except (ImportError, TypeError):  # A CircuitPython that lacks it, or wants three arguments.
        return repr(error)
