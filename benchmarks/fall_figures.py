"""Measure the tables of falls. Each table's function returns any missed targets.

The fall rule is trained without the scored lab or people. It runs in the node's pipeline, beside
the shipped model's gait and posture stages, which only tell it which way is up.
"""

import json
from dataclasses import replace
from functools import cache

import numpy as np
from body_figures import randomly_rotated
from fall_models import TRIALS, falls_of, sets_of
from held_out import BY_LAB, BY_SUBJECT, options, recordings, subjects_of, timed_events
from labs import lab_of
from pages import put_table

from onbody.models.encode import encode_model
from onbody.models.loading import ModelFile
from onbody.models.standard import standard_models
from onbody.simulation.handling import drop
from onbody.training.augment import downsample
from onbody.training.evaluation.falls import RULES, fall_trials
from onbody_core.model import read_model, read_sections

FOLDS = 6
DAILY_LIFE = {
    "waist": ("har70", "harth", "hapt"),
    "thigh": ("har70", "harth", "selfback"),
    "wrist": ("selfback", "wharf"),
}
NIGHTS = "ichi14"
# The least sensitivity and specificity.
TARGETS = {
    ("waist", "fallalld", BY_LAB): (0.93, 0.98),
    ("waist", "sisfall", BY_LAB): (0.98, 0.985),
    ("waist", "fallalld", BY_SUBJECT): (0.95, 0.985),
    ("waist", "sisfall", BY_SUBJECT): (0.985, 0.995),
    ("thigh", "mobifall", BY_SUBJECT): (0.92, 0.98),
    ("wrist", "fallalld", BY_SUBJECT): (0.88, 0.97),
    ("wrist", "weda", BY_SUBJECT): (0.92, 0.97),
}
# The most false alarms in 24 hours, or for NIGHTS in a night.
MOST_ALARMS = {
    ("waist", ("har70", "harth"), BY_LAB): 0,
    ("thigh", ("har70", "harth"), BY_SUBJECT): 1,
    ("wrist", ("selfback", "wharf"), BY_SUBJECT): 1,
    ("wrist", (NIGHTS,), BY_SUBJECT): 0.1,
}
DROPS, MOST_DROPS_ALARMED = 200, 0.1


@cache
def _model(data, site, rule, without_sets=(), without_subjects=()):
    sections = read_sections(standard_models()[site].data)
    if not options.shipped:
        sections |= falls_of(data, site, without_sets, without_subjects)
    if b"POSE" not in sections:  # Then no other stage bears on falls, and nights run faster.
        info = json.dumps(json.loads(sections[b"INFO"]) | {"labels": []}).encode()
        sections = {b"INFO": info, b"FALL": sections[b"FALL"]}
    made = encode_model(sections)
    return RULES[rule].apply(ModelFile(made, read_model(made)))


@cache
def _folds(data, site):
    people = [subjects_of(data, name, site) for name in sets_of(site)]
    return [tuple(s for each in people for s in each[fold::FOLDS]) for fold in range(FOLDS)]


def _model_for(data, site, name, subject, split, rule):
    if rule == "published" or name not in sets_of(site):
        return _model(data, site, rule)
    if split == BY_LAB:
        return _model(
            data, site, rule, tuple(n for n in sets_of(site) if lab_of(n) == lab_of(name))
        )
    return _model(data, site, rule, (), next(f for f in _folds(data, site) if subject in f))


def _results(data, site, names, split, rule="normal", change=replace):
    pairs = [
        (change(each), _model_for(data, site, name, each.subject, split, rule))
        for name in names
        for each in recordings(data, name, site)
    ]
    return timed_events(pairs)[0]


def _scores(*arguments):
    return [trials.right for trials in fall_trials(_results(*arguments)).values()]


def _split_at(site):
    """Return the strictest split that a site's falls allow. One lab can't be left out."""
    return BY_LAB if len(TRIALS[site]) > 1 else BY_SUBJECT


def _both(scores):
    return " / ".join(f"{100 * score:.1f}" for score in scores)


def by_lab(data, page):
    """Score each set of acted falls by lab, by subject and with the published rule."""
    rows, missed = [], []
    for site, names in TRIALS.items():
        for name in names:
            counts = fall_trials((each, []) for each in recordings(data, name, site)).values()
            row = [site, f"`{name}`", " / ".join(str(trials.count) for trials in counts)]
            for split in (BY_LAB, BY_SUBJECT):
                if split == BY_LAB != _split_at(site):
                    row.append("")
                    continue
                scores = _scores(data, site, [name], split)
                row.append(_both(scores))
                if (np.array(scores) < TARGETS.get((site, name, split), 0)).any():
                    missed.append(f"falls at the {site}, {name} {split}: {_both(scores)}")
            rows.append([*row, _both(_scores(data, site, [name], BY_LAB, "published"))])
    header = ["Site", "Set", "Falls / others", "By lab", "By subject", "Published rule"]
    put_table(page, "falls", header, rows)
    return missed


