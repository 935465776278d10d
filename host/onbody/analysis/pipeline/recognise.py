"""Feed a recording to the node's pipeline, on the host."""

import logging
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from onbody.analysis.pipeline import numpy_kernels
from onbody.events import KINDS, LABELS, Event, Raw, from_raw
from onbody.logs.faults import SENSOR_FAULT, clipped, fault_warnings, without_faults
from onbody.logs.minutes import MinuteTable, decode_minutes
from onbody.progress import share_done
from onbody.recordings.recording import Recording, rate_mhz, stretches
from onbody.recordings.stream import BLOCK, Stream
from onbody_core.events import GAP, MISSING
from onbody_core.minutes import Minutes
from onbody_core.model import Model
from onbody_core.pipeline import Pipeline

_ROOM = 1 << 14
_AT_ONCE = 4096
_log = logging.getLogger("onbody")


def dated(events: list[Event], clock: Callable[[float], datetime] | None) -> list[Event]:
    """Return the events with their clock times, if there is a clock."""
    return [replace(event, time=clock(event.start_s)) for event in events] if clock else events


@dataclass(frozen=True)
class Found:
    """Stores events as rows of integers, a tenth of their size as objects. It yields `Event`s."""

    source: str
    labels: list[str]
    raw: NDArray[np.int64]
    clock: Callable[[float], datetime] | None = None
    minutes: MinuteTable = MinuteTable()

    def __iter__(self) -> Iterator[Event]:
        order = np.lexsort((np.argsort(np.argsort(KINDS))[self.raw[:, 0]], self.raw[:, 2]))
        for at in range(0, len(order), _AT_ONCE):
            rows: list[Raw] = self.raw[order[at : at + _AT_ONCE]].tolist()
            yield from dated(from_raw(self.source, self.labels, rows), self.clock)


def as_samples(acc_mg: NDArray[np.int16]) -> "array[int]":
    """Flatten rows of x, y and z into the array that the pipeline takes."""
    return array("h", np.ascontiguousarray(acc_mg, np.int16).tobytes())


def _find(
    head: Recording,
    blocks: Iterable[tuple[NDArray[np.int16], int]],
    model: Model,
    minutes: Minutes | None = None,
) -> Found:
    raw = array("q")
    pipeline = Pipeline(numpy_kernels, model, rate_mhz(head), lambda *e: raw.extend(e), _ROOM)
    for acc_mg, lost in blocks:
        for first in range(0, len(acc_mg), BLOCK):
            samples = as_samples(acc_mg[first : first + BLOCK])
            if minutes:
                minutes.feed(samples, len(samples) // 3, rate_mhz(head), pipeline.now_cs())
            pipeline.feed(samples, len(samples) // 3)
        if lost:
            pipeline.gap(MISSING, lost)
    pipeline.finish()
    return Found(head.source, model.labels, np.frombuffer(raw, np.int64).reshape(-1, 5))


def recognise(recording: Recording, model: Model) -> list[Event]:
    """Return a recording's events, without dates."""
    blocks = ((recording.acc_mg[rows], lost) for rows, lost in stretches(recording))
    return list(_find(recording, blocks, model))


def recognise_stream(stream: Stream, model: Model) -> Found:
    """Return the events and minutes of a recording that is read in blocks, reporting progress."""

    def blocks() -> Iterator[tuple[NDArray[np.int16], int]]:
        done = 0
        with share_done("Recognising") as show:
            for records, lost in stream.blocks():
                yield records["acc"], lost
                done += len(records)
                show(done / stream.store.count)

    notes: list[bytes] = []
    minutes = Minutes(numpy_kernels.sum_samples, lambda note: notes.append(bytes(note)))
    found = _find(stream.head, blocks(), model, minutes)
    minutes.finish()
    minutes.flush()
    found = replace(found, clock=stream.clock(), minutes=decode_minutes(notes))
    if not (faults := clipped(found.minutes.faults(), stream.duration_s)):
        return found
    _log.warning("%s: it %s", found.source, *fault_warnings(faults))
    raw = without_faults(found.raw.tolist(), faults, LABELS[GAP].index(SENSOR_FAULT))
    return replace(found, raw=np.array(list(raw), np.int64))
