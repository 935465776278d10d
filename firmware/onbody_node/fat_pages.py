"""Stores the node's files on FAT, as copy-on-write pages inside one file of fixed size.

Flash is erased before it is written, so a cut during any change to FAT's own tables can wipe them.
This file is never closed or flushed, which leaves the tables alone. A page is changed by writing a
newer copy elsewhere, and that spreads the wear too. docs/reference/formats.md has the layout.
"""

import binascii
import os
import struct

from onbody_core.compat import const
from onbody_node import paths
from onbody_node.files import READ_ONLY, Files

_PAGE = const(4096)
# A page need not start where an erase does, so as much again is left unused on each side of it.
_SPACING = const(8192)
_MAGIC = const(b"OBV\x01")
_HEAD = const("<4sIIHH40s")  # Magic, CRC-32 of the rest, generation, index, size, path.
_HEAD_SIZE = const(56)
_CAPACITY = const(4040)
_MAX_PAGES = const(512)
_GROW_PAGES = const(8)  # At a time, as a cut loses the space that was being added.
_SPARE_BYTES = const(196_608)  # Left outside, for later firmware.


def open_pages(node_id: bytes) -> Files:
    """Return the node's pages, or plain files if the drive is read-only."""
    try:
        return FatPages(node_id)
    except OSError as error:
        if error.args[0] != READ_ONLY:
            raise
        return Files()  # Its first save will say so.


def grow_file() -> int:
    """Grow the file into what the drive can spare, and return the number of pages."""
    files = Files()
    if "vault" not in os.listdir("onbody"):
        files.append(paths.FAT_PAGES, b"")
    pages: int = os.stat(paths.FAT_PAGES)[6] // _SPACING
    while pages < _MAX_PAGES and files.free_bytes() > _SPARE_BYTES:
        pages += _GROW_PAGES
        with open(paths.FAT_PAGES, "r+b") as file:
            file.seek(pages * _SPACING + _PAGE - 1)
            file.write(b"\0")
    return pages


class FatPages(Files):
    """Writes only pages. It still reads and removes the plain files of earlier firmware."""

    def __init__(self, node_id: bytes) -> None:
        count = grow_file()
        self._file = open(paths.FAT_PAGES, "r+b", 0)  # noqa: SIM115
        self._seed = binascii.crc32(node_id)  # The file may hold another node's old pages.
        self._page = bytearray(_PAGE)
        self._generation = 0
        self._free: list[int] = []  # The longest unused comes first.
        self._pages: dict[str, list[tuple[int, int, int]]] = {}  # Each one's index, slot and size.
        found = []
        for slot in range(count):
            if head := self._read_header(slot):
                found.append(head)
            else:
                self._free.append(slot)
        newest = max(found)[1] if found else 0
        self._free.sort(key=lambda slot: (slot - newest) % count)
        for self._generation, slot, index, size, path in sorted(found):
            self._register(path, index, slot, size)

    def _seek(self, slot: int, offset: int = 0) -> None:
        self._file.seek(slot * _SPACING + _PAGE + offset)

    def _checksum(self, size: int) -> int:
        return binascii.crc32(memoryview(self._page)[8 : _HEAD_SIZE + size], self._seed)

    def _read_header(self, slot: int) -> "tuple[int, int, int, int, str] | None":
        self._seek(slot)
        if self._file.read(4) != _MAGIC:
            return None
        self._seek(slot)
        self._file.readinto(self._page)
        _, check, generation, index, size, path = struct.unpack_from(_HEAD, self._page)
        if size > _CAPACITY or check != self._checksum(size):
            return None
        return generation, slot, index, size, path.rstrip(b"\0").decode()

    def _store(self, slot: int) -> None:
        self._seek(slot)
        if self._file.write(self._page) != _PAGE:
            raise OSError(5)
        if hasattr(os, "sync"):  # CircuitPython holds an erase block back until this.
            os.sync()

    def _release(self, slot: int) -> None:
        self._page[0] = 0
        self._store(slot)
        self._free.append(slot)

    def _register(self, path: str, index: int, slot: int, size: int) -> None:
        """Add a page to its file's list, and free its older copy."""
        pages = self._pages.get(path, [])
        kept = [page for page in pages if page[0] != index]
        self._pages[path] = sorted(kept + [(index, slot, size)])
        for page in pages:
            if page[0] == index:
                self._release(page[1])

    def _write(self, path: str, index: int, data: "bytes | bytearray") -> None:
        if not self._free:
            raise OSError(28)
        slot, size = self._free.pop(0), len(data)
        self._generation += 1
        name = (path.encode() + bytes(40))[:40]
        struct.pack_into(_HEAD, self._page, 0, _MAGIC, 0, self._generation, index, size, name)
        self._page[_HEAD_SIZE : _HEAD_SIZE + size] = data
        struct.pack_into("<I", self._page, 4, self._checksum(size))
        self._store(slot)
        self._register(path, index, slot, size)

    def free_bytes(self) -> int:
        return len(self._free) * _CAPACITY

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
        for _, slot, held in self._pages[path]:
            if offset < held and len(data) < size:
                self._seek(slot, _HEAD_SIZE + offset)
                data += self._file.read(min(held - offset, size - len(data)))
            offset = max(offset - held, 0)
        return data

    def append(self, path: str, data: "bytes | bytearray") -> None:
        index = 0
        if pages := self._pages.get(path):
            index, slot, held = pages[-1]
            if held == _CAPACITY:
                index += 1
            else:
                self._seek(slot, _HEAD_SIZE)
                data = self._file.read(held) + bytes(data)
        for at in range(0, len(data) or 1, _CAPACITY):
            self._write(path, index + at // _CAPACITY, data[at : at + _CAPACITY])

    def put(self, path: str, data: "bytes | bytearray") -> None:
        self._write(path, 0, data)

    def remove(self, path: str) -> None:
        # From the end, so that a cut leaves the start of the file, and offsets into it stay true.
        for page in reversed(self._pages.pop(path, [])):
            self._release(page[1])
        if super().get(path) is not None:
            super().remove(path)
