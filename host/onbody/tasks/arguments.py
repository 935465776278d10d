"""Turning what a Python caller passes into what the tasks take."""

import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from onbody.analysis.summary.diary import read_diary
from onbody.analysis.summary.settings import DaySettings
from onbody.errors import OptionError, option
from onbody.recordings.hints import Hints
from onbody.recordings.recording import Input, Recording

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]
Data: TypeAlias = "PathLike | Recording | pd.DataFrame"


def _is_frame(value: object) -> bool:
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def listed(values: Any) -> list[Any]:
    """Return one value as a list of one, several as a list, and None as an empty one."""
    several = isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping)
    if several and not _is_frame(values) and getattr(values, "ndim", 1) == 1:
        return list(values)
    return [] if values is None else [values]


def path_or_none(value: PathLike | None) -> Path | None:
    """Return the value as a `Path`, unless it is None."""
    return None if value is None else Path(value)


def inputs_from(data: "Data | Iterable[Data]", hints: Hints) -> list[Input]:
    """Return paths as `Path`s and DataFrames as `Recording`s, each with a name of its own."""
    given = listed(data)
    if not given:
        raise OptionError("Give at least one path, Recording or DataFrame.")
    if hints.about_the_file and all(isinstance(each, Recording) for each in given):
        raise OptionError(
            f"{given[0].source}: it has been read already. {option('rate_hz')}, {option('unit')} "
            f"and {option('columns')} are for files and DataFrames."
        )
    inputs: list[Input] = []
    for number, each in enumerate(given, 1):
        suffix = f" {number}" if len(given) > 1 else ""
        if isinstance(each, str | os.PathLike):
            inputs.append(Path(each))
        elif isinstance(each, Recording):
            unnamed = suffix and each.source == Recording.source
            inputs.append(replace(each, source=each.source + suffix) if unnamed else each)
        elif _is_frame(each):
            from onbody.recordings.frames import read_frame

            inputs.append(read_frame(each, f"DataFrame{suffix}", hints))
        else:
            raise OptionError(
                f"Give a path, a Recording or a DataFrame, not a {type(each).__name__}. "
                "For an array, use Recording(acc_mg=..., rate_hz=...)."
            )
    return inputs


def one_input(data: Data, hints: Hints) -> Input:
    """Return the one input that a function takes."""
    first, *others = inputs_from(data, hints)
    if others:
        raise OptionError("Give one path, Recording or DataFrame, not several.")
    return first


def day_settings(
    nonwear_min: float,
    valid_h: float,
    mvpa_mg: float | None,
    diary: PathLike | None,
    day: str = "calendar",
    parts: tuple[str, ...] = (),
) -> DaySettings:
    """Return the settings for days, with the diary read."""
    entries = None if diary is None else read_diary(Path(diary))
    return DaySettings(nonwear_min, valid_h, mvpa_mg, day, parts, entries)