def _alarms(data, site, names, split, rule="normal"):
    """Return the false alarms' rate, as MOST_ALARMS has it, and that in words."""
    [trials] = fall_trials(_results(data, site, names, split, rule)).values()
    if names == (NIGHTS,):
        rate, of = trials.alarms / trials.count, f"{trials.count} nights"
    else:
        rate, of = trials.false_in(24), f"{trials.hours:.0f} h"
    return rate, f"{rate:.2f} ({trials.alarms} in {of})"


def false_alarms(data, page):
    """Set each rule's sensitivity against its false alarms, with each set's lab left out."""
    rows = []
    for site, names in TRIALS.items():
        for rule in RULES:
            found = [_scores(data, site, [name], _split_at(site), rule)[0] for name in names]
            night = _alarms(data, site, (NIGHTS,), BY_LAB, rule)[1] if site == "wrist" else ""
            day = _alarms(data, site, DAILY_LIFE[site], BY_LAB, rule)[1]
            rows.append([site, rule, ", ".join(f"{share:.0%}" for share in found), day, night])
    header = ["Site", "Rule", "Falls found in each set", "False alarms in 24 h", "In a night"]
    put_table(page, "false_alarms", header, rows)
    rows, missed = [], []
    for (site, names, split), most in MOST_ALARMS.items():
        rate, words = _alarms(data, site, names, split)
        rows.append([site, ", ".join(f"`{name}`" for name in names), split, words, f"{most:g}"])
        missed += [f"false alarms at the {site}, {split}: {words}"] * (rate > most)
    header = ["Site", "Sets", "Split", "False alarms in 24 h, or a night", "Target"]
    put_table(page, "alarm_targets", header, rows)
    return missed


def _cut_after(seconds):
    """End a trial that long after its hardest peak, as a power cut would."""

    def change(recording):
        peak = np.linalg.norm(recording.acc_mg.astype(float), axis=1).argmax()
        return replace(
            recording, acc_mg=recording.acc_mg[: peak + round(seconds * recording.rate_hz)]
        )

    return change


def _coarse(recording):
    slow = downsample(recording, min(recording.rate_hz, 32), filtered=False)
    return replace(slow, acc_mg=slow.acc_mg // 32 * 32 + 16)


def _after_rest(seconds):
    def change(recording):
        rest = np.tile(recording.acc_mg[0], (round(seconds * recording.rate_hz), 1))
        return replace(recording, acc_mg=np.concatenate([rest, recording.acc_mg]))

    return change


CONDITIONS = {
    "As recorded": replace,
    "Turned at random": randomly_rotated,
    "Clipped at 2 g": lambda each: replace(each, acc_mg=each.acc_mg.clip(-2000, 2000)),
    "At 32 Hz, in steps of 32 mg": _coarse,
    "At 20 Hz, unfiltered": lambda each: downsample(each, 20, filtered=False),
    "After a still minute, upright unknown": _after_rest(60),
    "After five, upright unknown": _after_rest(300),
    "Cut off 1 s after the hardest peak": _cut_after(1),
    "Cut off 0.3 s after it": _cut_after(0.3),
}
_SHOWN = (("waist", "fallalld"), ("thigh", "mobifall"), ("wrist", "weda"))


def _drops_alarmed(data, site):
    """Return the share of drops that raise the alarm, each after 10 s of real wear."""
    random, worn = np.random.default_rng(0), recordings(data, DAILY_LIFE[site][0], site)
    pairs = []
    for seed in range(DROPS):
        each = worn[seed % len(worn)]
        count = round(10 * each.rate_hz)
        first = random.integers(len(each.acc_mg) - count)
        before = replace(each, acc_mg=each.acc_mg[first : first + count])
        pairs.append((drop(before, random.uniform(0.1, 1), seed), _model(data, site, "normal")))
    return 1 - fall_trials(timed_events(pairs)[0])[False, "all"].right


def conditions(data, page):
    """Score the same trials as worse sensors would give them, and simulated drops of the node."""
    rows = [
        [words]
        + [_both(_scores(data, s, [name], _split_at(s), "normal", change)) for s, name in _SHOWN]
        for words, change in CONDITIONS.items()
    ]
    put_table(page, "fall_conditions", ["", *(f"{s}, `{name}`" for s, name in _SHOWN)], rows)
    shares = {site: _drops_alarmed(data, site) for site in TRIALS}
    put_table(page, "drops", list(shares), [[f"{share:.1%}" for share in shares.values()]])
    return [f"drops at the {site}" for site, share in shares.items() if share > MOST_DROPS_ALARMED]
