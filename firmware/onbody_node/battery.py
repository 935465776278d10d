"""Watches the battery, logs that it is low, and from then on keeps the log saved."""

from onbody_core.compat import const
from onbody_core.events import BATTERY
from onbody_node.service import Service

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from onbody_node.node import Node
    from onbody_node.service import Message

_EVERY_CS = const(30_000)
_ABSENT_MV = const(1500)  # No board runs on less, so it has no cell and USB powers it.
_RECOVERY_MV = const(300)  # More than a cell regains by resting or warming.


class Battery(Service):
    """Takes two low readings in a row for a low battery, as a buzzer or a write can sag one."""

    def __init__(self, node: "Node") -> None:
        self._node = node
        self.due_cs = 1000
        self._lows = 0

    def tend(self, now_cs: int) -> None:
        self.due_cs = now_cs + _EVERY_CS
        board, log = self._node.board, self._node.log
        mv = board.battery_mv() or 0
        if mv > board.low_mv + _RECOVERY_MV * (self._lows > 1) or mv < _ABSENT_MV:
            self._lows = 0
            return
        self._lows += 1
        if self._lows == 2:
            log.records.event(BATTERY, 0, now_cs, now_cs, mv)
        if self._lows > 1:
            self._node.save(self._lows == 2)

    def add_status(self, status: "Message") -> None:
        status["battery_low"] = self._lows > 1
