"""Read downloaded log files into periods of wear."""

import logging
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from onbody.errors import OnbodyError
from onbody.events import Raw, from_raw
from onbody.logs.blocks import Block, NamedEvent, NewerLog, unpack_blocks
from onbody.logs.clock import Clock
from onbody.logs.faults import SENSOR_FAULT, clipped, fault_warnings, without_faults
from onbody.logs.losses import battery_warnings, find_losses, start_of, storage_warnings
from onbody.logs.minutes import decode_minutes
from onbody.logs.period import Period
from onbody.logs.placement import site_of
from onbody.logs.shoes import shoes_of
from onbody.recordings.folders import files_in
from onbody.sites import AUTO, SHOES
from onbody_core import events as core
from onbody_core.bouts import MAX_PAUSE_CS, Bouts
from onbody_core.log_format import STANDARD_LABELS
from onbody_core.model import LONGEST_REST

_LONGEST_REST_CS = 4 * LONGEST_REST
_log = logging.getLogger("onbody")


def _crash_summary(traceback: str) -> str:
    """Return a traceback's error, and the file and line that raised it if those are known."""
    error = traceback.strip().rpartition("\n")[2]
    places = re.findall(r'File "(.+?)", line (\d+)', traceback)
    return "{} ({}, line {})".format(error, *places[-1]) if places else error


def log_files_in(folder: Path) -> list[Path]:
    """List the downloaded log files under a folder."""
    return [file for file in files_in(folder) if file.suffix == ".oblog"]


def read_logs(path: Path, date_strides: bool = True) -> list[Period]:
    """Return a period for each boot of each node in a log file or a folder. Copies count once."""
    files = [path]
    if path.is_dir():
        files = log_files_in(path)
        if not files:
            raise OnbodyError(f"{path}: this folder holds no .oblog file. Run `onbody download`.")
    found = _blocks_by_file(files)
    periods = periods_of((block for blocks in found.values() for block in blocks), date_strides)
    for period in periods:
        for warning in period.warnings:
            _log.warning("%s: %s", path, warning)
    return _apart_by_folder(path, periods, found)


def _blocks_by_file(files: Iterable[Path]) -> dict[Path, list[Block]]:
    found, damaged = {}, []
    for file in files:
        try:
            found[file], lost_bytes = unpack_blocks(file.read_bytes())
        except OSError as error:
            raise OnbodyError(f"{file}: {error.strerror}.") from None
        except NewerLog:
            raise OnbodyError(
                f"{file}: a newer onbody wrote this log. Upgrade to read it."
            ) from None
        if lost_bytes or not found[file]:
            damaged.append((file, lost_bytes))
    if found and not any(found.values()):
        raise OnbodyError(
            f"{damaged[0][0]}: this is not an onbody log, or no block of it is sound."
        )
    for file, lost_bytes in damaged:
        _log.warning("%s: it is damaged; %d bytes were skipped", file, lost_bytes)
    return found


def _boots(blocks: Iterable[Block]) -> list[list[Block]]:
    boots: dict[tuple[str, int], dict[int, Block]] = defaultdict(dict)
    for block in blocks:
        _merge_block(boots[block.node, block.boot], block)
    return [[own[i] for i in sorted(own)] for _, own in sorted(boots.items())]


def read_blocks(files: Iterable[Path]) -> list[Block]:
    """Return the files' blocks in order of node, boot and sequence. Copies count once."""
    boots = _boots(block for blocks in _blocks_by_file(files).values() for block in blocks)
    return [block for boot in boots for block in boot]


def periods_of(blocks: Iterable[Block], date_strides: bool = True) -> list[Period]:
    """Return a period for each boot, over the time of its blocks. Dating each stride is slow."""
    return _warn_of_unknown_times([_period(boot, date_strides) for boot in _boots(blocks)])


def _apart_by_folder(
    path: Path, periods: list[Period], found: dict[Path, list[Block]]
) -> list[Period]:
    """Keep a node's boots apart if they began in different folders, which may be two wearers'."""
    firsts: dict[tuple[str, int | None], tuple[int, Path]] = {}
    folders: dict[str, set[Path]] = defaultdict(set)
    for file, blocks in found.items():
        for block in blocks:
            key, place = (block.node, block.boot), (block.sequence, file.parent)
            firsts[key] = min(firsts.get(key, place), place)
            folders[block.node].add(file.parent)
    apart = set()
    for node in (node for node in folders if len(folders[node]) > 1):
        said = f"{path}: node {node} has logs in {len(folders[node])} folders"
        if len({place[1] for key, place in firsts.items() if key[0] == node}) > 1:
            apart.add(node)
            _log.warning("%s, which are kept apart. For one wearer, put them in one", said)
        else:
            _log.warning("%s, which are taken for one wearer's. If not, give each by itself", said)
    return [
        replace(each, folder=firsts[each.wearable, each.boot][1].relative_to(path).as_posix())
        if each.wearable in apart
        else each
        for each in periods
    ]


def _merge_block(blocks: dict[int, Block], block: Block) -> None:
    """Keep the later of a block and its draft, with the unfinished bouts and rests of both."""
    older, newer = sorted(
        (blocks.get(block.sequence, block), block),
        key=lambda each: (
            each.time_cs,
            len(each.events),
            len(each.traces),
            len(each.clocks),
            len(each.features),
            sum(map(len, each.minutes)),
        ),
    )
    blocks[block.sequence] = replace(
        newer, unfinished=sorted({*older.unfinished, *newer.unfinished})
    )


