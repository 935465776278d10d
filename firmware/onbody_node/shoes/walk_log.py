"""A log that can take kilobytes a second."""

from onbody_core.compat import const
from onbody_node.storage import Log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LOW_BYTES = const(100_000)  # Above this, a running estimate of the free space will do.
_FILE_COST = const(8192)  # The most that a file takes beyond its bytes.


class WalkLog(Log):
    """Counting the free space and reopening a file cost ten times what a block's write does."""

    _file: "Any" = None
    _free = 0

    def spill(self, now_cs: int) -> None:
        """As `save`, but the block is safe only once its file is full, or at the next `save`."""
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
