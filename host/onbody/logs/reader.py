"""From downloaded log files to periods of wear."""

import logging
from bisect import bisect_right
from collections import defaultdict
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from pathlib import Path

from onbody.errors import OnbodyError
from onbody.events import Period, Raw, from_raw
from onbody.logs.blocks import Block, NewerLog, unpack_blocks
from onbody.logs.shoes import shoes_of
from onbody.sites import SHOES
from onbody_core import events as core
from onbody_core.bouts import MAX_PAUSE_CS, Bouts
from onbody_core.logformat import STANDARD_LABELS
from onbody_core.model_reader import LONGEST_REST

_LONGEST_REST_CS = 4 * LONGEST_REST
_log = logging.getLogger("onbody")


def read_logs(path: Path) -> list[Period]:
    """Every boot of every node in a log file, or in a folder of them. Copies count once."""
    files = [path]
    if path.is_dir():
        files = sorted(f for f in path.rglob("*.oblog") if not f.name.startswith("."))
        if not files:
            raise OnbodyError(f"{path}: this folder holds no .oblog file. Run `onbody download`.")
    boots: dict[tuple[str, int], dict[int, Block]] = defaultdict(dict)
    damaged = []
    for file in files:
        try:
            blocks, lost_bytes = unpack_blocks(file.read_bytes())
        except OSError as error:
            raise OnbodyError(f"{file}: {error.strerror}.") from None
        except NewerLog:
            raise OnbodyError(
                f"{file}: a newer onbody wrote this log. Upgrade to read it."
            ) from None
        if lost_bytes or not blocks:
            damaged.append((file, lost_bytes))
        for block in blocks:
            boots[block.node, block.boot][block.sequence] = block
    if not boots:
        raise OnbodyError(f"{files[0]}: this is not an onbody log, or no block of it is sound.")
    for file, lost_bytes in damaged:
        _log.warning("%s: it is damaged; %d bytes were skipped", file, lost_bytes)
    periods = [_period([blocks[i] for i in sorted(blocks)]) for _, blocks in sorted(boots.items())]
    for period in periods:
        for warning in period.warnings:
            _log.warning("%s: %s", path, warning)
    return periods


def _period(blocks: list[Block]) -> Period:
    first, last = blocks[0], blocks[-1]
    source = f"{first.node}/{first.boot}"
    labels: dict[str, int] = {}
    raw: list[Raw] = []
    for block in blocks:
        for kind, name, start_cs, end_cs, value in block.events:
            raw.append((kind, labels.setdefault(name, len(labels)), start_cs, end_cs, value))
        for ms, distance, _ in block.pings:
            if distance:
                label = labels.setdefault("feet", len(labels))
                raw.append((core.RANGE, label, ms // 10, ms // 10, distance))
    gaits = {labels.get(name) for name in STANDARD_LABELS}
    strides = _unclosed_bouts([each for each in raw if each[1] in gaits], MAX_PAUSE_CS)
    sets = _unclosed_bouts([each for each in raw if each[1] not in gaits], _LONGEST_REST_CS)
    events = from_raw(source, list(labels), raw + strides + sets, fixed={})

    clocks = sorted(clock for block in blocks for clock in block.clocks)
    if clocks:
        events = [replace(event, time=_time(clocks, event.start_s)) for event in events]
    warnings = [
        f"node {first.node} crashed in boot {first.boot}: {crash.strip().rpartition(chr(10))[2]}"
        for block in blocks
        for crash in block.crashes
    ]
    if missing := last.sequence + 1 - len(blocks):
        warnings.append(
            f"{missing} of {last.sequence + 1} log blocks of node {first.node}, boot "
            f"{first.boot}, are missing, and their events with them"
        )
    site, board, sensor = (first.start.get(key) for key in ("site", "board", "sensor"))
    origin = f"a {board} board with a {sensor} sensor" if sensor else "a node"
    if board == "virtual":
        origin = f"a virtual node that replayed a {'simulation' if site == SHOES else 'recording'}"
    return Period(
        wearable=first.node,
        site=str(site) if site else None,
        duration_s=max([last.time_cs, *(event[3] for event in raw)]) / 100,
        events=events,
        began=_time(clocks, 0) if clocks else None,
        origin=origin,
        warnings=tuple(warnings),
        traces=tuple(trace for block in blocks for trace in block.traces),
        tasks=tuple(str(first.start.get("tasks", "gait")).split()),
        shoes=shoes_of(blocks),
        boot=first.boot,
    )


def _unclosed_bouts(raw: list[Raw], pause_cs: int) -> list[Raw]:
    """Bouts for strides that have none: the wearer was still moving, or a block is lost."""
    closed = sorted((start, end) for kind, _, start, end, _ in raw if kind == core.BOUT)
    made: list[Raw] = []
    bouts = Bouts(lambda *event: made.append(event), pause_cs)
    for kind, label, start_cs, end_cs, value in raw:
        if kind == core.STRIDE:
            i = bisect_right(closed, (start_cs, 1 << 62))
            if i and end_cs <= closed[i - 1][1]:
                bouts.close()
            else:
                bouts.add(label, start_cs, end_cs, value)
    bouts.close()
    return [event for event in made if event[0] == core.BOUT]


def _time(clocks: list[tuple[int, int, int]], at_s: float) -> datetime | None:
    """By the last setting of the clock before that moment, or else the first."""
    at_cs = round(at_s * 100)
    set_cs, unix_ms, offset_min = clocks[max(bisect_right(clocks, (at_cs + 1,)) - 1, 0)]
    try:
        zone = timezone(timedelta(minutes=offset_min))
        epoch = datetime.fromtimestamp(0, zone)
        return epoch + timedelta(milliseconds=unix_ms + 10 * (at_cs - set_cs))
    except (ValueError, OverflowError):
        return None
