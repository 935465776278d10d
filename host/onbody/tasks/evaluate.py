"""The work of `evaluate`."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from onbody.analysis.pipeline.recognise import recognise
from onbody.errors import OnbodyError, OptionError, check_choice, check_range, option
from onbody.models.loading import load_model
from onbody.models.standard import model_for_site
from onbody.models.tuning import Tuning
from onbody.recordings.hints import Hints
from onbody.recordings.recording import Input, Recording, name_of
from onbody.sites import LEGS, family
from onbody.table import Table
from onbody.tasks.training_options import (
    ACTIVITY_NODES,
    MULTI_SITE_TASKS,
    copies_for,
    is_multi_site,
)
from onbody.training.evaluation import falls
from onbody.training.evaluation.folds import (
    Method,
    cross_validate,
    folds_of,
    lab_of,
    leave_labs_out,
    pipeline_method,
)
from onbody.training.evaluation.tables import Rows, score_table, with_stairs_as_walking
from onbody.training.selection import choose_task, labelled_recordings


def evaluate(
    inputs: Sequence[Input],
    hints: Hints,
    tuning: Tuning,
    *,
    site: str | None = None,
    model: Path | None = None,
    method: str | None = None,
    copies: int | None = None,
    folds: int = 7,
    by_lab: bool = False,
    labels: Sequence[Path] = (),
    task: str | None = None,
    nodes: int | None = None,
) -> Table:
    """Score a `model`, or cross-validate by subject or `by_lab`.

    Each path is a lab. A `Recording` belongs to the lab of its source's folder.
    """
    check_choice("task", task, ("gait", "transfers", "falls", "movements", *MULTI_SITE_TASKS))
    check_range("folds", folds, 2, float("inf"))
    if model and (method or copies or by_lab):
        raise OptionError(
            f"{option('method')}, {option('copies')} and {option('by_lab')} are for training, "
            f"which {option('model')} skips."
        )
    labs = list(dict.fromkeys(e if isinstance(e, Path) else Path(e.source).parent for e in inputs))
    if is_multi_site([task], nodes, (site, method, copies), tuning):
        split = labs if by_lab else folds
        if task == "activity":
            return _evaluate_rules(inputs, hints, model, split, labels, nodes or ACTIVITY_NODES)
        return _evaluate_locator(inputs, hints, model, split, labels)
    copies = copies_for(method, copies)
    if tuning.rule in ("trained", "published") or tuning.sensitivity:
        task = task or "falls"
    if model:
        site = site or load_model(model).model.site
    recordings, site = labelled_recordings(inputs, site, labels, None, hints, task == "falls")
    given = tuning.apply(model_for_site(site, model, option("site"))) if model else None
    task, recordings = choose_task(recordings, site, task, given.model.tasks() if given else None)
    way: Method[Any] = pipeline_method(site, task, copies, tuning)
    table_of: Callable[[Any], tuple[list[str], Rows]] = partial(score_table, task)
    if task == "falls":
        way, table_of = falls.fall_method(site, tuning), falls.score_table
    jobs = os.cpu_count() or 1
    found: list[tuple[Recording, Any]]
    if given and task == "falls":
        found = list(zip(recordings, falls.alarms_in(recordings, given), strict=True))
    elif given:
        found = [(each, recognise(each, given.model)) for each in recordings]
    elif task == "transfers" or (task, tuning.rule) == ("falls", "published"):  # Nothing to learn.
        found = list(zip(recordings, way(recordings, recordings), strict=True))
    elif by_lab:
        found = leave_labs_out(recordings, way, labs, jobs)
    else:
        found = cross_validate(recordings, way, folds, jobs)
    if task == "gait" and family(site) not in LEGS:
        found = with_stairs_as_walking(found)
    if by_lab:
        rows = []
        for lab in labs:
            columns, own = table_of([f for f in found if lab_of(f[0], labs) == lab])
            rows += [[str(lab), *row] for row in own]
        columns = ["lab", *columns]
    else:
        columns, rows = table_of(found)
    if not rows:
        raise OnbodyError(
            f"{name_of(inputs[0])}: no label lasts over 2 s, so there is nothing to score."
        )
    return Table(columns, rows)


def _evaluate_rules(
    inputs: Sequence[Input],
    hints: Hints,
    model: Path | None,
    split: int | Sequence[Path],
    labels: Sequence[Path],
    nodes: int,
) -> Table:
    from onbody.analysis.activity.io import load_rules
    from onbody.training.activity.examples import read_groups
    from onbody.training.evaluation import activity

    rules = load_rules(model) if model else None
    groups = read_groups(inputs, labels, hints)
    if rules:
        return Table(*activity.score_table(activity.score_rules(groups, rules)))
    folds = folds_of([group[0] for group in groups], split)
    return Table(*activity.score_table(activity.cross_validate(groups, folds, nodes)))


def _evaluate_locator(
    inputs: Sequence[Input],
    hints: Hints,
    model: Path | None,
    split: int | Sequence[Path],
    labels: Sequence[Path],
) -> Table:
    from onbody.analysis.placement.io import read_sited
    from onbody.models.locator import load_locator
    from onbody.training.evaluation import placement
    from onbody.training.placement.learn import build_training_set

    locator = load_locator(model) if model else None
    recordings = read_sited(inputs, labels, hints)
    if locator:
        trials = placement.trials_of(recordings, locator)
    else:
        folds = folds_of(recordings, split)
        trials = placement.cross_validate(recordings, build_training_set(recordings), folds)
    if not trials:
        raise OnbodyError(
            f"{name_of(inputs[0])}: no walk lasts 10 s, so there is nothing to score."
        )
    return Table(*placement.score_table(trials))
