"""The loop: drain the sensor, tend the log, then sleep or answer the host."""

import binascii
import json
import sys

from onbody_core import logformat
from onbody_core.compat import const
from onbody_node import paths
from onbody_node.board import TICKS_MASK
from onbody_node.link import Link
from onbody_node.sampler import Sampler
from onbody_node.storage import Log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.model import Model
    from onbody_node.board import Board

_WINK_MS = const(10)
_WINK_EVERY_MS = const(4000)


def read_settings() -> "dict[str, Any]":
    with open(paths.SETTINGS) as file:
        settings: dict[str, Any] = json.load(file)
    return settings


def _load_model() -> "Model":
    """The reader is needed once, so it is unloaded again to spare the heap."""
    from onbody_core.model_reader import read_model

    del sys.modules["onbody_core.model_reader"]
    delattr(sys.modules["onbody_core"], "model_reader")
    with open(paths.MODEL, "rb") as file:
        return read_model(file.read())


class Node:
    def __init__(self, board: "Board", settings: "dict[str, Any]") -> None:
        self.board = board
        self._settings = settings
        model = _load_model()
        self._model_id = f"{model.checksum:08x}"
        self.log = Log(binascii.unhexlify(settings["node"]), model.labels)
        self.sampler = Sampler(board, model, self.log.records.event)
        self._link = Link(self)
        self._winked_at = board.ticks_ms()
        self._lit = False
        self.log.records.note(logformat.START, json.dumps(self.identity()).encode())
        self.save()

    def identity(self) -> "dict[str, Any]":
        settings, sensor = self._settings, self.sampler.sensor
        return {
            "node": settings["node"],
            "board": settings["board"],
            "site": settings["site"],
            "firmware": settings["firmware"],
            "model": self._model_id,
            "sensor": sensor.name if sensor else None,
        }

    def save(self) -> None:
        self.log.save(self.sampler.pipeline.now_cs())

    def work(self) -> None:
        """All that one turn computes."""
        self.sampler.drain()
        self.log.tend(self.sampler.pipeline.now_cs())

    def turn(self) -> None:
        board = self.board
        began = board.ticks_ms()
        board.feed_watchdog()
        self.work()
        self._show_state(began)
        while True:
            left = self.sampler.period_ms - ((board.ticks_ms() - began) & TICKS_MASK)
            if board.wait(left if left > 0 else 0):
                self._link.serve()
                if left > 0:
                    continue
            return

    def _show_state(self, now: int) -> None:
        """A wink every few seconds while all is well; a steady blink while it is not."""
        if self.sampler.fault or self.log.fault or self._lit:
            self._lit = not self._lit
            self.board.light(self._lit)
        elif (now - self._winked_at) & TICKS_MASK > _WINK_EVERY_MS:
            self._winked_at = now
            self.board.light(True)
            self.board.wait(_WINK_MS)
            self.board.light(False)