def _warn_of_unknown_times(periods: list[Period]) -> list[Period]:
    """Warn of each boot that has no clock, and bound its time by the boots on either side."""
    checked = []
    for i, period in enumerate(periods):
        own = [(j, each) for j, each in enumerate(periods) if each.wearable == period.wearable]
        if not period.clock and period.events:
            ends = [each.time_at(each.duration_s) for j, each in own if j < i]
            starts = [each.began for j, each in reversed(own) if j > i]
            bounds = [
                f"{word} {known[-1]:%Y-%m-%d %H:%M}"
                for word, times in (("after", ends), ("before", starts))
                if (known := [time for time in times if time])
            ]
            warning = (
                f"the time of node {period.wearable}, boot {period.boot}, is unknown, as no "
                f"computer reached it then{'; it ran ' if bounds else ''}{' and '.join(bounds)}"
            )
            period = replace(period, warnings=(*period.warnings, warning))
        checked.append(period)
    return checked


def _period(blocks: list[Block], date_strides: bool) -> Period:
    first, last = blocks[0], blocks[-1]
    source = f"{first.node}/{first.boot}"
    labels: dict[str, int] = {}
    raw: list[Raw] = []
    lost, missing = find_losses(blocks)
    for kind, name, start_cs, end_cs, value in _unfinished(blocks) + lost:
        raw.append((kind, labels.setdefault(name, len(labels)), start_cs, end_cs, value))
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
    duration_s = max([last.time_cs, *(event[3] for event in raw)]) / 100
    raw = _since(raw + strides + sets, start_cs := start_of(first))
    minutes = decode_minutes(note for block in blocks for note in block.minutes)
    if faults := clipped(minutes.faults(), duration_s):
        raw = list(without_faults(raw, faults, labels.setdefault(SENSOR_FAULT, len(labels))))
    events = from_raw(source, list(labels), raw, fixed={})

    clock_records = [record for block in blocks for record in block.clocks]
    clock = Clock(clock_records) if clock_records else None
    if clock:
        events = [
            replace(e, time=clock(e.start_s)) if date_strides or e.kind != "stride" else e
            for e in events
        ]
    who = f"node {first.node}, boot {first.boot},"
    warnings = [
        f"node {first.node} crashed in boot {first.boot}: {_crash_summary(crash)}"
        for block in blocks
        for crash in block.crashes
    ]
    start = next((block.start for block in blocks if block.start), {})
    board, sensor = start.get("board"), start.get("sensor")
    site, moves = site_of([block.start for block in blocks if block.start], events, duration_s)
    warnings += [f"{who} {each}" for each in moves + fault_warnings(faults)]
    starts = [block.start for block in blocks if block.start]
    if site and not any(event.kind == "fall" for event in events):
        # Looking for falls until the site was found must not pass for a wear with none.
        starts = [each for each in starts if each.get("site") != AUTO]
    tasks = " ".join(str(each.get("tasks", "gait")) for each in starts)
    if missing:
        warnings.append(
            f"{missing} of {missing + len(blocks)} log blocks of {who} are missing, and their "
            "events with them"
        )
    warnings += [f"{who} {each}" for each in storage_warnings(blocks, clock, site != SHOES)]
    warnings += [f"{who} {each}" for each in battery_warnings(events)]
    warnings += [f"{who} {each}" for each in clock.warnings] if clock else []
    origin = f"a {board} board with a {sensor} sensor" if sensor else "a node"
    if board == "virtual":
        origin = f"a virtual node that replayed a {'simulation' if site == SHOES else 'recording'}"
    return Period(
        wearable=first.node,
        site=site,
        duration_s=duration_s,
        events=events,
        clock=clock,
        origin=origin,
        warnings=tuple(warnings),
        traces=tuple(trace for block in blocks for trace in block.traces),
        tasks=tuple(dict.fromkeys((tasks if start else "gait").split())),
        shoes=shoes_of(blocks),
        boot=first.boot,
        features=tuple(run for block in blocks for run in block.features),
        minutes=minutes,
        start_s=start_cs / 100,
    )


def _since(raw: list[Raw], first_cs: int) -> list[Raw]:
    """Cut what began in an earlier download to its part in this one, so that none counts twice."""
    kept = []
    for kind, label, start_cs, end_cs, value in raw if first_cs else ():
        if start_cs < first_cs < end_cs and kind in (core.BOUT, core.POSTURE, core.GAP):
            own = [e[2] for e in raw if e[:2] == (core.STRIDE, label) and start_cs <= e[2] < end_cs]
            if kind == core.BOUT:
                value = len(own) or round(value * (end_cs - first_cs) / (end_cs - start_cs))
            start_cs = min([first_cs, *own])
        kept.append((kind, label, start_cs, end_cs, value))
    return kept if first_cs else raw


def _unclosed_bouts(raw: list[Raw], pause_cs: int) -> list[Raw]:
    """Make bouts for strides that have none: the wearer was still moving, or a block is lost."""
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


def _unfinished(blocks: list[Block]) -> list[NamedEvent]:
    """Return the latest state of each bout and rest whose end never reached the log."""
    last = {each[:3]: each for each in sorted(e for block in blocks for e in block.unfinished)}
    closed = defaultdict(list)
    for kind, name, start_cs, end_cs, _ in (e for block in blocks for e in block.events):
        if last and kind in (core.BOUT, core.POSTURE):
            closed[kind, name if kind == core.BOUT else ""].append((start_cs, end_cs))
    for spans in closed.values():
        spans.sort()
    found = {}
    for each in sorted(last.values(), key=lambda each: each[3]):  # A rest may have been renamed.
        kind, name, start_cs = each[:3]
        spans = closed[key := (kind, name if kind == core.BOUT else "")]
        i = bisect_right(spans, (start_cs, 1 << 62))
        if not (i and start_cs < spans[i - 1][1]):
            found[key, start_cs] = each
    return list(found.values())
