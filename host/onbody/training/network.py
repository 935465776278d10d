"""Training the network that names strides, and turning it into integers."""

import warnings
from collections import Counter

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from threadpoolctl import threadpool_limits

from onbody import numpy_kernels
from onbody.training.bank import quantise
from onbody.training.encode import Ints, Layer, Network
from onbody.training.templates import Floats
from onbody.training.tracks import Found, Track
from onbody_core.compat import zeros
from onbody_core.kernels import FEATURES, LOGIT_ZERO, POINTS
from onbody_core.motion import HISTORY
from onbody_core.namer import add_timing

Survey = list[tuple[Track, list[Found]]]

_HIDDEN = 24
_ALPHA = 0.1
_NOISE = 0.3  # Added to the inputs, as a share of their spread.
_EPOCHS = 30
_MIN_UPDATES = 3000
_BATCH = 256
_PER_NAT = 64  # Logits and costs are in 64ths of a natural logarithm.
_SWITCH, _CAP = 1.75, 6.0
# An impaired stride is unlike those in training too, so "no stride" must win by this much.
_BENEFIT_OF_DOUBT = 2.0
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
    survey: Survey, labels: list[str], swing: Ints
) -> tuple[Floats, NDArray[np.int64], list[str]]:
    stored = (swing + 128).astype(np.uint8).tobytes()
    work, features = zeros("I", 6), zeros("H", FEATURES)
    rows, classes, subjects = [], [], []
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
            numpy_kernels.describe(
                track.motion.acc, HISTORY + start, length, stored, work, features
            )
            add_timing(features, length, stride.score, stride.follows)
            rows.append(features.tolist())
            classes.append(len(labels) if name is None else labels.index(name))
            subjects.append(track.subject)
    return np.array(rows, float).reshape(-1, FEATURES), np.array(classes, np.int64), subjects


def _to_layer(weights: Floats, biases: Floats, per_unit: Floats, zero: int) -> tuple[Layer, Floats]:
    """Integers for `weights @ x + biases`, and how many of them make 1 at each output."""
    shift = int(np.clip(np.log2(127 / np.abs(weights * per_unit[:, None]).max()), 0, 12))
    scale = per_unit * 2.0**shift
    rounded = np.rint(weights * scale[:, None]).clip(-127, 127).astype(np.int64)
    offsets = np.rint(biases * scale).astype(np.int64) + (zero << shift) + (1 << shift >> 1)
    return Layer(rounded, offsets, shift), scale


def learn_network(survey: Survey, labels: list[str], seed: int) -> Network:
    swing = _learn_swing(survey)
    features, classes, subjects = _examples(survey, labels, swing)
    random = np.random.default_rng(seed)

    mean = features.mean(axis=0)
    spread = np.full(FEATURES, features[:, : 3 * POINTS].std(axis=0).mean())
    spread[3 * POINTS :] = 64
    # Even out the subjects and, by half, the classes.
    pairs = Counter(zip(subjects, classes.tolist(), strict=True))
    chance = np.array(
        [pairs[pair] ** -0.5 for pair in zip(subjects, classes.tolist(), strict=True)]
    )
    count = max(len(classes), _MIN_UPDATES * _BATCH // _EPOCHS)
    picks = random.choice(len(classes), count, p=chance / chance.sum())
    inputs = (features[picks] - mean) / spread
    inputs += random.normal(0, _NOISE, inputs.shape)
    targets = classes[picks]
    # Shuffled strides are no strides. They also ensure that "no stride" has examples.
    shuffled = (features[random.choice(len(classes), count // 20)]).copy()
    shuffled[:, : 3 * POINTS] = random.permuted(
        shuffled[:, : 3 * POINTS].reshape(-1, 3, POINTS), axis=2
    ).reshape(-1, 3 * POINTS)
    inputs = np.vstack([inputs, (shuffled - mean) / spread])
    targets = np.r_[targets, np.full(len(shuffled), len(labels))]

    mlp = MLPClassifier(
        (_HIDDEN,),
        alpha=_ALPHA,
        batch_size=_BATCH,
        learning_rate_init=0.003,
        max_iter=_EPOCHS,
        random_state=seed,
    )
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", ConvergenceWarning)
        mlp.fit(inputs, targets)
    return Network(
        swing,
        _to_integers(mlp, mean, spread, len(labels) + 1),
        round(_SWITCH * _PER_NAT),
        round(_CAP * _PER_NAT),
    )


def _to_integers(mlp: MLPClassifier, mean: Floats, spread: Floats, classes: int) -> list[Layer]:
    first = mlp.coefs_[0].T / spread
    first[:, -1] = 0  # The padding feature.
    # 64 steps to 1 leaves hidden units room up to 64, far above what strides reach.
    hidden, scale = _to_layer(first, np.zeros(_HIDDEN), np.full(_HIDDEN, 64.0), 0)
    # The mean is taken out with the rounded weights, or their error would grow by it.
    biases = hidden.biases + np.rint(mlp.intercepts_[0] * scale - hidden.weights @ mean)
    hidden = Layer(hidden.weights, biases.astype(np.int64), hidden.shift)

    weights, intercepts = np.zeros((classes, _HIDDEN)), np.full(classes, -100.0)
    if len(mlp.classes_) == 2:  # scikit-learn then keeps one output, the second's lead.
        intercepts[mlp.classes_[0]] = 0
    known = mlp.classes_[-len(mlp.intercepts_[1]) :]
    weights[known], intercepts[known] = mlp.coefs_[1].T / 64, mlp.intercepts_[1]
    intercepts[-1] -= _BENEFIT_OF_DOUBT
    output, _ = _to_layer(weights, intercepts, np.full(classes, float(_PER_NAT)), LOGIT_ZERO)
    return [hidden, output]
