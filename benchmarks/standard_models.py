"""Train the standard models on every lab that may be used, or with one lab or some people left out.

Usage: standard_models.py DATA FOLDER [SITE...]
"""

import json
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from fall_models import falls_of, sets_of
from labs import lab_of, recordings_of

from onbody.models.encode import encode_model
from onbody.models.loading import ModelFile
from onbody.simulation.day import generate_day
from onbody.simulation.leg import generate
from onbody.simulation.thigh import generate_thigh
from onbody.training.gait.detector import collect_windows, fit_detector, joined
from onbody.training.gait.negatives import SUBJECT
from onbody.training.labels import GAITS, LEVEL
from onbody.training.train import train
from onbody_core.model import read_model, read_sections

GAIT = {
    "thigh": ("har70", "harth", "selfback", "hugadb", "dsads", "mobifall", "tug", "daphnet"),
    "shin": ("hugadb", "ncsu", "stroke"),
    "foot": ("hugadb_six", "stroke", "feet"),
    "waist": ("har70", "harth", "dsads", "stroke", "sisfall", "fallalld"),
    "wrist": ("selfback", "dsads", "weda", "fallalld", "barbell", "ichi14"),
}
# The gait detector also learns from these shares of other sites' windows. No lab wore a sensor
# below the knee in daily life, and a hand in a pocket or on a bag moves as the trunk does.
_ALSO = {"shin": {"thigh": 0.4}, "foot": {"thigh": 0.3, "shin": 1}, "wrist": {"waist": 0.08}}
_CREDITS = {
    "har70": "HAR70+",
    "harth": "HARTH",
    "selfback": "selfBACK",
    "hugadb": "HuGaDB",
    "hugadb_six": "HuGaDB",
    "dsads": "Altun et al. 2010",
    "mobifall": "MobiFall",
    "tug": "Matey-Sanz et al. 2023",
    "daphnet": "Bachlin et al. 2010",
    "ncsu": "NC State ECE 542",
    "stroke": "Ensink et al. 2024",
    "feet": "MaD Lab",
    "sisfall": "SisFall",
    "fallalld": "FallAllD",
    "smartfall": "SmartFallMM",
    "weda": "WEDA-FALL",
    "barbell": "Ebbelaar",
    "ichi14": "Borazio et al. 2014",
}


def _moving_sleep(night):
    """Return the half minutes of a night's sleep that move. Someone who is awake may walk."""
    size = round(30 * night.rate_hz)
    pieces = (slice(at, at + size) for at in range(0, len(night.acc_mg) - size, size))
    return [
        replace(night, acc_mg=night.acc_mg[rows], labels=night.labels[rows], gaps=())
        for rows in pieces
        if night.acc_mg[rows].std(axis=0).max() > 30 and (night.labels[rows] == "asleep").all()
    ]


@cache
def _labelled(data, name, site):
    found = [each for each in recordings_of(data, name, site) if each.labels is not None]
    if name == "daphnet":  # Frozen gait is an attempt to walk, and so no example of its absence.
        return [replace(r, labels=np.where(r.labels == "freeze", "", r.labels)) for r in found]
    return [piece for each in found for piece in _moving_sleep(each)] if name == "ichi14" else found


def _generated(site):
    """Return the walks of the demo and the virtual node, which a standard model must know too."""
    seeds, walks = range(100, 108), []
    if site in ("thigh", "waist"):
        walks += [generate_day(site=site, seed=seed) for seed in seeds]
    if site == "thigh":
        walks += [generate_thigh([("stand", 3), ("walk", 60)], seed) for seed in seeds]
    if site == "shin":
        walks += [generate(seed=seed) for seed in seeds[:2]]
    return [replace(each, subject="generated") for each in walks]


@cache
def _windows(data, site):
    """Describe all of a site's recordings once. Each fold then leaves out its own people's."""
    real = [each for name in GAIT[site] for each in _labelled(data, name, site)]
    return collect_windows(real + _generated(site), site, 0)


def _borrowed(windows, share):
    """Take a share of another site's real windows. Its stairs look different, so are just gait."""
    steps = np.arange(len(windows.labels)) * share % 1 < share
    windows = windows.where(steps & (windows.subjects != SUBJECT) & (windows.labels != LEVEL))
    return replace(
        windows, labels=np.where(np.isin(windows.labels, GAITS[:3]), "gait", windows.labels)
    )


def _sets_for(site):
    return [(name, each) for each in (site, *_ALSO.get(site, {})) for name in GAIT[each]]


def standard_model(data, site, without_lab=None, without_subjects=()):
    """Return a site's model of gait and posture, by the recipe of the standard one."""
    left_out = {*without_subjects}
    for name, each in _sets_for(site):
        if lab_of(name) == without_lab:
            left_out |= {recording.subject for recording in _labelled(data, name, each)}
    borrowed = [_borrowed(_windows(data, s), share) for s, share in _ALSO.get(site, {}).items()]
    windows = joined([_windows(data, site), *borrowed])
    detector = fit_detector(windows.where(~np.isin(windows.subjects, list(left_out))), site, 0)
    recordings = [
        r for n in GAIT[site] for r in _labelled(data, n, site) if r.subject not in left_out
    ]
    credits = (_CREDITS[name] for name, _ in _sets_for(site) if lab_of(name) != without_lab)
    made = train(recordings, site, note=", ".join(dict.fromkeys(credits)), detector=detector)
    return ModelFile(made, read_model(made))


def with_falls(data, site, model):
    """Return a model's bytes with the site's fall rule, if it has one, and credit for its data."""
    sections = read_sections(model)
    if sets_of(site):
        info = json.loads(sections[b"INFO"])
        credits = ", ".join(_CREDITS[name] for name in sets_of(site))
        info["trained_on"] = f"{info['trained_on'].partition('; falls')[0]}; falls: {credits}"
        sections[b"INFO"] = json.dumps(info, separators=(",", ":")).encode()
    return encode_model(sections | falls_of(data, site))


if __name__ == "__main__":
    data, folder = map(Path, sys.argv[1:3])
    for site in sys.argv[3:] or GAIT:
        made = standard_model(data, site).data
        (folder / f"{site}.obm").write_bytes(with_falls(data, site, made))
        print(folder / f"{site}.obm", flush=True)
