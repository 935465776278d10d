"""Write a recording as CSV."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from onbody.atomic import encode_text, write_atomically
from onbody.recordings.recording import Recording


def write_recording(
    path: Path,
    recording: Recording,
    notes: dict[str, str] | None = None,
    times_s: NDArray[np.float64] | None = None,
    gyr_dps: NDArray[np.float64] | None = None,
) -> None:
    """Write the file atomically."""
    write_atomically(path, encode_text(path, recording_table(recording, notes, times_s, gyr_dps)))


def recording_table(
    recording: Recording,
    notes: Mapping[str, str | None] | None = None,
    times_s: NDArray[np.float64] | None = None,
    gyr_dps: NDArray[np.float64] | None = None,
) -> str:
    """Return the file's text. Lost samples become rows of NaN, unless `times_s` shows them."""
    text = io.StringIO()
    known = {"site": recording.site, "subject": recording.subject, "rate_hz": recording.rate_hz}
    known |= {"falls": recording.falls, **(notes or {})}
    text.writelines(f"# {key}: {value}\n" for key, value in known.items() if value or value == 0)
    columns = ["acc_x_mg", "acc_y_mg", "acc_z_mg"]
    rows = recording.acc_mg.tolist()
    if gyr_dps is not None:
        columns += ["gyr_x_dps", "gyr_y_dps", "gyr_z_dps"]
        rows = [row + rates for row, rates in zip(rows, gyr_dps.round(1).tolist(), strict=True)]
    if recording.labels is not None:
        columns.append("label")
        rows = [[*row, label] for row, label in zip(rows, recording.labels, strict=True)]
    if times_s is not None:
        columns.insert(0, "time_s")
        rows = [[f"{time:.4f}", *row] for time, row in zip(times_s, rows, strict=True)]
    for row, lost in reversed(recording.gaps if times_s is None else ()):
        rows[row:row] = [["NaN"] * 3 + [""] * (len(columns) - 3)] * lost
    csv.writer(text, lineterminator="\n").writerows([columns, *rows])
    return text.getvalue()
