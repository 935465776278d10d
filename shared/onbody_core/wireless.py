"""What node and host agree on for Bluetooth. docs/wireless.md describes the exchange."""

import struct

from onbody_core.compat import const

NAME_PREFIX = const("onbody-")  # Then the node's id.
# Nordic's UART service, the usual way to carry a stream of bytes.
SERVICE = const("6e400001-b5a3-f393-e0a9-e50e24dcca9e")
TO_NODE = const("6e400002-b5a3-f393-e0a9-e50e24dcca9e")
TO_HOST = const("6e400003-b5a3-f393-e0a9-e50e24dcca9e")
LEAST_PACKET = const(20)
MOST_PACKET = const(244)
TAG_SIZE = const(8)
MOST_COUNT = const(0x3FFFFFFF)


def nonce(from_node: bool, count: int) -> bytes:
    return struct.pack("<BI", int(from_node), count) + bytes(8)


def advertisement(name: str) -> bytes:
    """The flags of a discoverable, LE-only device, and its whole name."""
    return bytes((2, 1, 6, len(name) + 1, 9)) + name.encode()
