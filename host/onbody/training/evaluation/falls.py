"""Score falls by trial, at each sensitivity and beside the published rule.

A trial is positive if it has any alarm. False alarms are also counted by the hour.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import PurePath

from onbody.analysis.pipeline.recognise import recognise
from onbody.events import Event
from onbody.models.encode import THRESHOLDS
from onbody.models.loading import ModelFile
from onbody.models.tuning import Tuning, sensitivity_of
from onbody.recordings.recording import Recording
from onbody.table import Cell
from onbody.training.evaluation.folds import Method
from onbody.training.falls.examples import fall_count
from onbody.training.train import train
from onbody_core.model import read_model

CHOSEN = "chosen"  # The rule and sensitivity that the user asked for.
RULES = {**{name: Tuning(None, name) for name in THRESHOLDS}, "published": Tuning("published")}
COLUMNS = [
    *("site", "kind", "measure", "score", "trials", "alarmed", "false_alarms_per_h"),
    *(f"{name}{suffix}" for name in RULES for suffix in ("", "_per_24h")),
]
_MAX_KINDS = 50

Alarms = dict[str, list[Event]]  # By CHOSEN, and by each of RULES that the model allows.


@dataclass
class Trials:
    """Counts the alarms in recordings that all hold a fall, or all hold none."""

    falls: bool
    count: int = 0
    alarmed: int = 0
    alarms: int = 0
    hours: float = 0.0

    @property
    def right(self) -> float:
        """Return the sensitivity if the trials are falls, and otherwise the specificity."""
        return (self.alarmed if self.falls else self.count - self.alarmed) / self.count

    def false_in(self, hours: float) -> float | None:
        """Return the false alarms in that many hours, or None if the trials are falls."""
        return None if self.falls else hours * self.alarms / self.hours


def _kind(recording: Recording) -> str:
    return re.split(r"[_.]", PurePath(recording.source).name)[0]


def fall_trials(
    results: Iterable[tuple[Recording, list[Event]]], by_kind: bool = False
) -> dict[tuple[bool, str], Trials]:
    """Group trials by whether they hold a fall, those that do first, and perhaps by kind.

    A trial's kind is its file's name, up to any underscore.
    """
    groups: dict[tuple[bool, str], Trials] = {}
    for recording, events in results:
        falls = bool(fall_count(recording))
        trials = groups.setdefault((falls, _kind(recording) if by_kind else "all"), Trials(falls))
        alarms = sum(event.kind == "fall" for event in events)
        trials.count += 1
        trials.alarmed += alarms > 0
        trials.alarms += alarms
        trials.hours += recording.duration_s / 3600
    return dict(sorted(groups.items(), key=lambda group: (not group[0][0], group[0][1])))


def alarms_in(recordings: list[Recording], chosen: ModelFile) -> list[Alarms]:
    """Run the node's pipeline with the model as it is, and under each of RULES."""
    names = RULES if sensitivity_of(chosen.model) else ["published"]
    models = {CHOSEN: chosen, **{name: RULES[name].apply(chosen) for name in names}}
    distinct = {each.data: each.model for each in models.values()}
    found = []
    for recording in recordings:
        events = {data: recognise(recording, model) for data, model in distinct.items()}
        falls = {data: [e for e in events[data] if e.kind == "fall"] for data in distinct}
        found.append({name: falls[each.data] for name, each in models.items()})
    return found


def fall_method(site: str, tuning: Tuning) -> Method[Alarms]:
    """Return a method that trains for falls, and then finds the alarms."""

    def method(training: list[Recording], test: list[Recording]) -> list[Alarms]:
        data = train(training, site, tasks=["falls"], fall_rule=tuning.rule)
        applied = tuning.apply(ModelFile(data, read_model(data)))
        return alarms_in(test, applied)

    return method


def _groups(results: list[tuple[Recording, Alarms]], name: str) -> list[tuple[str, Trials]]:
    pairs = [(recording, alarms.get(name, [])) for recording, alarms in results]
    kinds = fall_trials(pairs, by_kind=True)
    # Where file names do not group the trials, their kinds would be a mere list of files.
    shown = kinds.items() if len(kinds) <= min(_MAX_KINDS, len(results) / 2) else ()
    return [(kind, trials) for (_, kind), trials in (*shown, *fall_trials(pairs).items())]


def score_table(results: list[tuple[Recording, Alarms]]) -> tuple[list[str], list[list[Cell]]]:
    """Return the columns and rows of the scores, with each site scored apart."""
    rows: list[list[Cell]] = []
    for site in sorted({str(each.site) for each, _ in results}):
        here = [pair for pair in results if pair[0].site == site]
        groups = (_groups(here, name) for name in (CHOSEN, *RULES))
        for (kind, own), *others in zip(*groups, strict=True):
            measure = "sensitivity" if own.falls else "specificity"
            row: list[Cell] = [site, kind, measure, own.right, own.count, own.alarmed]
            row.append(own.false_in(1))
            for name, (_, trials) in zip(RULES, others, strict=True):
                row += (trials.right, trials.false_in(24)) if name in here[0][1] else (None, None)
            rows.append(row)
    return COLUMNS, rows
