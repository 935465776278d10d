"""The work of `run` and `export`: events, or a summary of each day."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from onbody.errors import OptionError, PartialFailure, check_choice, check_range, option
from onbody.events import Event
from onbody.models.tuning import Tuning
from onbody.recordings.hints import Hints
from onbody.recordings.recording import Input
from onbody.table import Table
from onbody.tasks.batch import Job, run_all

if TYPE_CHECKING:
    from onbody.analysis.summary.settings import DaySettings


@dataclass(frozen=True)
class Events:
    """The events of some recordings, made as they are iterated over. `dated` if any has times."""

    parts: list[Iterable[Event]]
    dated: bool

    def __iter__(self) -> Iterator[Event]:
        return (event for part in self.parts for event in part)


def _listed(parts: list[list[Event]]) -> Events:
    return Events(list(parts), any(event.time for part in parts for event in part))


def run(
    inputs: Sequence[Input],
    hints: Hints,
    tuning: Tuning,
    model: Path | None = None,
    rules: Path | None = None,
    runtime: str = "host",
    jobs: int = 1,
) -> Events:
    """Return the events that a node would find in recordings."""
    check_choice("runtime", runtime, ("host", "micropython"))
    check_range("jobs", jobs, 0, float("inf"))
    if rules:
        from onbody.analysis.activity.io import load_rules
        from onbody.analysis.activity.periods import periods_of_recordings

        if model or runtime != "host" or tuning != Tuning():
            raise OptionError(f"{option('rules')} uses no model, and runs on the host.")
        return _listed([p.events for p in periods_of_recordings(inputs, load_rules(rules), hints)])
    outcomes = run_all(inputs, Job(hints, model, tuning, runtime != "host"), jobs)
    events = Events([each.events for each in outcomes], any(each.dated for each in outcomes))
    if failures := [each.failure for each in outcomes if each.failure]:
        some = events if len(failures) < len(inputs) else None
        raise PartialFailure("\n".join(dict.fromkeys(failures)), some)
    return events


def export(
    inputs: Sequence[Input],
    hints: Hints,
    tuning: Tuning,
    model: Path | None = None,
    rules: Path | None = None,
) -> Events:
    """Return the events in downloaded logs or in recordings."""
    from onbody.tasks.contents import periods_in

    found = (periods_in(each, hints, model, tuning, shoes=False, rules=rules) for each in inputs)
    return _listed([period.events for periods in found for period in periods])


def daily(
    inputs: Sequence[Input],
    hints: Hints,
    tuning: Tuning,
    model: Path | None = None,
    days: "DaySettings | None" = None,
    periods: bool = False,
) -> Table:
    """Return a row for each day of each sensor, or with `periods` for each labelled span."""
    from onbody.analysis.summary.settings import DaySettings
    from onbody.analysis.summary.table import days_table, periods_table
    from onbody.tasks.contents import periods_in

    days = days or DaySettings()
    if periods and (days.parts or days.day != "calendar"):
        raise OptionError(f"{option('day')} and {option('part')} are for daily rows.")
    tables = [
        (periods_table if periods else days_table)(
            periods_in(each, hints, model, tuning, shoes=False, date_strides=False), days
        )
        for each in inputs
    ]
    columns = max((table[0] for table in tables), key=len)
    rows = (row + [None] * (len(columns) - len(row)) for _, own in tables for row in own)
    return Table(columns, rows)
