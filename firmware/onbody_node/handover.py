"""Handing the log's files to the host, and freeing those that it proves to have."""

import binascii

from onbody_core import protocol
from onbody_core.compat import const
from onbody_node import paths

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_node.storage import Log

_FILES_PER_REPLY = const(12)
_CHECK_BYTES = const(2048)


def _is_part(name: str) -> bool:
    return name.endswith(".oblog") and name[:-6].replace("-", "").isdigit()


def _path(name: str) -> str:
    if not _is_part(name):
        raise ValueError("no such log file")
    return paths.LOG + "/" + name


def files(log: "Log", after: str) -> "list[tuple[str, int]]":
    found = [file for file in log.shelf.sizes(paths.LOG).items() if _is_part(file[0])]
    return sorted(file for file in found if file[0] > after)[:_FILES_PER_REPLY]


def read(log: "Log", name: str, offset: int, size: "int | None") -> bytes:
    size = min(max(size or protocol.MAX_READ, 0), protocol.MAX_READ)
    return log.shelf.read(_path(name), max(offset, 0), size)


def free(log: "Log", name: str, size: int, crc: "int | None") -> "dict[str, Any]":
    """Remove a file if it is those bytes and no more. The reply has their CRC as they are here."""
    path, own, done = _path(name), 0, 0
    try:
        while done < size and (data := log.shelf.read(path, done, min(size - done, _CHECK_BYTES))):
            own = binascii.crc32(data, own)
            done += len(data)
        longer = log.shelf.read(path, done, 1)
    except OSError:
        if name in log.shelf.sizes(paths.LOG):
            raise
        return {"freed": True, "crc": crc}  # The request has come twice.
    writing = path == log.path
    if own != crc or done != size or longer or writing and size != log.size:
        return {"freed": False, "crc": own}
    if writing:
        log.next_file()
    log.shelf.remove(path)
    if log.shelf.get(paths.BOOTS) != (boot := str(log.boot).encode()):
        log.shelf.put(paths.BOOTS, boot)  # There was no room at the start. No number may recur.
    log.look()
    return {"freed": True, "crc": own}
