"""A few log records, packed in place.

MicroPython searches its whole heap for anything over 16 bytes, which would cost more than ranging.
"""

from onbody_core.compat import const

_MOST_BYTES = const(1620)  # Four pings, and 64 samples of each foot.


class Chunk:
    def __init__(self) -> None:
        self.data = memoryview(bytearray(_MOST_BYTES))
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
