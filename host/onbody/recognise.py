"""Feeding a recording to the node's pipeline, on the host."""

from array import array

import numpy as np
from numpy.typing import NDArray

from onbody import numpy_kernels
from onbody.events import Event, Raw, from_raw
from onbody.recordings.recording import Recording, rate_mhz, stretches
from onbody_core.events import MISSING
from onbody_core.model import Model
from onbody_core.pipeline import Pipeline

_BLOCK = 1 << 18
_ROOM = 1 << 14


def as_samples(acc_mg: NDArray[np.int16]) -> "array[int]":
    return array("h", np.ascontiguousarray(acc_mg, np.int16).tobytes())


def recognise(recording: Recording, model: Model) -> list[Event]:
    raw: list[Raw] = []
    pipeline = Pipeline(numpy_kernels, model, rate_mhz(recording), lambda *e: raw.append(e), _ROOM)
    for rows, lost in stretches(recording):
        acc_mg = recording.acc_mg[rows]
        for first in range(0, len(acc_mg), _BLOCK):
            block = acc_mg[first : first + _BLOCK]
            pipeline.feed(as_samples(block), len(block))
        if lost:
            pipeline.gap(MISSING, lost)
    pipeline.finish()
    return from_raw(recording.source, model.labels, raw)
