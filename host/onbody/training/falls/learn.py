"""Learn the fall rule's two multilayer perceptrons (MLPs).

1. Weigh the labs alike, and within each the falls against the other trials. Add daily life by the
   hour, and simulated handling of the sensor.
2. Fit an MLP to the bags of whole impacts. It also picks which impact was each fall.
3. Fit a second to those impacts, and the negatives, as they look when they are cut short.
4. Quantise both.

Looking for an impact and then at posture follows E. Cippitelli and colleagues' work on fusing a
Kinect with a worn accelerometer. Here there is no camera, the trigger is 1.4 g and not 3 g, and the
MLP replaces their fixed test of tilt.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from onbody.arrays import Floats
from onbody.errors import OnbodyError
from onbody.models.encode import FallClassifier, Layer
from onbody.recordings.recording import Recording
from onbody.simulation.handling import generate_handling
from onbody.sites import family
from onbody.training import mlp
from onbody.training.falls.bags import fit_bags, logits_of
from onbody.training.falls.examples import Impacts, Lab, collect, fall_count, joined
from onbody.training.tracks import sources_of
from onbody_core import falls_physical as physical
from onbody_core.model import FALL_FEATURES

_MIN_BAGS = 10
_FULL_LAB = 200  # A lab with fewer falls than this weighs less than one with more.
_DAILY_BAGS = 300  # So many bags of daily life weigh as much as a lab's falls.
_HANDLINGS, _HANDLING_WEIGHT = 1000, 0.05
_MIN_SPREAD = 16
_CUT_BIAS = -1.0  # In log odds. Most gaps come in no fall, and less is known of the impact.


@dataclass(frozen=True)
class FallHyperparameters:
    """Sets how a site's rule is learned. Biases and margins are in log odds."""

    features: tuple[int, ...] = tuple(range(FALL_FEATURES))
    units: int = 8
    alpha: float = 0.002
    negative_weight: float = 2.0
    daily_weight: float = 1.0
    bias: float = -1.0
    rest_margin: float = 1.5


# The trunk's few: the tilts after the impact, the movement before, in and after it, and the drop.
# With more, a model learns one lab's way of acting a fall.
_TRUNK_FEATURES = (
    *(physical.KNOWN, 4 * 6, 4 * 7, 4 * 8, 3, physical.IMPACT_SPREAD, 4 * 8 + 3),
    *(physical.PEAK, physical.SPEED, physical.IMPULSE),
)
HYPERPARAMETERS = {
    "waist": FallHyperparameters(_TRUNK_FEATURES),
    "wrist": FallHyperparameters(alpha=0.004, daily_weight=6, rest_margin=2.5),
}


@cache
def _handling(seed: int) -> Impacts:
    impacts = collect([generate_handling(seed + i) for i in range(_HANDLINGS)], seed).impacts
    return replace(impacts, weights=impacts.weights * _HANDLING_WEIGHT / _DAILY_BAGS)


def _weighed(lab: Lab, chosen: FallHyperparameters) -> Impacts:
    falls = sum(count for _, count in lab.trials)
    others = max(sum(not count for _, count in lab.trials), falls // 2, 1)
    share = min(falls / _FULL_LAB, 1) ** 2
    each: Floats | float = chosen.daily_weight / _DAILY_BAGS
    if falls:
        each = share * np.where(lab.impacts.falls, 1 / falls, chosen.negative_weight / others)
    return replace(lab.impacts, weights=lab.impacts.weights * each)


def _bag_count(impacts: Impacts, falls: bool) -> int:
    return len(np.unique(impacts.bags[impacts.falls == falls]))


def _fit(
    impacts: Impacts, chosen: FallHyperparameters, bias: float, seed: int
) -> tuple[list[Layer], Floats]:
    """Return an MLP's quantised layers, and its logit for each impact."""
    features = impacts.features.astype(float)
    mean = features[impacts.falls].mean(axis=0)
    spread = np.maximum(features[impacts.falls].std(axis=0), _MIN_SPREAD)
    inputs = ((features - mean) / spread)[:, chosen.features]
    starts = np.unique(impacts.bags, return_index=True)[1]
    weights = impacts.weights / (2 * impacts.weights[starts] @ impacts.falls[starts])
    fitted = fit_bags(
        inputs, impacts.bags, impacts.falls, weights, chosen.units, chosen.alpha, seed
    )
    logits = logits_of(fitted, inputs)
    fitted.coefs_[0] = np.eye(FALL_FEATURES)[:, chosen.features] @ fitted.coefs_[0]
    output = mlp.output_layer(fitted.coefs_[1].T, fitted.intercepts_[1] + bias)
    return [mlp.hidden_layer(fitted, mean, spread), output], logits


def fit_falls(labs: Sequence[Lab], site: str, seed: int) -> FallClassifier | None:
    """Return the quantised classifier, or None if there are too few falls or other impacts."""
    chosen = HYPERPARAMETERS.get(family(site), FallHyperparameters())
    impacts = joined([_weighed(lab, chosen) for lab in labs])
    gentle = sum(not count for lab in labs for _, count in lab.trials)  # They may have no impact.
    others = max(_bag_count(impacts, False), gentle)
    if min(_bag_count(impacts.where(~impacts.cut), True), others) < _MIN_BAGS:
        return None
    impacts = joined([impacts, _handling(seed)])
    whole = impacts.where(~impacts.cut)
    layers, logits = _fit(whole, chosen, chosen.bias, seed)
    starts, bags = np.unique(whole.bags, return_index=True, return_inverse=True)[1:]
    picked = whole.moments[whole.falls & (logits == np.maximum.reduceat(logits, starts)[bags])]
    cut = impacts.where(impacts.cut & (~impacts.falls | np.isin(impacts.moments, picked)))
    if not cut.falls.any():
        return None
    cut_layers, _ = _fit(cut, chosen, chosen.bias + _CUT_BIAS, seed)
    return FallClassifier(layers, cut_layers, chosen.rest_margin)


def learn_fall_classifier(recordings: list[Recording], site: str, seed: int) -> FallClassifier:
    """Return one lab's classifier. Raise OnbodyError with too few falls or other impacts."""
    enough = sum(fall_count(each) or 0 for each in recordings) >= _MIN_BAGS
    if enough and (classifier := fit_falls([collect(recordings, seed)], site, seed)):
        return classifier
    raise OnbodyError(
        f"{sources_of(recordings)}: too little to learn falls from. Give at least "
        f"{_MIN_BAGS} falls, and brisk daily activity in recordings marked '# falls: 0'."
    )
