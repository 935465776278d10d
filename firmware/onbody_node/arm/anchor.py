"""Makes a node an anchor, which keeps each target's signal strength until the host has it."""

import struct

from onbody_core import beacon, protocol
from onbody_core.compat import const
from onbody_node.arm.service import BeaconService
from onbody_node.board import TICKS_MASK
from onbody_node.sensors.sensor import Sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onbody_node.board import Board
    from onbody_node.node import Node
    from onbody_node.service import Message, Reply

_MAX_HEARD = const(200)  # Ten seconds of one arm.
_MAX_TARGETS = const(16)
_MAX_DBM = const(20)  # A radio reports 127 for an unknown strength.
_TICK_MS = const(40)
_CAPACITY = const(100)


class _Clock(Sensor):
    """Gives empty samples: an anchor needs no sensor, but node time is a count of samples."""

    name = "no"
    rate_mhz = 25_000

    def __init__(self, board: "Board") -> None:
        super().__init__(_CAPACITY)
        self._ticks_ms = board.ticks_ms
        self._at = 0

    def start(self) -> None:
        self._at = self._ticks_ms()

    def read(self) -> int:
        count = min(((self._ticks_ms() - self._at) & TICKS_MASK) // _TICK_MS, _CAPACITY)
        self._at = (self._at + count * _TICK_MS) & TICKS_MASK
        return count


class Anchor(BeaconService):
    def __init__(self, node: "Node") -> None:
        super().__init__(node)
        node.sampler.use_sensor(_Clock(node.board))
        self._open: dict[bytes, tuple[bytes, int, int]] = {}  # Each target's newest broadcast.
        self._heard: list[bytes] = []
        self._count = 0

    def use_radio(self) -> None:
        for data, dbm in self.radio.listen():
            if len(data) != len(beacon.BEACON_PREFIX) + beacon.BEACON_SIZE or dbm > _MAX_DBM:
                continue
            data = data[len(beacon.BEACON_PREFIX) :]
            last, packets, total = self._open.pop(data[:6], (data, 0, 0))
            if last != data or packets == 255:
                self._heard.append(struct.pack(beacon.HEARD, last, packets, total))
                self._count += 1
                packets = total = 0
            if len(self._open) >= _MAX_TARGETS:
                self._open.popitem()
            self._open[data[:6]] = data, packets + 1, total + dbm
        del self._heard[:-_MAX_HEARD]

    def answer(self, request: "Message") -> "Reply | None":
        if request["do"] != "heard":
            return None
        oldest = self._count - len(self._heard)
        first = min(max(request["next"], oldest), self._count)
        some = self._heard[first - oldest :][: protocol.MAX_READ // beacon.HEARD_SIZE]
        return {"boot": self.node.log.boot, "first": first, "count": self._count}, b"".join(some)
