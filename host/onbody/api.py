"""The functions behind `onbody.__all__`."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from onbody.errors import OnbodyError
from onbody.events import Event
from onbody.logs.reader import read_logs
from onbody.modelfiles import model_for
from onbody.recognise import recognise
from onbody.recordings.checks import check_gravity, check_rate
from onbody.recordings.reader import read_recording as read_recording
from onbody.recordings.recording import Recording, to_int16


def run(
    recording: Recording | str | os.PathLike[str],
    *,
    site: str | None = None,
    model: str | os.PathLike[str] | None = None,
) -> list[Event]:
    """The events that a node would have logged for this recording, in order of their start.

    `site` defaults to the recording's, and `model` to the standard one for the site.
    """
    ready = _checked(recording) if isinstance(recording, Recording) else read_recording(recording)
    chosen = model_for(ready, site, None if model is None else Path(model))
    return recognise(ready, chosen.model)


def _checked(recording: Recording) -> Recording:
    """A caller's own recording, held to what the reader ensures of a file."""
    acc_mg = np.asarray(recording.acc_mg)
    if acc_mg.ndim != 2 or acc_mg.shape[1] != 3 or not len(acc_mg):
        raise OnbodyError(f"{recording.source}: acc_mg must have rows of x, y and z.")
    if not np.isfinite(acc_mg).all():
        raise OnbodyError(f"{recording.source}: acc_mg holds NaN. Drop those rows, as gaps.")
    if acc_mg.dtype != np.int16:
        recording = replace(recording, acc_mg=to_int16(acc_mg.astype(float)))
    check_rate(recording.source, recording.rate_hz)
    check_gravity(recording.source, recording.acc_mg)
    return recording


def read_events(path: str | os.PathLike[str]) -> list[Event]:
    """The events in a downloaded log, or a folder of them, by node, boot and start."""
    return [event for period in read_logs(Path(path)) for event in period.events]
