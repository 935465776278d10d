"""Turn what a node has just sent into rows of its draft, at a cost that does not grow."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from onbody.analysis.gait.io import foot_table, ranges_table
from onbody.live.record.guide import Guide
from onbody.live.record.output import Output
from onbody.live.record.samples import SampleStream, ShoeSampleStream
from onbody.logs.blocks import Block, FootRead
from onbody.logs.shoes import shoes_of
from onbody.recordings.recording import Recording, sample_times_s
from onbody.recordings.shoes import Foot
from onbody.recordings.writer import recording_table

_FITTED_READS = 120  # So many of a foot's earlier reads help to time its newest.

Notes = Mapping[str, str | None]


class SampleDraft:
    """Appends one sensor's new samples to the file at `path`."""

    def __init__(self, stream: SampleStream, guide: Guide, output: Output, path: Path) -> None:
        self._stream, self._guide, self._output, self._path = stream, guide, output, path
        self._end_s = 0.0

    def save(self, notes: Notes, shift_s: float | None = None) -> None:
        """Write what is new. `shift_s` puts the node's times on the guide's, and in a column."""
        unsaved = self._stream.unsaved
        chunks = [unsaved.popleft() for _ in range(len(unsaved))]
        if not chunks:
            return
        rows = np.cumsum([0, *(len(chunk.acc_mg) for chunk in chunks)]).tolist()
        part = Recording(
            acc_mg=np.concatenate([chunk.acc_mg for chunk in chunks]),
            rate_hz=self._stream.rate_hz,
            gaps=tuple((row, c.lost) for row, c in zip(rows, chunks, strict=False) if c.lost),
        )
        start_s, self._end_s = self._end_s, chunks[-1].end_s
        scale = (self._end_s - start_s) / part.duration_s
        times_s = start_s + scale * sample_times_s(part) + (shift_s or 0)
        rates = [chunk.gyr_dps for chunk in chunks if chunk.gyr_dps is not None]
        table = recording_table(
            replace(part, labels=self._guide.labels_at(times_s)),
            notes,
            None if shift_s is None else times_s,
            np.concatenate(rates) if rates else None,
        )
        self._output.append(self._path, table)


class _FootTimer:
    """Times one foot's reads as they come."""

    def __init__(self) -> None:
        self._stretch: list[FootRead] = []  # The newest reads with no gap between them.
        self._waiting = 0  # How many of their samples are yet to be given.
        self._last_s = -np.inf
        self._continues = False

    def take(self, reads: list[FootRead]) -> list[Foot]:
        """Return the samples that can now be timed. A stretch's first reads wait for more."""
        parts = []
        for read in reads:
            last = self._stretch[-1] if self._stretch else None
            if last and (read.run, read.first) != (last.run, last.first + len(last.samples)):
                parts += self._flush()
                self._stretch, self._waiting, self._continues = [], 0, False
            self._stretch.append(read)
            self._waiting += len(read.samples)
        return parts + self._flush()

    def _flush(self) -> list[Foot]:
        shoes = shoes_of([Block("", 0, 0, 0, feet=self._stretch)]) if self._waiting else None
        foot = shoes and (shoes.right if self._stretch[0].foot else shoes.left)
        if not (foot and len(foot.times_s)):
            return []
        new = slice(-self._waiting, None)
        times_s = foot.times_s[new]
        if self._continues:  # Each fit differs a little, which must not show as a jump.
            times_s = np.linspace(self._last_s, times_s[-1], len(times_s) + 1)[1:]
        later = times_s > self._last_s
        self._last_s, self._waiting, self._continues = max(times_s[-1], self._last_s), 0, True
        del self._stretch[:-_FITTED_READS]
        return [Foot(times_s[later], foot.acc_mps2[new][later], foot.gyr_rps[new][later])]


class ShoeDraft:
    """Appends a shoe node's new samples and pings to the files in the output's folder."""

    def __init__(self, stream: ShoeSampleStream, guide: Guide, output: Output) -> None:
        self._stream, self._guide, self._output = stream, guide, output
        self._timers = _FootTimer(), _FootTimer()
        self._reads = self._pings = 0

    def save(self, notes: Notes, shift_s: float | None = None) -> None:
        """Write what is new. `shift_s` puts the node's times on the guide's."""
        block, output = self._stream.block, self._output
        reads, pings = block.feet[self._reads :], block.pings[self._pings :]
        self._reads += len(reads)
        self._pings += len(pings)
        shift_s = (shift_s or 0) - self._stream.origin_s
        for side, timer in enumerate(self._timers):
            for foot in timer.take([read for read in reads if read.foot == side]):
                foot = replace(foot, times_s=foot.times_s + shift_s)
                name, table = foot_table(side, foot, notes, self._guide.labels_at(foot.times_s))
                output.append(output.path / name, table)
        if shoes := shoes_of([Block("", 0, 0, 0, pings=pings)]):
            name, table = ranges_table(replace(shoes.pings, times_s=shoes.pings.times_s + shift_s))
            output.append(output.path / name, table)
