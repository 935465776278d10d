"""Keep the options that a file was added with, so that it is always read the same way."""

from dataclasses import asdict
from typing import Any

from onbody.models.tuning import Tuning
from onbody.recordings.hints import Hints
from onbody.recordings.units import Unit
from onbody.study.register import AddedFile


def options_of(hints: Hints, tuning: Tuning | None = None, model: str = "") -> dict[str, Any]:
    """Return the options that were given, as plain values. `model` is its copy's name."""
    options = {
        "rate_hz": hints.rate_hz,
        "units": {kind: unit._asdict() for kind, unit in hints.units.items()},
        "columns": list(hints.columns),
        "tuning": {key: value for key, value in asdict(tuning or Tuning()).items() if value},
        "model": model,
    }
    return {key: value for key, value in options.items() if value}


def hints_of(file: AddedFile) -> Hints:
    """Return how to read the file."""
    units = {kind: Unit(**each) for kind, each in file.options.get("units", {}).items()}
    columns = tuple(file.options.get("columns", ()))
    return Hints(file.options.get("rate_hz"), units, columns, file.site)


def tuning_of(file: AddedFile) -> Tuning:
    """Return how the file's model is tuned."""
    return Tuning(**file.options.get("tuning", {}))
