"""The tables of gait accuracy. Each function returns the targets that it missed."""

import csv
from pathlib import Path

import numpy as np
from forest import forest_method
from pages import put_table
from people import at, by_subject

from onbody.training.evaluate import own_method
from onbody.training.scoring import called_classes, confusion, f1_scores

TARGET = 0.975


def templates(copies):
    def method(training, test):
        return list(map(called_classes, test, own_method("shin", "gait", copies)(training, test)))

    return method


METHODS = {
    "**Templates, then naming**": templates(None),
    "Correlation alone, 1 copy": templates(1),
    "Correlation alone, 5 copies": templates(5),
    "Correlation alone, 13 copies": templates(13),
    "Random forest, 10 trees": forest_method(10),
    "Random forest, 100 trees": forest_method(100),
}


def table_of(found, lab):
    return sum(
        confusion(r, called_classes(r, events)) for r, events in found if r.subject.startswith(lab)
    )


def methods(data, page):
    recordings = at("shin", data / "hugadb")
    scores = {}
    for name, method in METHODS.items():
        calls = by_subject(recordings, method)
        scores[name] = [
            f1_scores(sum(confusion(*pair) for pair in calls if pair[0].site == site))["macro"]
            for site in ("shin_left", "shin_right")
        ]
    rows = [[name, *(f"{score:.3f}" for score in pair)] for name, pair in scores.items()]
    put_table(page, "methods", ["Method", "Left shin", "Right shin"], rows)
    return ["shin gait on hugadb"] * (min(next(iter(scores.values()))) < TARGET)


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


def shin(data, page):
    recordings = at("shin", data / "hugadb", data / "ncsu", data / "stroke")
    found = by_subject(recordings, own_method("shin", "gait"))
    hugadb, ncsu = (f1_scores(table_of(found, lab)) for lab in ("hugadb", "ncsu"))
    walking = table_of(found, "stroke")[0]
    stroke = [against_gyroscope(r, events) for r, events in found if r.subject.startswith("stroke")]
    counts, errors = zip(*stroke, strict=True)
    counts, errors = np.abs(counts), np.concatenate(errors) * 1000
    rows = [
        ["HuGaDB", "Macro F1, both shins", f"{hugadb['macro']:.3f}"],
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
    return ["the standard shin recipe on hugadb"] * (hugadb["macro"] < TARGET)


def thigh(data, page):
    found = by_subject(at("thigh", data / "hugadb", data / "dsads"), own_method("thigh", "gait"))
    rows, missed = [], []
    for lab, name, target in (
        ("hugadb", "HuGaDB", 0.95),
        ("dsads", "Daily and Sports Activities", 0.9),
    ):
        scores = f1_scores(table_of(found, lab))
        rows.append([name, *(f"{score:.3f}" for score in scores.values())])
        missed += [f"thigh gait on {lab}"] * (scores["macro"] < target)
    put_table(
        page, "thigh", ["Recordings", "Walk", "Stairs up", "Stairs down", "Other", "Macro F1"], rows
    )
    return missed
