"""Carries a fall across a reset or a power cut: one that awaits its verdict, and the time down."""

import struct
from array import array

from onbody_core.compat import const
from onbody_node import paths
from onbody_node.service import Service

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from onbody_core.falls import Falls
    from onbody_node.node import Node

_MAGIC = const(b"OBW\x01")
# Magic, whether the wearer is lying, the time since the fall, and upright. A suspected fall's
# notice follows.
_FORMAT = const("<4sBI3H")
_SIZE = const(15)
_MIN_INTERVAL_CS = const(500)  # Then a sixteenth of the time down, which is all a cut can lose.
_MAX_INTERVAL_CS = const(30_000)


class FallWatch(Service):
    """Keeps a file from the first suspicion of a fall until the wearer walks or the alarm ends.

    A verdict takes 3 s, and a fall may shake the battery loose before that. The log's draft holds
    the suspected fall meanwhile, and this file makes the next start raise its alarm.
    """

    def __init__(self, node: "Node") -> None:
        self._node = node
        self.due_cs = -1
        self._stored = 0  # A bit each for suspected, fallen and lying. 0 if there is no file.
        self._renew_cs = 0
        data, falls = node.log.files.get(paths.FALLEN) or b"", node.sampler.pipeline.falls
        if len(data) < _SIZE or data[:4] != _MAGIC:
            return
        self._stored = -1
        _, lying, down_cs, *upright = struct.unpack(_FORMAT, data[:_SIZE])
        if len(data) > _SIZE:
            node.alarm.raise_for([data[_SIZE:]])
        if falls and node.alarm.on:
            falls.resume(array("H", upright), lying > 0, -1 - down_cs)

    def tend(self, now_cs: int) -> None:
        falls, state = self._node.sampler.pipeline.falls, 0
        if falls is not None:
            if not falls.idle and falls.suspect():
                state = 1
            elif falls.fallen and self._node.alarm.on:
                state = 6 if falls.lying else 2
        if state != self._stored or (state and now_cs > self._renew_cs):
            self._store(falls, state, now_cs)

    def save(self, now_cs: int) -> None:
        self._renew_cs = -1
        self.tend(now_cs)

    def _store(self, falls: "Falls | None", state: int, now_cs: int) -> None:
        node, was, self._stored = self._node, self._stored, state
        if (state | was) & 1:
            node.log.draft(now_cs)
        try:
            if falls is None or not state:
                node.log.files.remove(paths.FALLEN)
                return
            suspect = falls.suspect()
            down_cs = now_cs - (suspect[0] if suspect else falls.fell_cs())
            self._renew_cs = now_cs + min(_MIN_INTERVAL_CS + (down_cs >> 4), _MAX_INTERVAL_CS)
            data = struct.pack(_FORMAT, _MAGIC, falls.lying, down_cs, *falls.upright[:3])
            node.log.files.put(
                paths.FALLEN, data + (node.alarm.notice(*suspect) if suspect else b"")
            )
        except OSError:
            pass  # The log's own writes fail too, and say why.
