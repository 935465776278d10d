"""Nodes and logs for tests of a study."""

import json
import struct
import tempfile
import time
import zlib
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from pathlib import Path

from onbody.nodes.transport.connect import connect
from onbody.nodes.transport.registry import registered
from onbody.nodes.virtual.board import virtual_board
from onbody.nodes.virtual.runtime import board_runtime, write_replay
from onbody.simulation.thigh import generate_thigh
from onbody.study.log_store import raw_blocks
from onbody_core import events as core
from onbody_core import log_format
from onbody_core.minutes import SWAYS
from support.host import rows
from support.weeks import write_weeks

MONDAY = datetime.fromisoformat("2026-03-02T00:00:00+00:00")
HOUR_CS = 360_000
_STILL = generate_thigh([("sit", 2)], rate_hz=50)
DESK = replace(_STILL, acc_mg=_STILL.acc_mg[:5], labels=None)  # A start with next to no time in it.


def outing(strides, seed=0, last_rest_s=10):
    """A few minutes at the thigh, which its number of strides tells from any other."""
    plan = [("stand", 4), ("walk", strides), ("stand", 5), "stand_to_sit", ("sit", 40 + 3 * seed)]
    plan += ["sit_to_stand", ("walk", 20), ("stand", last_rest_s)]
    return replace(generate_thigh(plan, seed, rate_hz=50), subject=None, labels=None)


def zone_at_noon():
    """A zone in which no test that starts now will run past midnight."""
    return f"Etc/GMT{datetime.now(timezone.utc).hour - 12:+d}"


class Node:
    """A virtual node that keeps its storage when it loses power. Each start has a new port."""

    def __init__(self, folder):
        self.folder, self._running = folder, ExitStack()

    def start(self, recording=DESK):
        self.cut_power()
        board = virtual_board(recording, 0, board_runtime(), self.folder)
        self.port = self._running.enter_context(board)
        self._running.enter_context(registered(self.port))
        return self

    def cut_power(self):
        self._running.close()

    def will_feel(self, recording):
        """From its next start on, such as the one that ends a flash."""
        write_replay(self.folder / "next.bin", recording, 0)
        (self.folder / "next.bin").replace(self.folder / "replay.bin")

    def wait(self):
        """Until its recording is over. This does not tell it the time."""
        deadline = time.monotonic() + 120
        with connect(self.port) as link:
            while not link.ask("status", 60)[0]["finished"]:
                assert time.monotonic() < deadline
                time.sleep(0.05)


def walking_log(strides, node=1, boot=1, day=0, squats=(), site="thigh_left", dated=True):
    """Return a boot's blocks, one an hour for whole days, from midnight `day` days after MONDAY.

    Each of `strides` is a day's count for each hour from 8 to 20. Each of `squats` is a day's set.
    """
    writer = log_format.BlockWriter(node.to_bytes(6, "big"), boot, ["walk", "squat"])
    start = {"site": site, "tasks": "gait" + " movements" * bool(squats), "firmware": "0.1.0"}
    writer.note(log_format.START, json.dumps(start).encode())
    if dated:
        unix_ms = round(1000 * (MONDAY + timedelta(day)).timestamp())
        writer.note(log_format.CLOCK, struct.pack(log_format.CLOCK_FORMAT, 0, unix_ms, 0) + b"UTC")
    blocks = [writer.seal(0)]
    for hour in range(24 * len(strides)):
        number, of_day = divmod(hour, 24)
        counts = [(0, strides[number] * (8 <= of_day < 20))]
        counts += [(1, squats[number])] if squats and of_day == 10 else []
        for label, count in counts:
            at = hour * HOUR_CS + 1000 + label * HOUR_CS // 2
            for i in range(count):
                writer.event(core.STRIDE, label, at + 110 * i, at + 110 * (i + 1), 90)
            if count:
                writer.event(core.BOUT, label, at, at + 110 * count, count)
        blocks.append(writer.seal((hour + 1) * HOUR_CS))
    return with_minutes(map(bytes, blocks), lambda minute: 8 <= minute // 60 % 24 < 20)


def _sealed(body):
    return body + struct.pack("<I", zlib.crc32(body))


def with_minutes(blocks, is_up):
    """Add each minute to the block that it ends in: moving if it `is_up`, and else asleep."""
    found, first = [], 0
    for block in blocks:
        note = bytearray(first.to_bytes(3, "little"))
        for minute in range(first, last := struct.unpack_from("<I", block, 20)[0] // 6000):
            moves = is_up(minute) or minute % 50 == 0
            note += bytes((20 + minute % 17, 3) if moves else (2, 12 | SWAYS << 4))
            if minute == first:
                note[-1] |= 0x80
                note += bytes((190, 128, 128) if is_up(minute) else (128, 190, 128))
        writer = log_format.BlockWriter(b"", 0, [])
        if last > first:
            writer.note(log_format.MINUTES, note)
        payload, first = block[log_format.HEADER_SIZE : -4] + writer.payload, max(first, last)
        found.append(_sealed(block[:4] + struct.pack("<H", len(payload)) + block[6:24] + payload))
    return found


def restamped(blocks, node, boot):
    """Return the blocks as another node would have written them in that boot."""
    stamp = node.to_bytes(6, "big") + struct.pack("<I", boot)
    return [_sealed(block[:6] + stamp + block[16:-4]) for block in blocks]


def thigh_week(folder):
    """Return the blocks of a week at the thigh, with 10,000 strides a day and every minute."""
    write_weeks(folder, 7)
    blocks = [block for _, _, block in raw_blocks((folder / "1.oblog").read_bytes())]
    return with_minutes(blocks, lambda minute: minute // 60 % 24 < 14)


def save_log(folder, *parts):
    """Write each list of blocks as a file, and return the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    for i, blocks in enumerate(parts):
        (folder / f"{i}.oblog").write_bytes(b"".join(blocks))
    return folder


class Researcher:
    """Runs the commands on a new study, in which a day with an hour's wear is valid."""

    def __init__(self, cli, folder, *settings):
        self.cli, self.folder = cli, folder
        self("new", *settings or ("--valid-h", 1, "--valid-days", 2))

    def __call__(self, command, *arguments, code=0):
        return self.cli("study", command, self.folder, *arguments, code=code)

    def add(self, participant, visit, *arguments, code=0):
        return self("add", *arguments, "--participant", participant, "--visit", visit, code=code)

    def add_log(self, participant, visit, *parts, code=0):
        folder = Path(tempfile.mkdtemp(dir=self.folder.parent))
        return self.add(participant, visit, save_log(folder, *parts), code=code)

    def table(self, *arguments):
        return rows(self("table", "--csv", *arguments))

    def steps(self):
        """Return each day's steps, by participant and visit."""
        found = {}
        for row in self.table():
            found.setdefault((row["participant"], row["visit"]), []).append(int(row["steps"] or 0))
        return found

    def contents(self):
        """Return the bytes of every file in the study, by its path there."""
        files = (path for path in self.folder.rglob("*") if path.is_file())
        return {path.relative_to(self.folder).as_posix(): path.read_bytes() for path in files}
