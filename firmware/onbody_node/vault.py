"""The shelf on FAT: pages inside one file whose size never changes.

Flash is erased before it is written, so a cut during any change to FAT's own tables can wipe them.
This file is never closed or flushed, which leaves the tables alone. A page is changed by writing a
newer copy elsewhere, and that spreads the wear too. docs/formats.md has the layout.
"""

import binascii
import os
import struct

from onbody_core.compat import const
from onbody_node import paths
from onbody_node.shelf import Shelf

_PAGE = const(4096)
# A page need not start where an erase does, so as much again is left unused on each side of it.
_STRIDE = const(8192)
_MAGIC = const(b"OBV\x01")
_HEAD = const("<4sIIHH40s")  # Magic, CRC-32 of the rest, generation, index, size, path.
_HEAD_SIZE = const(56)
_ROOM = const(4040)
_MOST_PAGES = const(512)
_GROW_PAGES = const(8)  # At a time, as a cut loses the space that was being added.
_SPARE_BYTES = const(196_608)  # Left outside, for later firmware.
_READ_ONLY = const(30)


def open_vault(node: bytes) -> Shelf:
    try:
        return Vault(node)
    except OSError as error:
        if error.args[0] != _READ_ONLY:
            raise
        return Shelf()  # Its first save will say so.


def _grow(shelf: Shelf) -> int:
    """Take what the drive can spare. Returns the number of pages."""
    if "vault" not in os.listdir("onbody"):
        shelf.append(paths.VAULT, b"")
    pages: int = os.stat(paths.VAULT)[6] // _STRIDE
    while pages < _MOST_PAGES and shelf.free_bytes() > _SPARE_BYTES:
        pages += _GROW_PAGES
        with open(paths.VAULT, "r+b") as file:
            file.seek(pages * _STRIDE + _PAGE - 1)
            file.write(b"\0")
    return pages


class Vault(Shelf):
    """Plain files that earlier firmware left are still read and removed, but never written."""

    def __init__(self, node: bytes) -> None:
        count = _grow(Shelf())
        self._file = open(paths.VAULT, "r+b", 0)  # noqa: SIM115
        self._seed = binascii.crc32(node)  # The file may hold pages from a drive's earlier life.
        self._page = bytearray(_PAGE)
        self._generation = 0
        self._free: list[int] = []  # The longest unused comes first.
        self._pages: dict[str, list[tuple[int, int, int]]] = {}  # Each one's index, place and size.
        found = []
        for place in range(count):
            if head := self._head(place):
                found.append(head)
            else:
                self._free.append(place)
        newest = max(found)[1] if found else 0
        self._free.sort(key=lambda place: (place - newest) % count)
        for self._generation, place, index, size, path in sorted(found):
            self._enter(path, index, place, size)

    def _seek(self, place: int, offset: int = 0) -> None:
        self._file.seek(place * _STRIDE + _PAGE + offset)

    def _check(self, size: int) -> int:
        return binascii.crc32(memoryview(self._page)[8 : _HEAD_SIZE + size], self._seed)

    def _head(self, place: int) -> "tuple[int, int, int, int, str] | None":
        self._seek(place)
        if self._file.read(4) != _MAGIC:
            return None
        self._seek(place)
        self._file.readinto(self._page)
        _, check, generation, index, size, path = struct.unpack_from(_HEAD, self._page)
        if size > _ROOM or check != self._check(size):
            return None
        return generation, place, index, size, path.rstrip(b"\0").decode()

    def _store(self, place: int) -> None:
        self._seek(place)
        if self._file.write(self._page) != _PAGE:
            raise OSError(5)
        if hasattr(os, "sync"):  # CircuitPython holds an erase block back until this.
            os.sync()

    def _blank(self, place: int) -> None:
        self._page[0] = 0
        self._store(place)
        self._free.append(place)

    def _enter(self, path: str, index: int, place: int, size: int) -> None:
        """Take a page in, and give up its older copy."""
        pages = self._pages.get(path, [])
        kept = [page for page in pages if page[0] != index]
        self._pages[path] = sorted(kept + [(index, place, size)])
        for page in pages:
            if page[0] == index:
                self._blank(page[1])

    def _write(self, path: str, index: int, data: "bytes | bytearray") -> None:
        if not self._free:
            raise OSError(28)
        place, size = self._free.pop(0), len(data)
        self._generation += 1
        name = (path.encode() + bytes(40))[:40]
        struct.pack_into(_HEAD, self._page, 0, _MAGIC, 0, self._generation, index, size, name)
        self._page[_HEAD_SIZE : _HEAD_SIZE + size] = data
        struct.pack_into("<I", self._page, 4, self._check(size))
        self._store(place)
        self._enter(path, index, place, size)

    def free_bytes(self) -> int:
        return len(self._free) * _ROOM

    def sizes(self, folder: str) -> "dict[str, int]":
        sizes = super().sizes(folder)
        for path, pages in self._pages.items():
            if path.startswith(folder + "/"):
                sizes[path[len(folder) + 1 :]] = sum(page[2] for page in pages)
        return sizes

    def read(self, path: str, offset: int, size: int) -> bytes:
        if path not in self._pages:
            return super().read(path, offset, size)
        data = b""
        for _, place, held in self._pages[path]:
            if offset < held and len(data) < size:
                self._seek(place, _HEAD_SIZE + offset)
                data += self._file.read(min(held - offset, size - len(data)))
            offset = max(offset - held, 0)
        return data

    def append(self, path: str, data: "bytes | bytearray") -> None:
        index = 0
        if pages := self._pages.get(path):
            index, place, held = pages[-1]
            if held == _ROOM:
                index += 1
            else:
                self._seek(place, _HEAD_SIZE)
                data = self._file.read(held) + bytes(data)
        for at in range(0, len(data) or 1, _ROOM):
            self._write(path, index + at // _ROOM, data[at : at + _ROOM])

    def put(self, path: str, data: "bytes | bytearray") -> None:
        self._write(path, 0, data)

    def remove(self, path: str) -> None:
        # From the end, so that a cut leaves the start of the file, and offsets into it stay true.
        for page in reversed(self._pages.pop(path, [])):
            self._blank(page[1])
        if super().get(path) is not None:
            super().remove(path)
