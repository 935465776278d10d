"""Starting the node, stopping it on Ctrl-C, and restarting it after a crash."""

import gc
import sys
import time

from onbody_core.compat import const
from onbody_node.link import unload
from onbody_node.node import Node, read_settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onbody_node.board import Board

_PAUSE_S = const(2)
_PAUSE_AFTER_FAILED_START_S = const(60)  # It will fail again, and must not fill the log doing so.


def _shed() -> None:
    """Drop the code that only starting needs: MicroPython keeps code on the heap.

    Deleting would not do, as a deleted method stays until its place is reused.
    """
    names = (
        "__init__ _count_boot _shed equip find_sensor history_for load_model make open_shelf tasks"
    )
    unload("onbody_node", "sensors")
    for name, module in sys.modules.items():
        if name.startswith("onbody_"):
            scopes: list[object] = [c for c in module.__dict__.values() if isinstance(c, type)]
            scopes.append(module)
            for scope in scopes:
                for member in names.split():
                    if scope is not object and member in scope.__dict__:
                        setattr(scope, member, None)


def start(board: "Board", kind: "type[Node]" = Node) -> None:
    node = None
    try:
        node = kind(board, read_settings())
        if sys.implementation.name == "micropython" and kind is Node and node.sampler.sensor:
            _shed()
        gc.collect()
        board.start_watchdog()
        while True:
            node.turn()
    except KeyboardInterrupt:
        board.stop_watchdog()
        from onbody_node.ending import wind_down

        wind_down(board, node)
        raise
    except Exception as error:
        board.stop_watchdog()
        gc.collect()
        try:
            from onbody_node.ending import log_crash

            log_crash(board, node, error)
        except Exception as second:  # Nothing may stand in the way of the restart.
            print("onbody could not log its crash:", repr(second))
    # Ctrl-C works in this pause, so that a node that keeps crashing can be repaired.
    time.sleep(_PAUSE_S if node else _PAUSE_AFTER_FAILED_START_S)
    board.reset()
