"""Stores what the node writes as plain files, on a filesystem that survives a power cut."""

import os

from onbody_core.compat import const

READ_ONLY = const(30)  # EROFS, which MicroPython's `errno` lacks.
_SMALL_BYTES = const(4000)  # The most that `put` takes.


class Files:
    """A power cut leaves a `put` whole or undone. It may tear the end of an `append`, no more."""

    def free_bytes(self) -> int:
        sizes = os.statvfs(".")
        return int(sizes[1] * sizes[4])

    def sizes(self, folder: str) -> "dict[str, int]":
        """Return the size of each file in a folder, by name."""
        return {name: os.stat(folder + "/" + name)[6] for name in os.listdir(folder)}

    def read(self, path: str, offset: int, size: int) -> bytes:
        with open(path, "rb") as file:
            left = max(file.seek(0, 2) - offset, 0)  # A read first allocates all that it asks for.
            file.seek(offset)
            return file.read(min(size, left))

    def get(self, path: str) -> "bytes | None":
        """Return a small file's content, or None if there is no such file."""
        try:
            return self.read(path, 0, _SMALL_BYTES)
        except OSError:
            return None

    def append(self, path: str, data: "bytes | bytearray") -> None:
        with open(path, "ab") as file:
            file.write(data)

    def put(self, path: str, data: "bytes | bytearray") -> None:
        """Replace a small file atomically."""
        with open(path + ".new", "wb") as file:
            file.write(data)
        os.rename(path + ".new", path)

    def remove(self, path: str) -> None:
        os.remove(path)
