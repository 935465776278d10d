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

MAX_REQUEST = const(256)  # Characters in a line to the node.
MAX_READ = const(768)  # Log bytes in one reply.


def pack(message: "dict[str, Any]", data: bytes = b"") -> bytes:
    body = json.dumps(message).encode() + b"\n" + data
    return b"#" + binascii.b2a_base64(body + struct.pack("<I", binascii.crc32(body)))


def unpack(line: bytes) -> "tuple[dict[str, Any], bytes] | None":
    """The message at the end of a line, or None if it holds no sound one."""
    try:
        raw = binascii.a2b_base64(line[line.rindex(b"#") + 1 :].strip())
        if raw[-4:] != struct.pack("<I", binascii.crc32(raw[:-4])):
            return None
        text, data = raw[:-4].split(b"\n", 1)
        message = json.loads(text)
    except ValueError:
        return None
    return (message, data) if isinstance(message, dict) else None
