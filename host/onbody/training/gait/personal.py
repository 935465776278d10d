"""Personalise a two-stage model to one wearer, from about a minute of each gait.

1. Where the template bank finds little of a gait, add copies of the wearer's own template.
2. Cluster each class's strides by k-means. Each cluster's mean is a personal template.
3. Where a template's own strides are mostly misclassified, give it a bias that corrects them.

The multilayer perceptron is not fine-tuned, as so little data would only make it forget. On a node,
`onbody_core.personal` corrects its logits by the templates.

Personal templates are from Caselli's method (see `learn`), where they replace the standard ones in
the search. Here they join those, and mostly work in the classifier's feature space.
"""

import logging
from array import array
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from sklearn.cluster import KMeans
from threadpoolctl import threadpool_limits

from onbody.analysis.pipeline import numpy_kernels
from onbody.arrays import Floats
from onbody.models.encode import (
    PER_NAT,
    Ints,
    PersonalTemplate,
    Sections,
    bank_section,
    encode_model,
    mean_section,
    personal_section,
)
from onbody.recordings.recording import Recording
from onbody.training.gait.bank import decode_bank, wide_bank
from onbody.training.gait.examples import examples_in
from onbody.training.gait.learn import TWO_STAGE_DIP
from onbody.training.gait.templates import learn_templates
from onbody.training.tracks import Track, detect_strides, tracks_of
from onbody_core import personal_kernels
from onbody_core.kernels import FOLLOWS, POINTS, SHAPE
from onbody_core.model import Model, read_model
from onbody_core.personal import PersonalTemplates

MIN_STRIDES, _ENOUGH_STRIDES = 8, 20
_PER_TEMPLATE, _MAX_TEMPLATES = 12, 5
_MAX_BIAS = 24 * PER_NAT
_RADIUS_MARGIN = 64  # Four times the usual squared distance.
_MIN_ERROR_RATE = 0.5  # Below this, Viterbi smoothing corrects the mistakes.
_ENOUGH_COVERAGE = 0.8
_WEIGHTS = np.r_[np.ones(2 * POINTS), np.full(SHAPE - 2 * POINTS, 0.5**0.5)]

_log = logging.getLogger("onbody")


def _coverage(tracks: list[Track], model: Model, gait: str) -> float:
    """Return the share of that gait's time in which the detector follows stride upon stride."""
    found = sum(
        int((track.labels[max(each.start, 0) : each.start + each.length] == gait).sum())
        for track in tracks
        for each in detect_strides(track, model)
        if each.follows
    )
    return found / sum(int((track.labels == gait).sum()) for track in tracks)


def _with_personal_copies(sections: Sections, tracks: list[Track], gaits: list[str]) -> Sections:
    """Add the wearer's copies of each gait that the bank hardly finds, if they find more of it."""
    for gait in gaits:
        model = read_model(encode_model(sections))
        if (before := _coverage(tracks, model, gait)) >= _ENOUGH_COVERAGE:
            continue
        templates = [t for t in learn_templates(tracks, TWO_STAGE_DIP) if t.label == gait]
        own = [(model.labels.index(gait), copy) for _, copy in wide_bank(templates)]
        bank = sorted(decode_bank(model) + own, key=lambda copy: len(copy[1]))
        tried = sections | bank_section(bank)
        if own and _coverage(tracks, read_model(encode_model(tried)), gait) > before + 0.1:
            sections = tried
    return sections


def _logits(model: Model, stride: Floats) -> "array[int]":
    values = array("H", stride.astype(int))
    for weights, layer in model.layers:
        inputs, values = values, array("H", [0] * layer[1])
        numpy_kernels.dense(weights, 0, inputs, layer, values)
    return values


def _distances(strides: Floats, template: Floats) -> Ints:
    row = array("H", np.rint(8 * template[:SHAPE]).astype(int))
    return np.array(
        [numpy_kernels.log_distance(array("H", s.astype(int)), row, 0) for s in strides]
    )


