"""Reading a model file. docs/formats.md gives its layout."""

import binascii
import json
import struct
from array import array

from onbody_core.compat import const
from onbody_core.kernels import FEATURES, POINTS, RATE_HZ

MAGIC = b"OBMD"
VERSION = const(1)
SHORTEST = const(12)  # Samples in a copy. The kernels' bounds rest on these limits.
LONGEST = const(76)
MAX_LABELS = const(15)
MAX_UNITS = const(128)
NORM = const(128)


class Model:
    """A checked model. Raises ValueError, with the cause, for anything else."""

    def __init__(self, data: bytes) -> None:
        sections = _sections(data)
        self.checksum: int = struct.unpack("<I", data[-4:])[0]
        try:
            self._read_info(sections[b"INFO"])
            self._read_search(sections[b"FIND"])
            self._read_bank(sections[b"BANK"])
            self._read_namer(sections.get(b"NAME", b""))
        except (KeyError, IndexError, TypeError):
            raise ValueError("the model is incomplete") from None

    def _read_info(self, data: bytes) -> None:
        info = json.loads(data)
        self.site: str = info["site"]
        self.labels: list[str] = info["labels"]
        _require(info["rate_hz"] == RATE_HZ and isinstance(self.site, str), "rate or site")
        _require(0 < len(self.labels) <= MAX_LABELS, "labels")
        _require(all(isinstance(label, str) for label in self.labels), "labels")

    def _read_search(self, data: bytes) -> None:
        _require(len(data) == 12, "search settings")
        values = struct.unpack("<6H", data)
        self.across: int = values[0]
        self.floor: int = values[1]
        self.start_score: int = values[2]
        self.follow_score: int = values[3]
        self.pull: int = values[4]
        self.long_pull: int = values[5]
        _require(self.across <= 4 and self.floor > 0, "search settings")

    def _read_bank(self, data: bytes) -> None:
        bank = bytearray()
        rows: list[int] = []
        self.copy_labels = bytearray()
        self.longest = 0
        at = 0
        while at < len(data):
            length, label = data[at], data[at + 1]
            copy = data[at + 2 : at + 2 + length]
            at += 2 + length
            _require(max(SHORTEST, self.longest) <= length <= LONGEST, "template length")
            _require(label < len(self.labels) and len(copy) == length, "template")
            energy = sum((value - 128) ** 2 for value in copy)
            _require(sum(copy) == 128 * length and abs(energy - NORM * NORM) <= 160, "template")
            if length > self.longest:
                self.longest = length
                rows.extend((length, len(bank), 0))
            rows[-1] += 1
            self.copy_labels.append(label)
            bank.extend(copy + bytes(-length & 3))
        _require(0 < len(bank) < 65536, "bank size")
        self.bank = bytes(bank)
        self.rows = array("H", rows)

    def _read_namer(self, data: bytes) -> None:
        self.layers: list[tuple[bytes, array[int]]] = []
        if not data:
            return
        self.switch_cost = data[0] | data[1] << 8
        self.cost_cap = data[2] | data[3] << 8
        self.swing = data[4 : 4 + POINTS]
        _require(self.switch_cost + self.cost_cap < 65536, "costs")
        at = 4 + POINTS
        inputs = FEATURES
        while at < len(data):
            units, shift = data[at], data[at + 1]
            weights_at = at + 2 + 4 * units
            end = weights_at + units * inputs
            _require(end <= len(data) and 0 < units <= MAX_UNITS and shift < 30, "layer")
            last = end == len(data)
            _require(units == len(self.labels) + 1 if last else units % 4 == 0, "layer")
            layer = array("I", [inputs, units, shift, 65535 if last else 4095])
            for bias in struct.unpack(f"<{units}i", data[at + 2 : weights_at]):
                _require(abs(bias) <= 1 << 28, "bias")
                layer.append(bias + (1 << 28))
            self.layers.append((data[weights_at:end], layer))
            at, inputs = end, units
        _require(len(self.layers) > 0, "layer")


def read_info(data: bytes) -> "dict[str, object]":
    """What a model says of itself. A node has no use for most of it."""
    return dict(json.loads(_sections(data)[b"INFO"]))


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise ValueError("the model is malformed (" + what + ")")


def _sections(data: bytes) -> "dict[bytes, bytes]":
    if data[:4] != MAGIC:
        raise ValueError("this is not an onbody model")
    if len(data) < 10 or binascii.crc32(data[:-4]) != struct.unpack("<I", data[-4:])[0]:
        raise ValueError("the model is damaged or cut short (wrong checksum)")
    if data[4] | data[5] << 8 > VERSION:
        raise ValueError("the model needs a newer onbody")
    sections = {}
    at = 6
    while at + 8 <= len(data) - 4:
        size = struct.unpack("<I", data[at + 4 : at + 8])[0]
        sections[data[at : at + 4]] = data[at + 8 : at + 8 + size]
        at += 8 + size
    _require(at == len(data) - 4, "section size")
    return sections
