"""Messages between host and node: a JSON object and optional bytes, as one checked line.

A line is `#`, base64 and a line end. So it holds no control byte, Ctrl-C keeps working, and
a board that is at its prompt takes it for a comment.
"""

import binascii
import json
import struct

from onbody_core.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MAX_REQUEST = const(384)  # Characters in a line to the node.
MAX_READ = const(768)  # Log bytes in one reply.
NOTICE = const("<IIII")  # A fall's boot, start, end and peak. Then that boot's clock, or zeros.


def join(message: "dict[str, Any]", data: bytes = b"") -> bytes:
    return json.dumps(message).encode() + b"\n" + data


def split(body: bytes) -> "tuple[dict[str, Any], bytes] | None":
    try:
        text, data = body.split(b"\n", 1)
        message = json.loads(text)
    except (ValueError, TypeError, RuntimeError):  # MicroPython's lax keys; deep nesting.
        return None
    return (message, data) if isinstance(message, dict) else None


def pack(message: "dict[str, Any]", data: bytes = b"") -> bytes:
    body = join(message, data)
    return b"#" + binascii.b2a_base64(body + struct.pack("<I", binascii.crc32(body)))


def unpack(line: bytes) -> "tuple[dict[str, Any], bytes] | None":
    """The message at the end of a line, or None if it holds no sound one."""
    try:
        raw = binascii.a2b_base64(line[line.rindex(b"#") + 1 :].strip())
    except ValueError:
        return None
    return split(raw[:-4]) if raw[-4:] == struct.pack("<I", binascii.crc32(raw[:-4])) else None
