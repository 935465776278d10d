"""Writing a recording as CSV."""

import csv
import io
from pathlib import Path

from onbody.files import packed, write_whole
from onbody.recordings.recording import Recording


def write_recording(path: Path, recording: Recording, notes: dict[str, str] | None = None) -> None:
    """Samples that are missing become rows of NaN."""
    text = io.StringIO()
    known = {"site": recording.site, "subject": recording.subject, "rate_hz": recording.rate_hz}
    known |= {"falls": recording.falls, **(notes or {})}
    text.writelines(f"# {key}: {value}\n" for key, value in known.items() if value or value == 0)
    columns = ["acc_x_mg", "acc_y_mg", "acc_z_mg"]
    rows = recording.acc_mg.tolist()
    if recording.labels is not None:
        columns.append("label")
        rows = [[*row, label] for row, label in zip(rows, recording.labels, strict=True)]
    for row, lost in reversed(recording.gaps):
        rows[row:row] = [["NaN"] * 3 + [""] * (len(columns) - 3)] * lost
    csv.writer(text, lineterminator="\n").writerows([columns, *rows])
    write_whole(path, packed(path, text.getvalue()))
