"""Starting the node, stopping it on Ctrl-C, and restarting it after a crash."""

import gc
import sys
import time

from onbody_core.compat import const
from onbody_node.node import Node, read_settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onbody_node.board import Board

_PAUSE_S = const(2)
_PAUSE_AFTER_FAILED_START_S = const(60)  # It will fail again, and must not fill the log doing so.


def start(board: "Board", kind: "type[Node]" = Node) -> None:
    node = None
    try:
        node = kind(board, read_settings())
        board.start_watchdog()
        if sys.implementation.name == "micropython" and kind is Node and node.sampler.sensor:
            from onbody_node.shedding import shed

            shed(bool(node.alarm))
            del shed
        gc.collect()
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
