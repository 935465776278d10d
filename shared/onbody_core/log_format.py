"""Pack events into log blocks, which `log_reader` unpacks. See docs/reference/formats.md."""

import binascii
import struct

from onbody_core.compat import const
from onbody_core.events import BOUT, CYCLE_LABEL, GAP, SPEED, STRIDE, TRANSITION

MAGIC = const(b"OBL")
VERSION = const(2)
HEADER = const("<3sBH6sIII")  # Magic, version, payload size, node, boot, sequence number, time.
HEADER_SIZE = const(24)

# An event's tag is its type times 32, plus the code of its label.
NEXT_STRIDE = const(3)  # A stride that starts as the last event ended. Other types are kinds.
# From version 2, a posture or a transfer has a gap's type, with 4 times its kind added to its code.
STANDARD_LABELS = ("walk", "stairs_up", "stairs_down", "run")
# From version 2, one that also has the last event's label is two bytes: its correlation plus
# SHORT_STRIDE, and its duration less SHORTEST_CS.
SHORT_STRIDE = const(0x9B)
SHORTEST_CS = const(48)
# Every other record is a note: a tag, a size, then that many bytes.
LABEL = const(0x80)
START = const(0x81)
CLOCK = const(0x82)
CRASH = const(0x83)
EVENT = const(0x84)  # Of any other kind.
TRACE = const(0x85)
FOOT = const(0x86)
PINGS = const(0x87)
SPACE = const(0x88)  # One byte: SHORT or FULL.
OPEN_BOUT = const(0x89)  # A bout that is still open: a ride, or one whose strides are only counted.
FEATURES = const(0x8A)  # When they start (u32), then runs: seconds, and the two features.
BOUT_SPEED = const(0x8B)  # One byte: the speed in cm/s of the bout just before it.
MINUTES = const(0x8C)  # As `minutes` packs them.
SHORT = const(1)  # Strides are only counted.
FULL = const(2)  # After this block, only falls and clocks are kept.
CLOCK_FORMAT = const("<Iqh")  # Node time, Unix time in ms, minutes ahead of UTC. Then the zone.
OPEN_BOUT_FORMAT = const("<III")  # An open bout's start, end and strides so far. Then its label.
EVENT_FORMAT = const("<BBIII")
TRACE_FORMAT = const("<II")  # When its samples end, and their rate in mHz.
# Which foot, which start of its sensor, when it was read in ms, how many samples it had given
# before these, and how many it still held. Then the samples.
FOOT_FORMAT = const("<BBIIH")
PING_FORMAT = const("<IHH")  # Its time in ms, its distance or 0, and its SNR, both in tenths.


class BlockWriter:
    """Gathers records until `seal` turns them into a block that needs no other to be read.

    `space` is 0, SHORT or FULL, and every block says so unless it is 0.
    """

    def __init__(self, node: bytes, boot: int, labels: "list[str]") -> None:
        self._node = node
        self.boot = boot
        self.labels = labels
        self._sequence = self.space = 0
        self._open_bouts: dict[int, list[int]] = {}
        self.stride = (0, 0, 0)  # The last one's label, end and correlation.
        self._clear()

    def _clear(self) -> None:
        self.payload = bytearray()
        self._end_cs = self._tag = 0
        self._codes: dict[int, int] = {}

    def event(self, kind: int, label: int, start_cs: int, end_cs: int, value: int) -> None:
        """Append an event. Its start is stored as a zigzag varint, from the end of the last."""
        if kind == SPEED:
            self.note(BOUT_SPEED, bytes((value,)))
            return
        if kind > TRANSITION:
            self.note(EVENT, struct.pack(EVENT_FORMAT, kind, label, start_cs, end_cs, value))
            return
        if kind > GAP:
            kind, label = GAP, kind << 2 | label
        elif kind == BOUT:
            self._open_bouts.pop(label, None)
        elif kind == STRIDE:
            self.stride = label, end_cs, value
            if self.space:
                bout = self._open_bouts.setdefault(label, [start_cs, 0, 0])
                bout[1] = end_cs
                bout[2] += 1
                return
        tag = kind << 5 | (label if kind == GAP else self._code(label))
        step, length = start_cs - self._end_cs, end_cs - start_cs
        follows = kind == STRIDE and step == 0
        if follows and tag == self._tag and 0 <= length - SHORTEST_CS < 256 and value <= 100:
            self.payload.append(SHORT_STRIDE + value)
            self.payload.append(length - SHORTEST_CS)
        else:
            self.payload.append(NEXT_STRIDE << 5 | tag if follows else tag)
            if not follows:
                self._varint(2 * step if step >= 0 else -2 * step - 1)
            self._varint(length)
            self._varint(value)
        self._end_cs, self._tag = end_cs, tag

    def note(self, tag: int, data: "bytes | bytearray", left: int = 0) -> None:
        """Append a record of any other kind: its tag, its size and `data`.

        A large one need not be copied first: the caller may add the `left` last bytes to `payload`.
        """
        self.payload.append(tag)
        self._varint(len(data) + left)
        self.payload.extend(data)

    def open_ride(self, start_cs: int, end_cs: int) -> None:
        """Append the note of a ride that is still going on."""
        self.note(OPEN_BOUT, struct.pack(OPEN_BOUT_FORMAT, start_cs, end_cs, 0) + b"cycle")

    def seal(self, now_cs: int, kept: int = -1) -> bytearray:
        """Return the block, with its header and CRC-32, and start the next.

        With `kept`, return a draft: the block stays open, with that many bytes of its records.
        """
        if self.space:
            self.note(SPACE, bytes((self.space,)))
        for label, bout in self._open_bouts.items():
            self.note(OPEN_BOUT, struct.pack(OPEN_BOUT_FORMAT, *bout) + self.labels[label].encode())
        block = self.payload
        # First, or Ctrl-C could leave a header among the records.
        if kept < 0:
            self._clear()
        else:
            self.payload = block[:kept]
        block[:0] = struct.pack(
            HEADER, MAGIC, VERSION, len(block), self._node, self.boot, self._sequence, now_cs
        )
        block.extend(struct.pack("<I", binascii.crc32(block)))
        self._sequence += kept < 0
        return block

    def _code(self, label: int) -> int:
        """Return a label's code. A label that is not standard is first spelt out in a note."""
        if label not in self._codes:
            name = "cycle" if label == CYCLE_LABEL else self.labels[label]
            if name in STANDARD_LABELS:
                self._codes[label] = STANDARD_LABELS.index(name)
            else:
                self._codes[label] = 16 + label
                self.note(LABEL, bytes((16 + label,)) + name.encode())
        return self._codes[label]

    def _varint(self, value: int) -> None:
        while value > 127:
            self.payload.append(value & 127 | 128)
            value >>= 7
        self.payload.append(value)
