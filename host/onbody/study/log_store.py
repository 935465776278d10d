"""Find which blocks a study's log files hold, by their headers alone, and delete blocks.

All nodes' logs share one folder, and no file's place says whose it is. So a correction moves
nothing, and a block that comes back late or twice still finds its wear period.
"""

import struct
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from onbody.atomic import write_atomically
from onbody.logs.blocks import Block
from onbody.logs.reader import log_files_in, read_blocks
from onbody.study.folder import Study, digest_of
from onbody.study.register import END_OF_LOG, REMOVED, Position, Register
from onbody_core import log_format
from onbody_core.log_reader import intact_blocks, records


@dataclass(frozen=True)
class LogFile:
    """Gives the lowest and highest positions of one node's blocks in a file."""

    path: Path
    digest: str
    first: Position
    last: Position


def raw_blocks(data: bytes) -> Iterator[tuple[str, Position, bytes]]:
    """Yield each intact block's node, position and bytes."""
    for at, end in intact_blocks(data):
        node, boot, sequence = struct.unpack_from(log_format.HEADER, data, at)[3:6]
        yield node.hex(), (boot, sequence), data[at:end]


def index_logs(study: Study, only: str = "") -> dict[str, list[LogFile]]:
    """Return each node's files. `only` spares reading those that are named for other nodes."""
    index = defaultdict(list)
    for path in log_files_in(study.logs):
        if only and path.name[12:13] == "-" and not path.name.startswith(only):
            continue
        data, positions = path.read_bytes(), defaultdict(list)
        for node, position, _ in raw_blocks(data):
            positions[node].append(position)
        for node, own in positions.items():
            index[node].append(LogFile(path, digest_of(data), min(own), max(own)))
    return index


def overlapping(files: list[LogFile], first: Position, last: Position) -> list[LogFile]:
    """Return the files that may hold a block from `first` to `last`."""
    return [file for file in files if file.first <= last and first <= file.last]


def blocks_in(
    files: list[LogFile], node: str, first: Position, last: Position = END_OF_LOG
) -> list[Block]:
    """Read a node's blocks from `first` to `last`, in order."""
    paths = list(dict.fromkeys(file.path for file in overlapping(files, first, last)))
    blocks = read_blocks(paths) if paths else []
    own = [b for b in blocks if b.node == node and first <= position_of(b) <= last]
    return sorted(own, key=position_of)


def position_of(block: Block) -> Position:
    """Return a block's place in its node's log."""
    return block.boot, block.sequence


def store_log(study: Study, node: str, data: bytes) -> None:
    """Keep a node's blocks that came some other way than by a download."""
    path = study.logs / f"{node}-added-{digest_of(data)[:16]}.oblog"
    if not path.exists():
        write_atomically(path, data)


def erase_removed(study: Study, register: Register, node: str) -> None:
    """Delete the node's blocks that belong to removed participants.

    A file goes whole. Anyone else's blocks in it are first copied, byte for byte, to a new one.
    """
    removed = [wear for wear in register.wears_of(node) if wear.participant == REMOVED]
    others = [wear for wear in register.wears_of(node) if wear.participant != REMOVED]
    files = index_logs(study, node)[node] if removed else []
    paths = {f.path for w in removed for f in overlapping(files, w.first, w.last or END_OF_LOG)}
    for path in sorted(paths):
        blocks, kept = list(raw_blocks(path.read_bytes())), defaultdict(list)
        for own, position, data in blocks:
            if own != node or not any(wear.holds(position) for wear in removed):
                kept[own].append(data)
            elif any(w.first[0] <= position[0] <= (w.last or END_OF_LOG)[0] for w in others):
                kept[own] += _without_measurements(data)
        if sorted(data for own in kept.values() for data in own) != sorted(b[2] for b in blocks):
            for own, parts in kept.items():
                if parts:
                    store_log(study, own, b"".join(parts))
            path.unlink()


def _without_measurements(block: bytes) -> list[bytes]:
    """Return a block with only its notes of the model and the clock, if it has any.

    Whoever had the node in the rest of that boot is dated by those.
    """
    magic, version, _, *place = struct.unpack_from(log_format.HEADER, block)
    notes = log_format.BlockWriter(b"", 0, [])
    for tag, content in records(block[log_format.HEADER_SIZE : -4], version):
        if tag in (log_format.START, log_format.CLOCK) and isinstance(content, bytes):
            notes.note(tag, content)
    body = (
        struct.pack(log_format.HEADER, magic, version, len(notes.payload), *place) + notes.payload
    )
    return [body + struct.pack("<I", zlib.crc32(body))] if notes.payload else []
