"""This module defines what nodes and the host send each other.

- A message is a JSON object and optional bytes. Over USB it is one line: `#`, the message and its
  CRC-32 in base64, and a line end. So it holds no control byte, Ctrl-C keeps working, and a board
  that is at its prompt takes it for a comment.
- Over Bluetooth it goes in encrypted packets, as docs/reference/formats.md describes.
"""

import binascii
import json
import struct

from onbody_core.compat import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

MAX_REQUEST = const(384)  # Characters in a line to the node.
MAX_READ = const(768)  # Log bytes in one reply.
NOTICE = const("<IIII")  # A fall's boot, start, end and peak. Then that boot's clock, or zeros.

# Bluetooth.
NAME_PREFIX = const("onbody-")  # Then the node's id.
# Nordic's UART service, the usual way to carry a stream of bytes.
SERVICE = const("6e400001-b5a3-f393-e0a9-e50e24dcca9e")
TO_NODE = const("6e400002-b5a3-f393-e0a9-e50e24dcca9e")
TO_HOST = const("6e400003-b5a3-f393-e0a9-e50e24dcca9e")
MIN_PACKET = const(20)
MAX_PACKET = const(244)
TAG_SIZE = const(8)
MAX_COUNT = const(0x3FFFFFFF)

ARM_TARGETS = ("upper_arm", "forearm")  # The sites that broadcast beacons.


def join(message: "dict[str, Any]", data: bytes = b"") -> bytes:
    """Return a message's body: its JSON, a line end, and `data`."""
    return json.dumps(message).encode() + b"\n" + data


def split(body: bytes) -> "tuple[dict[str, Any], bytes] | None":
    """Return the JSON object and the data of a body, or None if it is malformed."""
    try:
        text, data = body.split(b"\n", 1)
        message = json.loads(text)
    except (ValueError, TypeError, RuntimeError):  # MicroPython's lax keys; deep nesting.
        return None
    return (message, data) if isinstance(message, dict) else None


def pack(message: "dict[str, Any]", data: bytes = b"") -> bytes:
    """Return a message as one line."""
    head = join(message)  # The data is copied as few times as can be, as a node's heap is small.
    check = struct.pack("<I", binascii.crc32(data, binascii.crc32(head)))
    return b"#" + binascii.b2a_base64(b"".join((head, data, check)))


def unpack(line: bytes) -> "tuple[dict[str, Any], bytes] | None":
    """Return the message at the end of a line, or None if it holds no intact one."""
    try:
        raw = binascii.a2b_base64(line[line.rindex(b"#") + 1 :].strip())
    except ValueError:
        return None
    return split(raw[:-4]) if raw[-4:] == struct.pack("<I", binascii.crc32(raw[:-4])) else None


def nonce(from_node: bool, count: int) -> bytes:
    """Return the 13-byte nonce for that direction and packet count."""
    return struct.pack("<BI", int(from_node), count) + bytes(8)


def advertisement(name: str) -> bytes:
    """Return the advertising data of a discoverable, LE-only device with that name."""
    return bytes((2, 1, 6, len(name) + 1, 9)) + name.encode()