def _cluster_templates(kind: int, strides: Floats) -> list[PersonalTemplate]:
    """Return the k-means centroids of one class's strides, without those of tiny clusters."""
    count = int(np.clip(len(np.unique(strides, axis=0)) // _PER_TEMPLATE, 1, _MAX_TEMPLATES))
    with threadpool_limits(1):
        clusters = KMeans(count, n_init=3, random_state=0).fit_predict(
            strides[:, :SHAPE] * _WEIGHTS
        )
    means = [strides[clusters == cluster].mean(axis=0) for cluster in range(count)]
    distances = np.array([_distances(strides, mean) for mean in means])
    spread = round(float(distances.min(axis=0).mean()))
    return [
        PersonalTemplate(
            kind, spread, 0, round(distances[cluster, members].mean()) + _RADIUS_MARGIN, 64, mean
        )
        for cluster, mean in enumerate(means)
        if (members := clusters == cluster).sum() >= min(4, len(strides))
    ]


def _with_biases(
    templates: list[PersonalTemplate], model: Model, strides: Floats, kinds: NDArray[np.int64]
) -> list[PersonalTemplate]:
    """Bias each template whose nearest strides are of its class and still misclassified."""
    corrector, margins = PersonalTemplates(numpy_kernels, model), []
    for stride, kind in zip(strides, kinds, strict=True):
        logits = _logits(model, stride)
        corrector.weigh(array("H", stride.astype(int)), logits, True)
        margins.append(logits[kind] - max(logits[:kind] + logits[kind + 1 :]))
    nearest = np.array([_distances(strides, each.stride) for each in templates]).argmin(axis=0)
    biased = []
    for index, each in enumerate(templates):
        members = (nearest == index) & (kinds == each.kind)
        pure = members.sum() >= max(0.9 * (nearest == index).sum(), MIN_STRIDES)
        if pure and np.mean(np.array(margins)[members] < 0) >= _MIN_ERROR_RATE:
            shortfall = PER_NAT - np.percentile(np.array(margins)[members], 10)
            each = replace(each, bias=int(np.clip(shortfall, 0, _MAX_BIAS)))
        biased.append(each)
    return biased


def decode_personal_templates(model: Model) -> list[PersonalTemplate]:
    """Decode a model's personal templates."""
    rows = np.array(model.own).reshape(-1, personal_kernels.ROW)
    return [
        PersonalTemplate(kind, spread, bias, radius, strides, np.array(stride) / 8)
        for kind, spread, bias, radius, strides, *stride in rows.tolist()
    ]


def personalise(base: Sections, recordings: list[Recording]) -> tuple[Sections, dict[str, int]]:
    """Return the model's sections for this wearer, and how many strides trained each gait."""
    base = {tag: data for tag, data in base.items() if tag != b"ADPT"}
    model = read_model(encode_model(base))
    tracks = [t for r in recordings if r.labels is not None for t in tracks_of(r, model.across)]
    gaits = model.labels[: model.gaits]
    shown = [gait for gait in gaits if any((track.labels == gait).any() for track in tracks)]
    sections = _with_personal_copies(base, tracks, shown)
    model = read_model(encode_model(sections))
    examples = examples_in(tracks, model)
    steady = examples.features[:, FOLLOWS] > 0
    strides, names = examples.features[steady], examples.labels[steady]
    kinds = np.array([gaits.index(name) if name in gaits else len(gaits) for name in names], int)

    counts = np.bincount(kinds, minlength=len(gaits) + 1).tolist()
    for gait in shown:
        if (count := counts[gaits.index(gait)]) < _ENOUGH_STRIDES:
            verdict = (
                "too little data, so it is left as it was" if count < MIN_STRIDES else "little data"
            )
            _log.warning("%s: %s: %d strides. A minute of it is best.", gait, verdict, count)
    taught = [kind for kind, count in enumerate(counts) if count >= MIN_STRIDES]
    if not taught:
        return base, {}
    kept = [each for each in decode_personal_templates(model) if each.kind not in taught]
    fresh = [each for kind in taught for each in _cluster_templates(kind, strides[kinds == kind])]
    model = read_model(encode_model(sections | personal_section(kept + fresh)))
    sections |= personal_section(kept + _with_biases(fresh, model, strides, kinds))
    if b"MEAN" in sections:  # Adaptation then starts from the wearer.
        means = list(np.frombuffer(sections[b"MEAN"], "<u2").reshape(-1, SHAPE) / 8)
        for kind in set(taught) - {len(gaits)}:
            means[kind] = np.median(strides[kinds == kind], axis=0)
        sections |= mean_section(means)
    return sections, {gaits[kind]: counts[kind] for kind in taught if kind < len(gaits)}
