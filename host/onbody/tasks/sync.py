"""The work of `sync`."""

from pathlib import Path

from onbody.analysis.sync.align import align
from onbody.analysis.sync.io import read_signal, write_retimed
from onbody.errors import OnbodyError
from onbody.recordings.hints import Hints
from onbody.table import Table


def _check_output(output: Path | None) -> None:
    if output and output.exists():
        raise OnbodyError(f"{output}: this exists, and sync replaces nothing. Name another.")


def sync(
    reference: Path,
    other: Path,
    hints: Hints,
    output: Path | None = None,
    column: str | None = None,
) -> Table:
    """Return when `other` began on the timeline of `reference`. `output` gets it retimed."""
    _check_output(output)
    theirs = read_signal(other, column, hints)
    found = align(read_signal(reference), theirs)
    _check_output(output)  # Aligning long files takes a while.
    if output:
        write_retimed(other, column, hints, output, found)
    return Table(
        ["source", "offset_s", "drift_ppm", "correlation", "overlap_s"],
        [[str(other), found.offset_s, found.drift_ppm, found.correlation, found.overlap_s]],
    )
