"""Collect the impacts in recordings, as the node's own fall rule finds and describes them.

A trial may say that it holds a fall but not when. So impacts come in bags: at least one in a
positive bag is the fall, and none in a negative one is.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from onbody.analysis.pipeline import numpy_kernels
from onbody.arrays import Floats
from onbody.models.encode import TRAINED_TRIGGER_MG, Ints
from onbody.progress import tracked
from onbody.recordings.recording import Recording, rate_mhz, stretches, to_int16
from onbody.training.augment import augment_fall_trial
from onbody.training.tracks import label_runs, run_frontend, subject_of
from onbody_core.falls_physical import POST_IMPACT, PhysicalRule
from onbody_core.kernels import RATE_HZ
from onbody_core.model import FALL_FEATURES, Model
from onbody_core.orientation import Orientation

_WANTED_FALLS = 2000  # Augmented copies included.
_COPIES = (2, 8)
_COPIES_WEIGHT = 0.5  # Of all a trial's copies together, where the trial itself weighs 1.
_CLIP_MG, _CLIPPED_SHARE = 2000, 0.3
_MARGIN_S = 1.0
_APART_S = 3.0
_BAG_S = 20.0  # A long recording gives a negative bag for each so many seconds.


@dataclass(frozen=True)
class Impacts:
    """Holds a row for each impact, in order of `bags`, and whether it was `cut` short.

    `moments` numbers the impacts, so that one's whole and cut rows can be paired. `falls`,
    `weights` and `subjects` are those of its bag.
    """

    features: NDArray[np.uint16]
    cut: NDArray[np.bool_]
    moments: Ints
    bags: Ints
    falls: NDArray[np.bool_]
    weights: Floats
    subjects: NDArray[np.str_]

    def where(self, kept: NDArray[np.bool_]) -> "Impacts":
        """Return just those rows."""
        return Impacts(*(getattr(self, field.name)[kept] for field in fields(self)))


@dataclass(frozen=True)
class Lab:
    """Holds the impacts of recordings that were made alike.

    `trials` has each recording's subject and count of falls, as some have no impact.
    """

    impacts: Impacts
    trials: list[tuple[str, int]]

    def without(self, subjects: Sequence[str]) -> "Lab":
        """Return the lab less those people."""
        impacts = self.impacts.where(~np.isin(self.impacts.subjects, subjects))
        return Lab(impacts, [trial for trial in self.trials if trial[0] not in subjects])


def fall_count(recording: Recording) -> int | None:
    """Count a recording's falls by its `falls` line, or else its labels; None with neither."""
    if recording.falls is not None or recording.labels is None:
        return recording.falls
    return sum(label == "fall" for label, _, _ in label_runs(recording.labels))


def joined(parts: Sequence[Impacts]) -> Impacts:
    """Join sets of impacts, keeping their bags and moments apart."""
    renumbered, bags, moments = [], 0, 0
    for part in parts:
        renumbered.append(replace(part, bags=part.bags + bags, moments=part.moments + moments))
        bags += int(part.bags.max(initial=-1)) + 1
        moments += int(part.moments.max(initial=-1)) + 1
    names = (field.name for field in fields(Impacts))
    return Impacts(*(np.concatenate([getattr(p, name) for p in renumbered]) for name in names))


def _rows(recording: Recording, random: np.random.Generator) -> Iterator[list[float]]:
    """Yield each impact's time, whether it is cut, and its features: whole, then cut at random."""
    model = Model()
    model.fall_trigger_mg = TRAINED_TRIGGER_MG
    for rows, _ in stretches(recording):
        frontend = run_frontend(recording.acc_mg[rows], rate_mhz(recording), None, peaks=True)
        orientation = Orientation(numpy_kernels, frontend, False, None)
        rule = PhysicalRule(numpy_kernels, model, frontend, orientation)
        peaks = np.frombuffer(frontend.peaks, np.uint16)[-frontend.base :][: frontend.ready]
        for first in np.unique(np.flatnonzero(peaks >= TRAINED_TRIGGER_MG) & -8).tolist():
            impact = first + int(peaks[first : first + 8].argmax())
            time_s = rows.start / recording.rate_hz + impact / RATE_HZ
            for known in (POST_IMPACT, int(POST_IMPACT ** random.uniform(0.2, 1))):
                end = impact + known
                if end <= frontend.ready and rule.triggers(first + POST_IMPACT + 8, end):
                    rule.describe()
                    yield [time_s, known < POST_IMPACT, *rule.values[:FALL_FEATURES]]


def _impacts(recording: Recording, weight: float, random: np.random.Generator) -> Impacts:
    rows = np.array(list(_rows(recording, random)), float).reshape(-1, 2 + FALL_FEATURES)
    times_s = rows[:, 0]
    runs = () if recording.labels is None else label_runs(recording.labels)
    spans_s = [np.array(rows) / recording.rate_hz for label, *rows in runs if label == "fall"]
    spans_s = spans_s or [np.array([0, np.inf])] * bool(recording.falls)
    bags, kept = len(spans_s) + (times_s // _BAG_S).astype(np.int64), np.ones(len(rows), bool)
    for number, (first_s, last_s) in enumerate(spans_s):
        kept &= (times_s < first_s - _APART_S) | (last_s + _APART_S < times_s)
        bags[(first_s - _MARGIN_S <= times_s) & (times_s <= last_s + _MARGIN_S)] = number
    falls = bags < len(spans_s)
    order = np.flatnonzero(kept | falls)
    order = order[np.argsort(bags[order], kind="stable")]
    return Impacts(
        rows[order, 2:].astype(np.uint16),
        rows[order, 1] > 0,
        np.unique(times_s, return_inverse=True)[1][order],
        bags[order],
        falls[order],
        np.full(len(order), weight),
        np.full(len(order), subject_of(recording)),
    )


def _augmented(recording: Recording, random: np.random.Generator) -> Recording:
    copy = augment_fall_trial(recording, random)
    if random.random() > _CLIPPED_SHARE:
        return copy
    turned = Rotation.random(None, random).apply(copy.acc_mg.astype(float))
    return replace(copy, acc_mg=to_int16(turned.clip(-_CLIP_MG, _CLIP_MG)))


def collect(recordings: Sequence[Recording], seed: int) -> Lab:
    """Return the impacts in the recordings whose count of falls is known, and in copies of them.

    Recordings with no fall among them are daily life, which is not augmented.
    """
    random = np.random.default_rng(seed)
    known = [(each, count) for each in recordings if (count := fall_count(each)) is not None]
    total = sum(count for _, count in known)
    copies = int(np.clip(_WANTED_FALLS // total, *_COPIES)) if total else 0
    parts = []
    for recording, _ in tracked(known, len(known), "Finding impacts"):
        parts.append(_impacts(recording, 1, random))
        for _ in range(copies):
            parts.append(_impacts(_augmented(recording, random), _COPIES_WEIGHT / copies, random))
    return Lab(joined(parts), [(subject_of(each), count) for each, count in known])
