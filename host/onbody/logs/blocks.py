"""Unpack log blocks. `onbody_core.log_format` packs them. See docs/reference/formats.md."""

import json
import struct
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from onbody.events import LABELS
from onbody.logs.period import Trace
from onbody_core import events as core
from onbody_core import log_format as fmt
from onbody_core.log_reader import intact_blocks, records


class NewerLog(Exception):
    """Signals an intact block in a format that this version does not know."""


class FootRead(NamedTuple):
    """Holds one read of a shoe sensor's FIFO, as in `log_format.FOOT_FORMAT`.

    A row of `samples` has acceleration in milli-g, then angular rate in tenths of a degree a
    second.
    """

    foot: int
    run: int
    read_ms: int
    first: int
    left: int
    samples: NDArray[np.int16]


class ClockRecord(NamedTuple):
    """Pairs the node's own time with the time of day that a computer gave it at a contact."""

    at_cs: int
    unix_ms: int
    offset_min: int
    zone: str = ""


NamedEvent = tuple[int, str, int, int, int]  # An event's kind, label, start, end and value.


@dataclass
class Block:
    """Holds one block's header, and its records by kind."""

    node: str
    boot: int
    sequence: int
    time_cs: int
    events: list[NamedEvent] = field(default_factory=list)
    unfinished: list[NamedEvent] = field(default_factory=list)  # Bouts and rests still going on.
    space: int = 0
    start: dict[str, object] = field(default_factory=dict)
    clocks: list[ClockRecord] = field(default_factory=list)
    crashes: list[str] = field(default_factory=list)
    traces: list[Trace] = field(default_factory=list)
    feet: list[FootRead] = field(default_factory=list)
    pings: list[tuple[int, int, int]] = field(default_factory=list)
    features: list[tuple[float, int, int, int]] = field(default_factory=list)  # As a `Period`'s.
    minutes: list[bytes] = field(default_factory=list)


def unpack_blocks(data: bytes) -> tuple[list[Block], int]:
    """Return the intact blocks, and how many bytes belong to none. May raise NewerLog."""
    blocks, used = [], 0
    for at, end in intact_blocks(data):
        _, version, _, node, boot, sequence, time_cs = struct.unpack_from(fmt.HEADER, data, at)
        if version > fmt.VERSION:
            raise NewerLog
        block = Block(node.hex(), boot, sequence, time_cs)
        try:
            read_records(bytes(data[at + fmt.HEADER_SIZE : end - 4]), block, version)
        except (ValueError, TypeError, IndexError, RecursionError, struct.error):
            continue
        blocks.append(block)
        used += end - at
    return blocks, len(data) - used


def read_records(data: bytes, block: Block, version: int = fmt.VERSION) -> None:
    """Decode the records in `data`, and add them to `block`."""
    labels = dict(enumerate(fmt.STANDARD_LABELS))
    for tag, content in records(data, version):
        if isinstance(content, tuple):
            kind, code = tag >> 5, tag & 31
            name = _name(kind, code) if kind in LABELS else labels.get(code, f"unknown_{code}")
            if kind <= core.TRANSITION:
                block.events.append((kind, name, *content))
        elif tag == fmt.LABEL:
            labels[content[0]] = content[1:].decode(errors="replace")
        else:
            _read_note(tag, content, block)


def _read_note(tag: int, note: bytes, block: Block) -> None:
    if tag == fmt.START:
        block.start = dict(json.loads(note))
    elif tag == fmt.CLOCK:
        block.clocks.append(decode_clock_record(note))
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
    elif tag == fmt.FEATURES:
        start_s = int.from_bytes(note[:4], "little") / 100
        for seconds, along, spread in struct.iter_unpack("BBB", note[4:]):
            block.features.append((start_s, seconds, along, spread))
            start_s += seconds
    elif tag == fmt.BOUT_SPEED:
        block.events += [
            (core.SPEED, name, start_cs, end_cs, note[0])
            for kind, name, start_cs, end_cs, _ in block.events[-1:]
            if kind == core.BOUT
        ]
    elif tag == fmt.MINUTES:
        block.minutes.append(note)
    elif tag == fmt.SPACE:
        block.space = note[0]
    elif tag == fmt.OPEN_BOUT:
        start_cs, end_cs, strides = struct.unpack_from(fmt.OPEN_BOUT_FORMAT, note)
        name = note[struct.calcsize(fmt.OPEN_BOUT_FORMAT) :].decode(errors="replace")
        block.unfinished.append((core.BOUT, name, start_cs, end_cs, strides))
    elif tag == fmt.EVENT and note[0] in (*LABELS, core.RESTING):
        kind, code, start_cs, end_cs, value = struct.unpack(fmt.EVENT_FORMAT, note)
        into, kind = (
            (block.unfinished, core.POSTURE) if kind == core.RESTING else (block.events, kind)
        )
        into.append((kind, _name(kind, code), start_cs, end_cs, value))


def decode_clock_record(note: bytes) -> ClockRecord:
    """Decode a clock record."""
    zone = note[struct.calcsize(fmt.CLOCK_FORMAT) :].decode(errors="replace")
    return ClockRecord._make((*struct.unpack_from(fmt.CLOCK_FORMAT, note), zone))


def _name(kind: int, code: int) -> str:
    return LABELS[kind][code] if code < len(LABELS[kind]) else f"unknown_{code}"


def _trace(note: bytes) -> Trace:
    end_cs, rate_mhz = struct.unpack_from(fmt.TRACE_FORMAT, note)
    acc_mg = np.frombuffer(note, "<i2", offset=struct.calcsize(fmt.TRACE_FORMAT)).reshape(-1, 3)
    rate_hz = max(rate_mhz, 1) / 1000
    return Trace(end_cs / 100 - len(acc_mg) / rate_hz, rate_hz, acc_mg)
