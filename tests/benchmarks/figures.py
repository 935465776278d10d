"""Measure the accuracy tables: figures.py DATA PAGE. Fails if the method misses its target."""

import csv
import os
import sys
from pathlib import Path

import numpy as np
from forest import forest_method
from joblib import Parallel, delayed
from pages import put_table

from onbody.recognise import recognise
from onbody.recordings.reader import read_all
from onbody.training.evaluate import by_site, cross_validate, subject_folds, template_method
from onbody.training.scoring import called_classes, confusion, f1_scores
from onbody.training.train import train
from onbody_core.model_reader import read_model

FOLDS = 7
TARGET = 0.975
METHODS = {
    "**Templates, then naming**": template_method("shin", None),
    "Correlation alone, 1 copy": template_method("shin", 1),
    "Correlation alone, 5 copies": template_method("shin", 5),
    "Correlation alone, 13 copies": template_method("shin", 13),
    "Random forest, 10 trees": forest_method(10),
    "Random forest, 100 trees": forest_method(100),
}


def shins(*folders):
    return [each for each in read_all(folders) if each.site.startswith("shin")]


def compare_methods(data, page):
    recordings = shins(data / "hugadb")
    scores = {}
    for name, method in METHODS.items():
        tables = by_site(cross_validate(recordings, method, FOLDS, os.cpu_count()))
        scores[name] = [f1_scores(tables[site])["macro"] for site in ("shin_left", "shin_right")]
    rows = [[name, *(f"{score:.3f}" for score in pair)] for name, pair in scores.items()]
    put_table(page, "methods", ["Method", "Left shin", "Right shin"], rows)
    return min(next(iter(scores.values())))


def held_out_events(recordings, subjects):
    model = read_model(train([each for each in recordings if each.subject not in subjects], "shin"))
    return {each.source: recognise(each, model) for each in recordings if each.subject in subjects}


def against_gyroscope(recording, events):
    """How far off the stride count is, as a share, and each stride time, in seconds."""
    with (Path(recording.source).parent / "mid_swings.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["site"] == recording.site]
    swings = np.array([float(row["time_s"]) for row in rows])
    strides = [event for event in events if event.kind == "stride"]
    middles = np.array([(each.start_s + 2 * each.end_s) / 3 for each in strides])
    times = np.array([each.end_s - each.start_s for each in strides])
    half = np.median(np.diff(swings)) / 2
    inside = (middles > swings[0] - half) & (middles < swings[-1] + half)
    nearest = np.abs(middles[inside, None] - swings).argmin(axis=1)
    errors = (times[inside] - (swings[nearest] - swings[nearest - 1]))[nearest > 0]
    return inside.sum() / len(swings) - 1, np.abs(errors)


def standard_recipe(data, page):
    recordings = shins(data / "hugadb", data / "ncsu", data / "stroke")
    folds = Parallel(os.cpu_count())(
        delayed(held_out_events)(recordings, fold) for fold in subject_folds(recordings, FOLDS)
    )
    events = {source: found for fold in folds for source, found in fold.items()}

    def of(lab):
        return [each for each in recordings if each.subject.startswith(lab)]

    def table(lab):
        return sum(confusion(r, called_classes(r, events[r.source])) for r in of(lab))

    ncsu, walking = f1_scores(table("ncsu")), table("stroke")[0]
    counts, errors = zip(
        *(against_gyroscope(r, events[r.source]) for r in of("stroke")), strict=True
    )
    counts, errors = np.abs(counts), np.concatenate(errors) * 1000
    rows = [
        ["HuGaDB", "Macro F1, both shins", f"{f1_scores(table('hugadb'))['macro']:.3f}"],
        [
            "NC State",
            "F1 of stairs up; down",
            f"{ncsu['stairs_up']:.3f}; {ncsu['stairs_down']:.3f}",
        ],
        ["Stroke study", "Level walking called so", f"{walking[0] / walking.sum():.1%}"],
        [
            "Stroke study",
            "Error in one leg's stride count: median; worst",
            f"{np.median(counts):.1%}; {counts.max():.1%}",
        ],
        [
            "Stroke study",
            "Error in one stride's time: median; 95th percentile",
            f"{np.median(errors):.0f} ms; {np.percentile(errors, 95):.0f} ms",
        ],
    ]
    put_table(page, "standard", ["Recordings", "Measure", "Result"], rows)


if __name__ == "__main__":
    data, page = map(Path, sys.argv[1:3])
    if not (data / "hugadb").is_dir():
        sys.exit(f"{data}: the public recordings are not here. Pass DATA=FOLDER to make.")
    worst = compare_methods(data, page)
    standard_recipe(data, page)
    if worst < TARGET:
        sys.exit(f"Macro F1 is {worst:.3f} on one shin, under the target of {TARGET}.")
