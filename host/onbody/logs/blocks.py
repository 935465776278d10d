"""Unpacking log blocks. `onbody_core.logformat` packs them; docs/formats.md has the layout."""

import json
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from onbody.events import LABELS, Trace
from onbody_core import events as core
from onbody_core import logformat as fmt


class NewerLog(Exception):
    """A sound block in a format that this version does not know."""


class FootRead(NamedTuple):
    """As in `logformat.FOOT_FORMAT`. Rows are milli-g, then tenths of a degree a second."""

    foot: int
    run: int
    read_ms: int
    first: int
    left: int
    samples: NDArray[np.int16]


@dataclass
class Block:
    node: str
    boot: int
    sequence: int
    time_cs: int
    events: list[tuple[int, str, int, int, int]] = field(default_factory=list)
    start: dict[str, object] = field(default_factory=dict)
    clocks: list[tuple[int, int, int]] = field(default_factory=list)
    crashes: list[str] = field(default_factory=list)
    traces: list[Trace] = field(default_factory=list)
    feet: list[FootRead] = field(default_factory=list)
    pings: list[tuple[int, int, int]] = field(default_factory=list)


def unpack_blocks(data: bytes) -> tuple[list[Block], int]:
    """The sound blocks, and how many bytes belong to none."""
    blocks, at, used = [], 0, 0
    while 0 <= (at := data.find(fmt.MAGIC, at)) <= len(data) - fmt.HEADER_SIZE:
        _, version, size, node, boot, sequence, time_cs = struct.unpack_from(fmt.HEADER, data, at)
        end = at + fmt.HEADER_SIZE + size
        if data[end : end + 4] != struct.pack("<I", zlib.crc32(data[at:end])):
            at += 1
            continue
        if version > fmt.VERSION:
            raise NewerLog
        block = Block(node.hex(), boot, sequence, time_cs)
        try:
            read_records(data[at + fmt.HEADER_SIZE : end], block)
        except (StopIteration, ValueError, IndexError, struct.error):
            at += 1
            continue
        blocks.append(block)
        used += end + 4 - at
        at = end + 4
    return blocks, len(data) - used


def _number(stream: Iterator[int]) -> int:
    value = 0
    for shift in range(0, 35, 7):
        byte = next(stream)
        value |= (byte & 127) << shift
        if byte < 128:
            return value
    raise ValueError("number too long")


def read_records(data: bytes, block: Block) -> None:
    stream = iter(data)
    labels = dict(enumerate(fmt.STANDARD_LABELS))
    end_cs = 0
    for tag in stream:
        if tag >= 0x80:
            note = bytes(islice(stream, size := _number(stream)))
            if len(note) < size:
                raise ValueError("a note is cut short")
            if tag == fmt.LABEL:
                labels[note[0]] = note[1:].decode(errors="replace")
            elif tag == fmt.START:
                block.start = dict(json.loads(note))
            elif tag == fmt.CLOCK:
                block.clocks.append(struct.unpack(fmt.CLOCK_FORMAT, note))
            elif tag == fmt.CRASH:
                block.crashes.append(note.decode(errors="replace"))
            elif tag == fmt.TRACE:
                block.traces.append(_trace(note))
            elif tag == fmt.FOOT:
                samples = np.frombuffer(note, "<i2", offset=struct.calcsize(fmt.FOOT_FORMAT))
                head = struct.unpack_from(fmt.FOOT_FORMAT, note)
                block.feet.append(FootRead._make((*head, samples.reshape(-1, 6))))
            elif tag == fmt.PINGS:
                block.pings += struct.iter_unpack(fmt.PING_FORMAT, note)
            elif tag == fmt.EVENT and note[0] in LABELS:
                kind, code, *numbers = struct.unpack(fmt.EVENT_FORMAT, note)
                block.events.append((kind, _name(kind, code), numbers[0], numbers[1], numbers[2]))
            continue
        kind, code, start_cs = tag >> 5, tag & 31, end_cs
        if kind == fmt.NEXT_STRIDE:
            kind = core.STRIDE
        else:
            step = _number(stream)
            start_cs += -(step + 1) // 2 if step & 1 else step // 2
        end_cs = start_cs + _number(stream)
        name = _name(kind, code) if kind == core.GAP else labels.get(code, f"unknown_{code}")
        block.events.append((kind, name, start_cs, end_cs, _number(stream)))


def _name(kind: int, code: int) -> str:
    return LABELS[kind][code] if code < len(LABELS[kind]) else f"unknown_{code}"


def _trace(note: bytes) -> Trace:
    end_cs, rate_mhz = struct.unpack_from(fmt.TRACE_FORMAT, note)
    acc_mg = np.frombuffer(note, "<i2", offset=struct.calcsize(fmt.TRACE_FORMAT)).reshape(-1, 3)
    rate_hz = max(rate_mhz, 1) / 1000
    return Trace(end_cs / 100 - len(acc_mg) / rate_hz, rate_hz, acc_mg)
