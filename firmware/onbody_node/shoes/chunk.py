"""A few log records, packed in place.

MicroPython searches its whole heap for anything over 16 bytes, which would cost more than ranging.
"""

from onbody_core.compat import const
from onbody_node.shoes.rig import FOOT_SAMPLES

_OTHER_BYTES = const(84)  # Room for four pings, and the heads of the records.


class Chunk:
    def __init__(self) -> None:
        self.data = memoryview(bytearray(_OTHER_BYTES + 2 * 12 * FOOT_SAMPLES))
        self.size = 0

    def note(self, tag: int, size: int) -> int:
        """Begin a record, and say where in `data` its `size` bytes go."""
        data, at = self.data, self.size + 2
        data[at - 2] = tag
        data[at - 1] = size & 127
        if size > 127:
            data[at - 1] |= 128
            data[at] = size >> 7
            at += 1
        self.size = at + size
        return at

    def records(self) -> memoryview:
        return self.data[: self.size]
