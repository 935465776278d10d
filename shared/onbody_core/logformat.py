"""Packing events into log blocks. docs/formats.md gives the layout; the host unpacks them."""

import binascii
import struct

from onbody_core.compat import const
from onbody_core.events import GAP, STRIDE

MAGIC = const(b"OBL")
VERSION = const(1)
HEADER = const("<3sBH6sIII")  # Magic, version, payload size, node, boot, sequence number, time.
HEADER_SIZE = const(24)

# An event's tag is its type times 32, plus the code of its label.
NEXT_STRIDE = const(3)  # A stride that starts as the last event ended. Other types are kinds.
STANDARD_LABELS = ("walk", "stairs_up", "stairs_down", "run")
# Every other record is a note: a tag, a size, then that many bytes.
LABEL = const(0x80)
START = const(0x81)
CLOCK = const(0x82)
CRASH = const(0x83)
EVENT = const(0x84)  # Of a kind after GAP.
TRACE = const(0x85)
FOOT = const(0x86)
PINGS = const(0x87)
CLOCK_FORMAT = const("<Iqh")  # Node time, Unix time in ms, minutes ahead of UTC.
EVENT_FORMAT = const("<BBIII")
TRACE_FORMAT = const("<II")  # When its samples end, and their rate in mHz.
# Which foot, which start of its sensor, when it was read in ms, how many samples it had given
# before these, and how many it still held. Then the samples.
FOOT_FORMAT = const("<BBIIH")
PING_FORMAT = const("<IHH")  # Its time in ms, its distance or 0, and its SNR, both in tenths.


class BlockWriter:
    """Gathers records until `seal` turns them into a block that needs no other to be read."""

    def __init__(self, node: bytes, boot: int, labels: "list[str]") -> None:
        self._node = node
        self._boot = boot
        self._labels = labels
        self._sequence = 0
        self._clear()

    def _clear(self) -> None:
        self.payload = bytearray()
        self._end_cs = 0
        self._codes: dict[int, int] = {}

    def event(self, kind: int, label: int, start_cs: int, end_cs: int, value: int) -> None:
        if kind > GAP:
            self.note(EVENT, struct.pack(EVENT_FORMAT, kind, label, start_cs, end_cs, value))
            return
        code = label if kind == GAP else self._code(label)
        step = start_cs - self._end_cs
        if kind == STRIDE and step == 0:
            self.payload.append(NEXT_STRIDE << 5 | code)
        else:
            self.payload.append(kind << 5 | code)
            self._number(2 * step if step >= 0 else -2 * step - 1)
        self._number(end_cs - start_cs)
        self._number(value)
        self._end_cs = end_cs

    def note(self, tag: int, data: bytes) -> None:
        self.payload.append(tag)
        self._number(len(data))
        self.payload.extend(data)

    def seal(self, now_cs: int) -> bytearray:
        block = self.payload
        self._clear()  # First, or Ctrl-C could leave a header among the records.
        block[:0] = struct.pack(
            HEADER, MAGIC, VERSION, len(block), self._node, self._boot, self._sequence, now_cs
        )
        block.extend(struct.pack("<I", binascii.crc32(block)))
        self._sequence += 1
        return block

    def _code(self, label: int) -> int:
        if label not in self._codes:
            name = self._labels[label]
            if name in STANDARD_LABELS:
                self._codes[label] = STANDARD_LABELS.index(name)
            else:
                self._codes[label] = 16 + label
                self.note(LABEL, bytes((16 + label,)) + name.encode())
        return self._codes[label]

    def _number(self, value: int) -> None:
        while value > 127:
            self.payload.append(value & 127 | 128)
            value >>= 7
        self.payload.append(value)
