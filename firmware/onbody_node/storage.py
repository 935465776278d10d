"""The log on the node's flash: files that are only ever appended to.

Each boot starts a file of its own, so a write that power cut short ends a file, and nothing
is ever written after it.
"""

import os

from onbody_core.compat import const
from onbody_core.logformat import BlockWriter
from onbody_node import paths

_BLOCK_BYTES = const(480)
_FILE_BYTES = const(32_000)
_RESERVE_BYTES = const(24_576)  # Left free, so that the node can still start, and log a fall.
_UNSAVED_CS = const(5000)  # No record waits in memory for longer.
_QUIET_CS = const(180_000)  # An empty block this often shows that the node was running.


def free_bytes() -> int:
    sizes = os.statvfs(".")
    return int(sizes[1] * sizes[4])


def log_files() -> "list[tuple[str, int]]":
    return [(name, os.stat(paths.LOG + "/" + name)[6]) for name in sorted(os.listdir(paths.LOG))]


def _count_boot() -> int:
    try:
        os.mkdir(paths.LOG)
    except OSError:
        pass
    try:
        with open(paths.BOOTS) as file:
            boot = int(file.read())
    except (OSError, ValueError):
        boot = 0
    try:
        for name in os.listdir(paths.LOG):
            if name[:6].isdigit():
                boot = max(boot, int(name[:6]))
        with open(paths.BOOTS, "w") as file:
            file.write(str(boot + 1))
    except OSError:
        pass  # The first save will fail too, and say why.
    return boot + 1


class Log:
    """Add to `records`, and call `tend` often. `fault` says why the last save failed."""

    def __init__(self, node: bytes, labels: "list[str]") -> None:
        self.boot = _count_boot()
        self.records = BlockWriter(node, self.boot, labels)
        self.fault = ""
        self._part = self._size = self._saved_cs = self._empty_cs = 0

    def tend(self, now_cs: int) -> None:
        size = len(self.records.payload)
        if not size:
            self._empty_cs = now_cs
        if (
            size > _BLOCK_BYTES
            or now_cs - self._empty_cs > _UNSAVED_CS
            or now_cs - self._saved_cs > _QUIET_CS
        ):
            self.save(now_cs)

    def save(self, now_cs: int, urgent: bool = False) -> None:
        """Append what has gathered. If that fails, the skipped sequence number shows the loss."""
        if not self.records.payload and now_cs == self._saved_cs:
            return
        block = self.records.seal(now_cs)
        self._saved_cs = self._empty_cs = now_cs
        try:
            if self._room() < (_RESERVE_BYTES // 3 if urgent else _RESERVE_BYTES):
                self.fault = "storage is full"
                return
            self._append(paths.LOG + f"/{self.boot:06d}-{self._part:04d}.oblog", block)
            self._size += len(block)
            self.fault = ""
        except OSError as error:
            self.fault = "storage is read-only" if error.args[0] == 30 else "storage has failed"
            if self._size:
                self._size = _FILE_BYTES
        if self._size >= _FILE_BYTES:
            self._part += 1
            self._size = 0

    def _room(self) -> int:
        return free_bytes()

    def _append(self, path: str, block: bytearray) -> None:
        with open(path, "ab") as file:
            file.write(block)
