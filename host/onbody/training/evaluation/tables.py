"""Build the table of `evaluate` for each task, from recordings and their events."""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from onbody.events import Event
from onbody.recordings.recording import Recording
from onbody.table import Cell
from onbody.training.evaluation.bouts import (
    CLASSES,
    confusion,
    f1_scores,
    movement_seconds,
    predicted_classes,
)
from onbody.training.evaluation.transfers import transfer_counts, transfer_f1
from onbody.training.labels import GAITS
from onbody.training.movements.learn import movement_labels
from onbody.training.tracks import labels_in

Results = list[tuple[Recording, list[Event]]]
Rows = list[list[Cell]]

_STAIRS = ("stairs_up", "stairs_down")
_log = logging.getLogger("onbody")


def with_stairs_as_walking(results: Results) -> Results:
    """Relabel stairs as walking, unless the model named some. A step counter never does."""
    if any(event.label in _STAIRS for _, events in results for event in events):
        return results
    if not labels_in([recording for recording, _ in results]).isdisjoint(_STAIRS):
        _log.info("at this site, stairs count as walking")
    return [(_without_stairs(recording), events) for recording, events in results]


def _without_stairs(recording: Recording) -> Recording:
    assert recording.labels is not None
    stairs = np.isin(recording.labels, _STAIRS)
    return replace(recording, labels=np.where(stairs, "walk", recording.labels))


def _gait(results: Results) -> Rows:
    first, *others = (confusion(each, predicted_classes(each, events)) for each, events in results)
    table = sum(others, first)
    scores = f1_scores(table)
    rows: Rows = [
        [name, scores.get(name), *map(round, seconds.tolist())]
        for name, seconds in zip((*CLASSES, "level"), table, strict=True)
        if seconds.any()
    ]
    return [*rows, ["macro", scores["macro"], *[None] * len(CLASSES)]] if scores else rows


def _transfers(results: Results) -> Rows:
    return [
        [name, transfer_f1(count), count["found"], count["missed"], count["false"]]
        for name, count in transfer_counts(results).items()
    ]


def _movements(results: Results) -> Rows:
    labels = {*movement_labels([each for each, _ in results])}
    labels |= {e.label for _, events in results for e in events if e.kind == "bout"} - {*GAITS}
    rows: Rows = []
    for label in sorted(labels):
        hit, missed, false = np.sum([movement_seconds(*p, label) for p in results], axis=0)
        count = sum((e.kind, e.label) == ("stride", label) for _, events in results for e in events)
        f1 = 2 * hit / (2 * hit + missed + false) if hit + missed + false else None
        rows.append([label, f1, count, *map(round, (hit, missed, false))])
    return rows


_TABLES: dict[str, tuple[list[str], Callable[[Results], Rows]]] = {
    "gait": (["class", "f1", *(f"as_{name}_s" for name in CLASSES)], _gait),
    "transfers": (["class", "f1", "found", "missed", "false"], _transfers),
    "movements": (["class", "f1", "repetitions", "found_s", "missed_s", "false_s"], _movements),
}


def score_table(task: str, results: Results) -> tuple[list[str], Rows]:
    """Return the columns and rows of a task's scores, with each site scored apart."""
    columns, make_rows = _TABLES[task]
    rows: Rows = []
    for site in sorted({str(each.site) for each, _ in results}):
        rows += [
            [site, *row] for row in make_rows([pair for pair in results if pair[0].site == site])
        ]
    return ["site", *columns], rows
