"""Measure one series. Its rows come from the code of `export --daily`, given only its own data."""

import logging
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import add
from pathlib import Path
from typing import Any

import numpy as np

from onbody.analysis.summary.days import Day, summarise
from onbody.analysis.summary.diary import read_diary
from onbody.analysis.summary.settings import DaySettings
from onbody.analysis.summary.table import days_table
from onbody.analysis.summary.time_use import TimeUse
from onbody.analysis.summary.wear import Wear, wears_in
from onbody.errors import OnbodyError
from onbody.logs.blocks import Block
from onbody.logs.period import Period
from onbody.logs.reader import periods_of, read_blocks
from onbody.models.loading import load_model
from onbody.models.tuning import Tuning
from onbody.recordings.hints import Hints
from onbody.reporting.study_strips import LETTERS, SLOTS
from onbody.sites import family, in_words
from onbody.study.folder import Study
from onbody.study.log_store import position_of
from onbody.study.options import hints_of, tuning_of
from onbody.study.register import END_OF_BOOT, WearPeriod
from onbody.study.series import Series
from onbody.study.wears import NOTABLE_STEPS, afterwards, own_blocks, uncounted
from onbody.table import plain_cell

Row = dict[str, Any]
Recogniser = Callable[[Path, Hints, Path | None, Tuning], list[Period]]
_log = logging.getLogger("onbody")


