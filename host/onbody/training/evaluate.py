"""Scoring a model, or a way of making models, on people that it has not seen."""

import logging
from collections.abc import Callable, Iterable

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray

from onbody.errors import OnbodyError
from onbody.recognise import recognise
from onbody.recordings.recording import Recording
from onbody.training.scoring import Confusion, called_classes, confusion
from onbody.training.train import train
from onbody_core.model import Model
from onbody_core.model_reader import read_model

# From training and test recordings, to the class called for each sample of each test one.
Method = Callable[[list[Recording], list[Recording]], list[NDArray[np.int64]]]
Scored = list[tuple[Recording, Confusion]]

_log = logging.getLogger("onbody")


def score(recordings: Iterable[Recording], model: Model) -> Scored:
    return [(r, confusion(r, called_classes(r, recognise(r, model)))) for r in recordings]


def template_method(site: str, copies: int | None) -> Method:
    def method(training: list[Recording], test: list[Recording]) -> list[NDArray[np.int64]]:
        model = read_model(train(training, site, copies))
        return [called_classes(each, recognise(each, model)) for each in test]

    return method


def subject_folds(recordings: list[Recording], folds: int) -> list[set[str]]:
    """Subjects in order of name, dealt out in turn."""
    for recording in recordings:
        if not recording.subject:
            raise OnbodyError(
                f"{recording.source}: it does not say who wore the sensor, which scoring by "
                "subject needs. Add a first line such as '# subject: p01'."
            )
    subjects = sorted({str(recording.subject) for recording in recordings})
    if len(subjects) < 2:
        raise OnbodyError(
            f"{recordings[0].source}: all the recordings are of {subjects[0]}. "
            "Cross-validation needs two people or more; or score a model with --model."
        )
    return [set(subjects[i::folds]) for i in range(min(folds, len(subjects)))]


def cross_validate(recordings: list[Recording], method: Method, folds: int, jobs: int) -> Scored:
    splits = [
        (
            [each for each in recordings if each.subject not in held_out],
            [each for each in recordings if each.subject in held_out],
        )
        for held_out in subject_folds(recordings, folds)
    ]
    run = Parallel(min(jobs, len(splits)), return_as="generator")
    scored: Scored = []
    results = run(delayed(method)(*split) for split in splits)
    for number, ((_, test), calls) in enumerate(zip(splits, results, strict=True), 1):
        _log.info("fold %d of %d is scored", number, len(splits))
        scored += [(r, confusion(r, called)) for r, called in zip(test, calls, strict=True)]
    return scored


def by_site(scored: Scored) -> dict[str, Confusion]:
    tables: dict[str, Confusion] = {}
    for recording, table in scored:
        site = str(recording.site)
        tables[site] = tables.get(site, 0) + table
    return dict(sorted(tables.items()))
