"""Logs the threshold classifier's two features, on a node that was flashed with rules."""

import struct

from onbody_core import log_format
from onbody_core.activity_features import ActivityFeatures
from onbody_core.compat import const
from onbody_node.service import Service

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from onbody_node.node import Node
    from onbody_node.service import Message, Reply

_LATEST_S = const(40)  # How long a change may wait to be logged.
_FRESH_CS = const(400)


class ActivityLog(Service):
    """Run-length encodes each second's tilt and spread. `upright` is a direction in 1024ths."""

    due_cs = -1

    def __init__(self, node: "Node", upright: "tuple[int, ...]") -> None:
        self._sampler, self._records = node.sampler, node.log.records
        self.features = ActivityFeatures(upright, self._add_second)
        self._runs = bytearray()
        self._first_cs = self._seconds = 0
        self._last = (0, 0, 0)
        node.identity["features"] = True

    def _add_second(self, start_cs: int, along: int, spread: int) -> None:
        if start_cs != self._first_cs + 100 * self._seconds or self._seconds == 255:
            self._flush()
        runs = self._runs
        if not runs:
            self._first_cs = start_cs
        if runs and runs[-2] == along and runs[-1] == spread:
            runs[-3] += 1
        else:
            runs.extend(bytes((1, along, spread)))
        self._seconds += 1
        self._last = start_cs, along, spread
        if self._seconds - runs[0] >= _LATEST_S:
            self._flush()

    def _flush(self) -> None:
        if self._runs and not self._records.space:
            self._records.note(log_format.FEATURES, struct.pack("<I", self._first_cs) + self._runs)
        self._runs, self._seconds = bytearray(), 0

    def tend(self, now_cs: int) -> None:
        self.features.advance(self._sampler.pipeline.frontend)

    def save(self, now_cs: int) -> None:
        self._flush()

    def answer(self, request: "Message") -> "Reply | None":
        if request["do"] != "features":
            return None
        start_cs, along, spread = self._last
        fresh = along + spread and self._sampler.now_cs() - start_cs < _FRESH_CS
        return {"features": (along, spread) if fresh else None}, b""
