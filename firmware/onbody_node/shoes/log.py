"""Logs the shoes' raw samples, but only during walks, as they soon fill the flash."""

from onbody_core.compat import const
from onbody_node.log import Log
from onbody_node.shoes.rig import FOOT_SAMPLES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_LOW_BYTES = const(100_000)  # Above this, a running estimate of the free space will do.
_FILE_COST = const(8192)  # The most that a file takes beyond its bytes.
_OTHER_BYTES = const(84)  # Room for four pings, and the heads of the records.
_BEFORE = const(8)  # Chunks kept from before a movement: two seconds.
_AFTER = const(12)
_BLOCK_BYTES = const(3500)  # Each write to flash stalls the pings, so they are few and large.


class WalkLog(Log):
    """Takes kilobytes a second, by keeping its file open and estimating the free space.

    Counting that space and reopening a file cost ten times what a block's write does.
    """

    _file: "Any" = None
    _free = 0

    def write_unsynced(self, now_cs: int) -> None:
        """Append a block, which is safe only once its file is full, or at the next `save`."""
        payload = self.records.payload
        self._write(now_cs, False)
        payload[:] = b""  # MicroPython keeps its room, so the next block allocates nothing.
        self.records.payload = payload
        if self.fault or not self.size:
            self._close()

    def save(self, now_cs: int, urgent: bool = False) -> None:
        self._write(now_cs, urgent)
        self._close()
        self.draft(now_cs)

    def _room(self) -> int:
        if not self._file and self._free < _LOW_BYTES:
            self._free = super()._room()
        return self._free

    def _append(self, path: str, block: bytearray) -> None:
        if not self._file:
            self._free -= 0 if self.size else _FILE_COST
            self._file = open(path, "ab")  # noqa: SIM115
        self._file.write(block)
        self._free -= len(block)

    def _close(self) -> None:
        file, self._file = self._file, None
        try:
            if file:
                file.close()
        except OSError:
            self.fault = "storage has failed"
            self.next_file()


class Chunk:
    """Packs a few log records in place.

    MicroPython searches its whole heap for anything over 16 bytes, which costs more than ranging.
    """

    def __init__(self) -> None:
        self.data = memoryview(bytearray(_OTHER_BYTES + 2 * 12 * FOOT_SAMPLES))
        self.size = 0

    def note(self, tag: int, size: int) -> int:
        """Begin a record, and say where in `data` its `size` bytes go."""
        data, at = self.data, self.size + 2
        data[at - 2] = tag
        data[at - 1] = size & 127
        if size > 127:
            data[at - 1] |= 128
            data[at] = size >> 7
            at += 1
        self.size = at + size
        return at

    def records(self) -> memoryview:
        return self.data[: self.size]


class WalkRecorder:
    """Logs the chunks from just before a movement until just after it.

    It stands where another node has its pipeline, so that the loop and the link serve both.
    """

    transfers = personal = None

    def __init__(self, log: WalkLog, clock_ms: "Callable[[], int]") -> None:
        self._log = log
        self._clock_ms = clock_ms
        self._ring = [Chunk() for _ in range(_BEFORE)]
        self._next = self._held = 0
        self._to_log = _AFTER  # So that every start logs a little.

    def now_cs(self) -> int:
        return self._clock_ms() // 10

    def next_chunk(self) -> Chunk:
        """Return the chunk to fill for the next `add`."""
        chunk = self._ring[self._next]
        chunk.size = 0
        return chunk

    def add(self, moved: bool) -> None:
        """Take the chunk that has just been filled. `moved` says whether a foot moved in it."""
        self._next = (self._next + 1) % _BEFORE
        self._held = min(self._held + 1, _BEFORE)
        if moved:
            self._to_log = _AFTER
        if not self._to_log:
            return
        self._to_log -= 1
        log = self._log
        while self._held:
            log.records.payload.extend(self._ring[self._next - self._held].records())
            self._held -= 1
        if not self._to_log:
            log.save(self.now_cs())
        elif len(log.records.payload) > _BLOCK_BYTES:
            log.write_unsynced(self.now_cs())

    def tend(self) -> None:
        if not self._to_log:
            self._log.tend(self.now_cs())

    def finish(self) -> None:
        """End the walk, as what comes next does not follow on from it."""
        if self._to_log:
            self._log.save(self.now_cs())
        self._held = self._to_log = 0
