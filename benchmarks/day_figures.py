"""Measure non-wear, time in bed, ENMO and the totals of days that are assembled from real clips."""

from collections import Counter
from dataclasses import replace
from datetime import datetime

import numpy as np
from held_out import recordings
from pages import put_table

import onbody
from onbody.recordings.recording import sample_times_s
from onbody.training.tracks import label_runs

MIDNIGHT = datetime.fromisoformat("2026-03-02T00:00:00+01:00")
# What the wearer does, and for how many minutes. A night's two ends are in one calendar day.
PLAN = (
    *(("lie", 200), ("stand", 2), ("walk", 2), ("lie", 216), ("stand", 15), ("walk", 25)),
    *(("sit", 150), ("stand", 30), ("walk", 10), ("off", 130), ("walk", 20), ("sit", 95)),
    *(("stand", 40), ("walk", 35), ("sit", 50), ("walk", 10), ("stand", 45), ("sit", 170)),
    *(("walk", 15), ("stand", 10), ("sit", 70), ("stand", 6), ("walk", 4), ("lie", 90)),
)
CLASSES = {
    "lie": "in_bed",
    "off": "nonwear",
    "sit": "sedentary",
    "stand": "standing",
    "walk": "walk",
}
# The trunk does not tell sitting from standing, nor the wrist either from lying awake.
ASSEMBLED = {("thigh", "selfback"): CLASSES, ("thigh", "har70"): CLASSES}
ASSEMBLED["waist", "har70"] = {name: CLASSES[name] for name in ("lie", "off", "walk")}
MOST_ERROR_MIN = 10
_PEOPLE = 3


def _clip(recording, label):
    """Return the middle of the longest run of a label, or None if that is under 20 s."""
    runs = [run for run in label_runs(recording.labels) if run[0] == label]
    _, first, last = max(runs, key=lambda run: run[2] - run[1], default=("", 0, 0))
    margin = (last - first) // 5
    return (
        recording.acc_mg[first + margin : last - margin]
        if last - first > 20 * recording.rate_hz
        else None
    )


def assemble(recording):
    """Return a day of PLAN from one person's clips, or None if they lack one."""
    clips = {label: _clip(recording, label) for label in CLASSES if label != "off"}
    if any(clip is None for clip in clips.values()):
        return None
    random, parts = np.random.default_rng(0), []
    for label, minutes in PLAN:
        shape = round(60 * minutes * recording.rate_hz), 3
        off = label == "off"
        parts.append(
            random.normal((20, -30, 1000), 6, shape) if off else np.resize(clips[label], shape)
        )
    acc_mg = np.concatenate([np.rint(part).astype(np.int16) for part in parts])
    return replace(recording, acc_mg=acc_mg, labels=None, began=MIDNIGHT)


def assembled_errors_min(day):
    """Return each of CLASSES' error. Stairs count as walking."""
    found = Counter()
    for row in onbody.daily(day, periods=True):
        label = "walk" if row["label"].startswith("stairs") else row["label"]
        found[label] += (row["end_s"] - row["start_s"]) / 60
    true = {name: sum(minutes for label, minutes in PLAN if label == name) for name in CLASSES}
    return {name: found[CLASSES[name]] - true[name] for name in CLASSES}


def share_labelled(recording, where, label):
    """Return the share of those samples that `export --periods` gives that label."""
    table = onbody.daily(replace(recording, labels=None), periods=True)
    rows = np.searchsorted(table["start_s"], sample_times_s(recording)[where]) - 1
    return float(np.mean(np.array(table["label"])[rows] == label))


def enmo_error(recording):
    """Return ENMO's error as a share of what is allowed: 2 mg or 5%, whichever is more."""
    whole = int(len(recording.acc_mg) // (60 * recording.rate_hz) * 60 * recording.rate_hz)
    acc_mg = recording.acc_mg[:whole]
    true_mg = np.maximum(np.linalg.norm(acc_mg.astype(float), axis=1) - 1000, 0).mean()
    [day] = onbody.daily(
        replace(recording, acc_mg=acc_mg, labels=None, began=None), nonwear_min=1440
    )
    return abs(day["enmo_mg"] - true_mg), abs(day["enmo_mg"] - true_mg) / max(2, 0.05 * true_mg)


def days(data, page):
    """Write both tables, and return any missed targets."""
    nights = recordings(data, "ichi14", "wrist")
    in_bed = np.array([share_labelled(each, each.labels == "asleep", "in_bed") for each in nights])
    lives = [
        r
        for name in ("har70", "harth")
        for s in ("thigh", "waist")
        for r in recordings(data, name, s)
    ]
    nonwear = np.array([share_labelled(each, each.labels != "", "nonwear") for each in lives])
    enmo = np.array(
        [enmo_error(each) for each in lives[::4] + recordings(data, "selfback", "wrist")[:4]]
    )
    rows = [
        [
            "`ichi14`'s sleep that is in bed: mean night; worst",
            f"{in_bed.mean():.1%}; {in_bed.min():.1%}",
            "90% mean",
        ],
        [
            "`har70`'s and `harth`'s labelled time that is non-wear: worst person",
            f"{nonwear.max():.1%}",
            "0.5%",
        ],
        [
            "Worst error of mean ENMO against floating point",
            f"{enmo[:, 0].max():.1f} mg",
            "2 mg or 5%",
        ],
    ]
    put_table(page, "day_checks", ["Real recordings", "Result", "Target"], rows)
    checks = {"sleep in bed": in_bed.mean() >= 0.9, "false non-wear": nonwear.max() < 0.005}
    checks["ENMO"] = enmo[:, 1].max() <= 1
    rows = []
    for (site, name), classes in ASSEMBLED.items():
        made = filter(None, map(assemble, recordings(data, name, site)))
        errors = [assembled_errors_min(day) for _, day in zip(range(_PEOPLE), made, strict=False)]
        worst = {label: max(abs(each[label]) for each in errors) for label in classes}
        rows.append([site, f"`{name}`, {len(errors)} people"])
        rows[-1] += [f"{worst[label]:.1f}" if label in worst else "" for label in CLASSES]
        checks[f"assembled days at the {site}, {name}"] = max(worst.values()) <= MOST_ERROR_MIN
    put_table(
        page, "assembled_days", ["Site", "Clips", *(f"`{c}`" for c in CLASSES.values())], rows
    )
    return [name for name, met in checks.items() if not met]