@dataclass
class Measured:
    """Holds a series' results as plain values, which is how they are cached.

    Each of `days` is a row of `export --daily`, with its `strip` of labels and its `repetitions`
    and `sets` by exercise. `parts` has the rows of any parts of days. `counted` names the exercises
    that were looked for, and `made_by` the firmware and models.
    """

    days: list[Row] = field(default_factory=list)
    parts: list[Row] | None = None
    tests: list[Row] = field(default_factory=list)
    counted: list[str] = field(default_factory=list)
    made_by: list[list[str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def rows(self) -> list[Row]:
        """The rows of the table by day."""
        return self.days if self.parts is None else self.parts


def measure(study: Study, series: Series, settings: DaySettings, recognise: Recogniser) -> Measured:
    """Return a series' results. Warnings are logged, for the caller to keep."""
    if series.is_clinic:
        from onbody.study.clinic import clinic_tests  # It takes 60 MB in each process.

        return Measured(tests=clinic_tests(study, series.files))
    found = Measured()
    if series.wears:
        periods, counted = _logged_periods(series, found), [w.exercises for w in series.wears]
    else:
        file = series.files[0]
        model = study.model_path(file.options["model"]) if "model" in file.options else None
        periods = recognise(study.path_of(file), hints_of(file), model, tuning_of(file))
        chosen = load_model(model).model if model else None
        counted = [chosen.labels[chosen.gaits :] if chosen else []]
        found.made_by += [["model", f"{chosen.checksum:08x}"]] if chosen else []
    if diaries := [read_diary(study.path_of(each)) for each in series.diaries]:
        settings = replace(settings, diary=reduce(add, diaries))
    whole, wears = replace(settings, parts=()), wears_in(periods)
    for wear in wears:
        if rows := _rows(wear, whole):
            found.days += [a | b for a, b in zip(rows, _days(wear, whole), strict=True)]
    if settings.parts:
        found.parts = [row for wear in wears for row in _rows(wear, settings)]
    # A day's count is whole only if every model that ran looked for that exercise.
    seen = [name for wear in wears for name in wear.movements]
    found.counted = sorted(set.intersection(*(set(seen if c is None else c) for c in counted)))
    return found


def _rows(wear: Wear, settings: DaySettings) -> list[Row]:
    try:
        columns, rows = days_table(wear.periods, settings)
    except OnbodyError as error:  # It has no night, or no clock, to cut its days by.
        cause = str(error).partition(", so ")[0]
        _log.warning("%s, so %.1f h of it are left out", cause, wear.recorded_s / 3600)
        return []
    return [dict(zip(columns, map(plain_cell, row), strict=True)) for row in rows]


def _logged_periods(series: Series, found: Measured) -> list[Period]:
    node, site = series.wears[0].node, series.wears[0].site
    paths = [file.path for file in series.logs]
    blocks = (
        sorted((b for b in read_blocks(paths) if b.node == node), key=position_of) if paths else []
    )
    own: list[Block] = []
    for wear, limit in sorted(zip(series.wears, series.limits, strict=True), key=lambda e: e[1]):
        reach = [block for block in blocks if position_of(block) <= limit]
        own += (more := own_blocks(wear, reach))
        _check_wear(wear, more, reach)
    starts = [block.start for block in own if block.start]
    made_by = {(key, str(s[key])) for s in starts for key in ("firmware", "model") if s.get(key)}
    found.made_by = [list(each) for each in sorted(made_by)]
    periods = periods_of(own, date_strides=False) if own else []
    for i, period in enumerate(periods):
        for warning in period.warnings:
            _log.warning("%s", warning)
        if site and family(period.site or site) != family(site):
            _log.warning(
                "node %s was flashed for the %s in boot %s, and not by `onbody study issue`. If "
                "someone else wore it then, correct entry %d",
                *(node, in_words(period.site), period.boot, series.entry),
            )
        else:
            periods[i] = replace(period, site=site or period.site)
    return periods


def _check_wear(wear: WearPeriod, own: list[Block], blocks: list[Block]) -> None:
    """Warn of a log that is not all here, and of movement after its end."""
    if wear.last is None:
        _log.warning("node %s is still out, so its days are not all here", wear.node)
        return
    held = [position_of(block) for block in own]
    lacks_end = wear.last[1] != END_OF_BOOT and wear.last not in held
    if not held or wear.first not in held or lacks_end:
        _log.warning(
            "the %s of node %s's log is not in the folder `logs`. Restore it from a copy",
            *("whole" if not held else "end" if lacks_end else "start", wear.node),
        )
    if not wear.confirmed and (steps := afterwards(wear, blocks).steps) >= NOTABLE_STEPS:
        _log.warning("%s", uncounted(wear, steps))


def _days(wear: Wear, settings: DaySettings) -> list[Row]:
    """Return each day's strip, and its exercises. A set counts on the day that it starts."""
    time_use = TimeUse(wear, settings)
    days, spans = summarise(time_use, settings), time_use.timeline.labelled()
    found: list[Row] = [
        {"strip": strip, "repetitions": Counter(), "sets": Counter()}
        for strip in _strips(days, spans)
    ]
    starts_s = [day.start_s for day in days]
    for each in wear.sets if days else ():
        day = found[max(bisect_right(starts_s, each.start_s) - 1, 0)]
        day["repetitions"][each.label] += each.strides
        day["sets"][each.label] += 1
    return found


def _strips(days: list[Day], spans: list[tuple[float, float, str]]) -> list[str]:
    """Return each day as a letter for each slot: that of the class that fills most of it."""
    by_letter = defaultdict(list)
    for start_s, end_s, label in spans:
        by_letter[LETTERS.get(label, LETTERS["moving"])].append((start_s, end_s))
    edges_s = np.array([np.linspace(day.start_s, day.end_s, SLOTS + 1) for day in days])
    letters, seconds = [LETTERS["missing"]], [np.full((len(days), SLOTS), 1e-3)]
    for letter, own in by_letter.items():
        times_s = np.array(own).ravel()
        totals_s = np.repeat(np.r_[0, np.cumsum(np.diff(times_s)[::2])], 2)[1:-1]
        letters.append(letter)
        seconds.append(np.diff(np.interp(edges_s, times_s, totals_s)).reshape(-1, SLOTS))
    return ["".join(slots) for slots in np.array(letters)[np.argmax(seconds, axis=0)]]
