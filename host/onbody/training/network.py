"""Training the network that names strides."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray
from sklearn.neural_network import MLPClassifier

from onbody import numpy_kernels
from onbody.encode import PER_NAT, Ints, Layer, Network
from onbody.training import layers
from onbody.training.bank import quantise
from onbody.training.leaning import Leaning
from onbody.training.templates import Floats
from onbody.training.tracks import Found, Track
from onbody_core.describer import Describer
from onbody_core.kernels import FEATURES, POINTS
from onbody_core.motion import HISTORY

Survey = list[tuple[Track, list[Found]]]

_HIDDEN = 24
_ALPHA = 0.1
_MIX = (-0.3, 0.5)
_SLIP = 0.04  # As a share of the stride.
_EVEN = 0.7
_NOISE = 0.3  # Added to the inputs, as a share of their spread.
_SWITCH, _CAP = 2.75, 6.0
_PURE = 0.8  # The share of a stride that must carry one label for it to teach.


def _learn_swing(survey: Survey) -> Ints:
    """The curve that level acceleration follows most closely, in whichever direction."""
    moments = np.zeros((POINTS, POINTS))
    for track, strides in survey:
        spans = np.array([(each.start, each.length) for each in strides], int).reshape(-1, 2)
        points = track.acc[spans[:, :1] + np.arange(POINTS) * spans[:, 1:] // POINTS]
        up = points.sum(axis=1, keepdims=True)
        up /= np.linalg.norm(up, axis=2, keepdims=True) + 1e-9
        level = points - (points * up).sum(axis=2, keepdims=True) * up
        level /= np.linalg.norm(level, axis=(1, 2), keepdims=True) + 1e-9
        moments += np.einsum("sia,sja->ij", level, level)
    curve = np.linalg.eigh(moments)[1][:, -1]
    return quantise(curve * np.sign(curve[np.abs(curve).argmax()]))


def _examples(
    survey: Survey, labels: list[str], swing: Ints, random: np.random.Generator
) -> tuple[Floats, NDArray[np.int64], list[tuple[str, str]]]:
    describer = Describer(numpy_kernels, (swing + 128).astype(np.uint8).tobytes(), FEATURES)
    rows, classes, groups = [], [], []
    for track, strides in survey:
        for stride in strides:
            start, length = stride.start, stride.length
            names = Counter(
                name if name in labels or not name else None
                for name in track.labels[start : start + length]
            )
            name, count = names.most_common(1)[0]
            if name == "" or count < _PURE * length:
                continue
            # On someone else, the finder may cut the same stride a little earlier or later.
            start += round(length * random.normal(0, _SLIP))
            start = min(max(start, 0), len(track.labels) - length)
            describer.describe(
                track.motion.acc, HISTORY + start, length, stride.score, stride.follows
            )
            rows.append(describer.values.tolist())
            classes.append(len(labels) if name is None else labels.index(name))
            groups.append((track.subject, track.labels[start + length // 2]))
    return np.array(rows, float).reshape(-1, FEATURES), np.array(classes, np.int64), groups


def learn_network(survey: Survey, labels: list[str], leaning: Leaning, seed: int) -> Network:
    swing = _learn_swing(survey)
    random = np.random.default_rng(seed)
    features, classes, groups = _examples(survey, labels, swing, random)

    mean = features.mean(axis=0)
    spread = np.full(FEATURES, 64.0)
    spread[: 2 * POINTS] = 0.8 * features[:, : 2 * POINTS].std(axis=0).mean()
    # Mostly even out how much each subject did of each activity.
    sizes = Counter(groups)
    chance = np.array([sizes[group] ** -_EVEN for group in groups])
    chance /= chance.sum()
    count = max(len(classes), layers.MIN_EXAMPLES)
    standard = (features - mean) / spread

    def draw() -> tuple[Floats, Ints]:
        picks = random.choice(len(classes), count, p=chance)
        picks = picks[np.argsort(classes[picks], kind="stable")]
        inputs, targets = standard[picks], classes[picks]
        # Strides part of the way to someone else's stand in for the people that training lacks.
        partners = np.lexsort((random.random(count), targets))
        share = random.uniform(*_MIX, (count, 1))
        inputs += share * (inputs[partners] - inputs)
        inputs += random.normal(0, _NOISE, inputs.shape)
        # Shuffled strides are no strides. They also ensure that "no stride" has examples.
        shuffled = features[random.choice(len(classes), count // 20)]
        points = shuffled[:, : 2 * POINTS].reshape(-1, 2, POINTS)
        shuffled[:, : 2 * POINTS] = random.permuted(points, axis=2).reshape(-1, 2 * POINTS)
        inputs = np.vstack([inputs, (shuffled - mean) / spread])
        return inputs, np.r_[targets, np.full(len(shuffled), len(labels))]

    mlp = layers.fit(draw, _HIDDEN, _ALPHA, seed)
    spread[-1] = np.inf  # The padding feature gets no weight.
    return Network(
        swing,
        [layers.hidden_layer(mlp, mean, spread), _output_layer(mlp, labels, leaning)],
        round(_SWITCH * PER_NAT),
        round(_CAP * PER_NAT),
    )


def _output_layer(mlp: MLPClassifier, labels: list[str], leaning: Leaning) -> Layer:
    classes = len(labels) + 1
    weights, intercepts = np.zeros((classes, _HIDDEN)), np.full(classes, -100.0)
    if len(mlp.classes_) == 2:  # scikit-learn then keeps one output, the second's lead.
        intercepts[mlp.classes_[0]] = 0
    known = mlp.classes_[-len(mlp.intercepts_[1]) :]
    weights[known], intercepts[known] = mlp.coefs_[1].T, mlp.intercepts_[1]
    intercepts[-1] -= leaning.to_stride
    if "walk" in labels:
        intercepts[labels.index("walk")] += leaning.to_walk
    return layers.output_layer(weights, intercepts)
