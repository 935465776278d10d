"""Where the node keeps what it writes: plain files, on a filesystem that survives a power cut."""

import os
import sys

from onbody_core.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onbody_node.board import Board

_SMALL_BYTES = const(4000)  # The most that `put` takes.


class Shelf:
    """A cut leaves a `put` whole or undone. It may tear the end of an `append`, and no more."""

    def free_bytes(self) -> int:
        sizes = os.statvfs(".")
        return int(sizes[1] * sizes[4])

    def sizes(self, folder: str) -> "dict[str, int]":
        return {name: os.stat(folder + "/" + name)[6] for name in os.listdir(folder)}

    def read(self, path: str, offset: int, size: int) -> bytes:
        with open(path, "rb") as file:
            file.seek(offset)
            return file.read(size)

    def get(self, path: str) -> "bytes | None":
        try:
            return self.read(path, 0, _SMALL_BYTES)
        except OSError:
            return None

    def append(self, path: str, data: "bytes | bytearray") -> None:
        with open(path, "ab") as file:
            file.write(data)

    def put(self, path: str, data: "bytes | bytearray") -> None:
        with open(path + ".new", "wb") as file:
            file.write(data)
        os.rename(path + ".new", path)

    def remove(self, path: str) -> None:
        os.remove(path)


def open_shelf(board: "Board", node: bytes) -> Shelf:
    try:
        if sys.implementation.name != "circuitpython":
            os.stat("ONBODY")  # Only FAT ignores the case of a name, but for a desktop's own disk.
            if board.replays or sys.implementation.name != "micropython":
                return Shelf()
    except OSError:
        return Shelf()
    from onbody_node.vault import open_vault

    return open_vault(node)
