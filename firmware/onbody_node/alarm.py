"""Raises the fall alarm, logs the signal around each fall, and holds falls for the host."""

import struct

from onbody_core import log_format, protocol
from onbody_core.compat import const, ptr16, zeros
from onbody_core.events import CLEARED, FALL, RECOVERY
from onbody_node import paths
from onbody_node.board import TICKS_MASK
from onbody_node.kernels import copy_to_ring
from onbody_node.service import NEVER_CS, Service

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onbody_node.board import Board
    from onbody_node.log import Log
    from onbody_node.service import Message, Reply

_FLASH_MS = const(100)
_HOLD_MS = const(2000)  # A knock on the button is not an answer.
_TRACE_S = const(8)  # An alarm comes 3 to 4 s after the impact, so about half is before it.
_SLACK_CS = const(10)
_SAME_FALL_CS = const(500)  # As in `onbody_core.falls`, which not every node loads.
_NOTICES_MAGIC = const(b"OBF\x01")
_NOTICE_SIZE = const(30)
_MAX_NOTICES = const(24)  # They fit one reply. The log has the older ones.


class Trace:
    """Keeps the last seconds of raw samples in a ring buffer, which `start` or `keep` makes."""

    def __init__(self) -> None:
        self._ring = zeros("h", 0)
        self._size = self._at = self._held = self._end_cs = self._rate_mhz = 0

    def start(self, rate_mhz: int) -> int:
        """Make the ring unless there is one, and return its size."""
        if not self._size:
            self._size = 3 * (_TRACE_S * rate_mhz // 1000)
            self._ring = zeros("h", self._size)
        return self._size

    def keep(self, samples: ptr16, count: int, rate_mhz: int, end_cs: int) -> None:
        """Add `count` samples, the last of which ended at `end_cs`."""
        size = self._size or self.start(rate_mhz)
        if end_cs - self._end_cs > count * 100_000 // rate_mhz + _SLACK_CS:
            self._held = 0  # What came before a gap would be misplaced.
        self._at = copy_to_ring(self._ring, self._at, size, samples, 3 * count)
        held = self._held + 3 * count
        self._held = held if held < size else size  # On a board, `min` costs more than this.
        self._end_cs, self._rate_mhz = end_cs, rate_mhz

    def write(self, records: "log_format.BlockWriter") -> None:
        """Add a TRACE note: its header, and the samples from the oldest on."""
        ring, first = memoryview(self._ring), self._at - self._held
        head = struct.pack(log_format.TRACE_FORMAT, self._end_cs, self._rate_mhz)
        records.note(log_format.TRACE, head, 2 * self._held)
        records.payload.extend(ring[self._size + min(first, 0) :])
        records.payload.extend(ring[max(first, 0) : self._at])


class Alarm(Service):
    """Is `on` for as long as its file exists, so that no reset can clear it.

    The pipeline's events pass through `event`. Each fall also leaves a notice, which outlasts
    resets and downloads until `onbody watch --on-fall` has been told of it.
    """

    def __init__(self, board: "Board", log: "Log") -> None:
        self._board = board
        self._log = log
        self.trace: Trace | None = None
        self.on = log.files.get(paths.ALARM) is not None
        self.due_cs = NEVER_CS
        self._falls: list[tuple[int, int, int]] = []
        self._fell_cs = -_SAME_FALL_CS
        self._recoveries = 0  # A bit for each label that has been logged since that fall.
        self._released_at: int | None = None  # When the button was last seen not to be pressed.

    def event(self, kind: int, label: int, start_cs: int, end_cs: int, value: int) -> None:
        """Log an event. A fall or a recovery makes `tend` due at once.

        An auto node's new model goes over the last seconds again, so repeats of those are dropped.
        """
        if kind == FALL:
            if start_cs < self._fell_cs + _SAME_FALL_CS:
                return
            self._falls.append((start_cs, end_cs, value))
            self._fell_cs, self._recoveries, self.due_cs = start_cs, 0, 0
        elif kind == RECOVERY:
            if self._recoveries >> label & 1:
                return
            self._recoveries |= 1 << label
            self.due_cs = 0
        self._log.records.event(kind, label, start_cs, end_cs, value)

    def tend(self, now_cs: int) -> None:
        """Write the event, the alarm's file, the notice and the trace: the most needed first."""
        falls, self._falls, self.due_cs = self._falls, [], NEVER_CS
        log = self._log
        log.save(now_cs, True)
        if falls:
            self.raise_for([self.notice(*fall) for fall in falls])
            if self.trace:
                self.trace.write(log.records)
                log.save(now_cs)

    def notice(self, start_cs: int, end_cs: int, value: int) -> bytes:
        """Return the notice of a fall in this boot."""
        clock = self._log.headers.get(log_format.CLOCK, bytes(14))[:14]
        return struct.pack(protocol.NOTICE, self._log.boot, start_cs, end_cs, value) + clock

    def raise_for(self, new: "list[bytes]") -> None:
        """Switch the alarm on, and keep those notices, unless the first is of the last fall."""
        self.on, self._released_at = True, None
        self._board.light(True)
        try:
            self._log.files.put(paths.ALARM, b"")
            if notices := self.notices():
                boot, start_cs = struct.unpack("<II", new[0][:8])
                last_boot, last_cs = struct.unpack("<II", notices[-1][:8])
                if boot == last_boot and abs(start_cs - last_cs) < _SAME_FALL_CS:
                    new = new[1:]
            self._store_notices(notices + new)
        except OSError:
            pass  # The save has failed too, and says why.

    def save(self, now_cs: int) -> None:
        if self.due_cs != NEVER_CS:
            self.tend(now_cs)

    def sound(self, now_cs: int) -> int:
        """Flash, beep and watch the button. Return the milliseconds until that is next due."""
        board = self._board
        now = board.ticks_ms()
        board.light(now // _FLASH_MS % 2 == 0)
        board.buzz(now // _FLASH_MS % 10 < 2)
        # Someone may have fallen on the button, so a press must begin after the alarm did.
        if not board.pressed():
            self._released_at = now
        elif self._released_at is not None and (now - self._released_at) & TICKS_MASK > _HOLD_MS:
            self.clear(now_cs, by_host=False)
        return _FLASH_MS - now % _FLASH_MS

    def clear(self, now_cs: int, by_host: bool = True) -> None:
        """Switch the alarm off, and log who did. The host also dismisses every notice."""
        if self.on:
            self._log.records.event(CLEARED, int(by_host), now_cs, now_cs, 0)
            self._log.save(now_cs, True)
            try:
                self._log.files.remove(paths.ALARM)
            except OSError:
                pass  # It could not be written either.
            self.on = False
            self._board.light(False)
            self._board.buzz(False)
        if by_host and self.notices():
            self._store_notices([])

    def notices(self) -> "list[bytes]":
        """Return the falls that the host has yet to acknowledge, each as `protocol.NOTICE`."""
        data = self._log.files.get(paths.FALLS) or b""
        if data[:4] != _NOTICES_MAGIC:
            return []
        ends = range(4 + _NOTICE_SIZE, len(data) + 1, _NOTICE_SIZE)
        return [data[end - _NOTICE_SIZE : end] for end in ends]

    def _store_notices(self, notices: "list[bytes]") -> None:
        self._log.files.put(paths.FALLS, _NOTICES_MAGIC + b"".join(notices[-_MAX_NOTICES:]))

    def answer(self, request: "Message") -> "Reply | None":
        if request["do"] != "told":
            return None
        notices, told = self.notices(), struct.pack("<II", request["boot"], request["start_cs"])
        if len(left := [notice for notice in notices if notice[:8] != told]) < len(notices):
            self._store_notices(left)
        return {}, b""

    def add_status(self, status: "Message") -> None:
        status["alarm"] = self.on
