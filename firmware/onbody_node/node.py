"""Runs the main loop: read the sensor, tend the services and the log, then sleep or answer."""

import json

from onbody_core import log_format
from onbody_core.compat import const
from onbody_node.alarm import Alarm
from onbody_node.board import TICKS_MASK
from onbody_node.link import Link

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from onbody_node.ble.server import Server
    from onbody_node.board import Board
    from onbody_node.log import Log
    from onbody_node.sampler import Sampler
    from onbody_node.service import Service

_BLINK_MS = const(10)
_BLINK_EVERY_MS = const(4000)


class Node:
    """Owns the sampler, the log and the services. `builder` makes one. Call `turn` for ever.

    `identity` is what the node says of itself, in its status and at the start of each log file.
    Every role has the alarm, since one that is on must outlast a change of model or role.
    """

    def __init__(
        self, board: "Board", settings: "dict[str, Any]", log: "Log", sampler: "Sampler"
    ) -> None:
        self.board = board
        self.log = log
        self.sampler = sampler
        self.identity = {name: settings[name] for name in ("node", "board", "site", "firmware")}
        self.alarm = Alarm(board, log)
        self.services: list[Service] = [self.alarm]
        self.link = Link(self)
        self.radio: Server | None = None  # If there is one, the node sleeps through it.
        self.rest = board.wait  # What it does between reads, unless the alarm is on.
        self._blinked_at = board.ticks_ms()
        self._lit = False

    def update_header(self) -> bytes:
        """Make later log files start with the present `identity`, and return it as JSON."""
        self.log.headers[log_format.START] = header = json.dumps(self.identity).encode()
        return header

    def turn(self) -> None:
        """Work once, and then sleep or answer the host until the sensor is next due."""
        # This and `work` must keep to 11 words of frame, which go on the stack. In the heap, they
        # would hide a gap from `HeapGaps`, and every call would search from there.
        began = self.board.ticks_ms()
        self.board.feed_watchdog()
        self.work()
        if not self.alarm.on:
            self._show_health(began)
        self._wait(began)

    def _wait(self, began: int) -> None:
        board, alarm = self.board, self.alarm
        while True:
            left = self.sampler.period_ms - ((board.ticks_ms() - began) & TICKS_MASK)
            nap = left = left if left > 0 else 0  # On a board, `max` costs more than this.
            if alarm.on:
                nap = min(alarm.sound(self.sampler.now_cs()), left)
            called = (self.radio or board).wait(nap) if alarm.on else self.rest(nap)
            if called:
                self.link.serve()
            if not left or nap == left and not called:
                return

    def work(self) -> None:
        """Do all of one turn's computing. It allocates only to log, or to read the battery."""
        sampler = self.sampler
        sampler.drain()
        now_cs = sampler.pipeline.frontend.now_cs()
        for service in self.services:
            if now_cs > service.due_cs:
                service.tend(now_cs)
        self.log.tend(now_cs)

    def save(self, urgent: bool = False) -> None:
        """Write everything to flash. An `urgent` save may use the storage's last reserve."""
        now_cs = self.sampler.pipeline.now_cs()
        for service in self.services:
            service.save(now_cs)
        self.log.save(now_cs, urgent)

    def stop(self) -> None:
        """Report the events that are still open, save them, and switch the outputs off."""
        self.board.buzz(False)
        try:
            self.sampler.finish()
        finally:
            self.save()
            self.board.light(False)
            for service in self.services:
                service.stop()

    def _show_health(self, now: int) -> None:
        """Flash the LED briefly every few seconds, or blink it steadily during a fault."""
        if self.sampler.fault or self.log.fault or self._lit:
            self._lit = not self._lit
            self.board.light(self._lit)
        elif (now - self._blinked_at) & TICKS_MASK > _BLINK_EVERY_MS and self.board.winks:
            self._blinked_at = now
            self.board.light(True)
            (self.board.wait if self.board.has_radio_on else self.rest)(_BLINK_MS)
            self.board.light(False)
