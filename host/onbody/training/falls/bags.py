"""Fit a multilayer perceptron (MLP) to bags of examples, by multiple-instance learning.

A bag's logit is a soft maximum of its examples', as an alarm needs only one impact to pass. L-BFGS
minimises the bags' weighted log loss with an L2 penalty. scikit-learn has no such loss.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.neural_network import MLPClassifier
from threadpoolctl import threadpool_limits

from onbody.arrays import Floats
from onbody.models.encode import Ints

_SHARPNESS = 2.0  # Of the soft maximum.
_ITERATIONS = (25, 100)  # On all the examples, then on those that still matter.
_OUTRANKED, _SETTLED = 4.0, -8.0  # Logits: under the bag's greatest, and of a negative.


def _unpack(values: Floats, inputs: int) -> tuple[Floats, Floats, Floats, float]:
    """Return the hidden layer's weights and biases, then the output's."""
    rows = values[:-1].reshape(inputs + 2, -1)
    return rows[:inputs], rows[inputs], rows[inputs + 1], float(values[-1])


def _loss(
    values: Floats,
    inputs: Floats,
    bags: Ints,
    targets: NDArray[np.bool_],
    weights: Floats,
    alpha: float,
) -> tuple[float, Floats]:
    """Return the loss and its gradient. `targets` and `weights` are by bag, from bag 0 on."""
    first, bias, second, last = _unpack(values.astype(inputs.dtype), inputs.shape[1])
    starts = np.flatnonzero(np.diff(bags, prepend=-1))
    hidden = np.maximum(inputs @ first + bias, 0)
    logits = hidden @ second + last
    top = np.maximum.reduceat(logits, starts)
    shares = np.exp(_SHARPNESS * (logits - top[bags]))
    totals = np.add.reduceat(shares, starts)
    pooled = top + np.log(totals) / _SHARPNESS
    loss = weights @ (np.logaddexp(0, pooled) - targets * pooled)
    loss += alpha * ((first**2).sum() + (second**2).sum())
    slopes = ((weights * (expit(pooled) - targets) / totals)[bags] * shares).astype(inputs.dtype)
    back = slopes[:, None] * second * (hidden > 0)
    rows = [
        inputs.T @ back + 2 * alpha * first,
        back.sum(0),
        hidden.T @ slopes + 2 * alpha * second,
    ]
    return float(loss), np.append(np.vstack(rows), slopes.sum()).astype(float)


def logits_of(mlp: MLPClassifier, inputs: Floats) -> Floats:
    """Return the MLP's log odds for each row."""
    hidden = np.maximum(inputs @ mlp.coefs_[0] + mlp.intercepts_[0], 0)
    return np.asarray(hidden @ mlp.coefs_[1][:, 0] + mlp.intercepts_[1][0])


def fit_bags(
    inputs: Floats,
    bags: Ints,
    targets: NDArray[np.bool_],
    weights: Floats,
    units: int,
    alpha: float,
    seed: int,
) -> MLPClassifier:
    """Return the fitted MLP. Each row has its bag's number, in order, and its target and weight."""
    values = np.random.default_rng(seed).normal(0, 0.1, (inputs.shape[1] + 2) * units + 1)
    mlp, inputs = MLPClassifier((units,)), inputs.astype(np.float32)
    for iterations in _ITERATIONS:
        _, starts, bags = np.unique(bags, return_index=True, return_inverse=True)
        given = (inputs, bags, targets[starts], weights[starts], alpha)
        with threadpool_limits(1):
            options = {"maxiter": iterations}
            values = minimize(_loss, values, given, "L-BFGS-B", jac=True, options=options).x
        first, bias, second, last = _unpack(values, inputs.shape[1])
        mlp.coefs_, mlp.intercepts_ = [first, second[:, None]], [bias, np.array([last])]
        logits = logits_of(mlp, inputs)
        kept = logits > np.maximum.reduceat(logits, starts)[bags] - _OUTRANKED
        kept &= targets | (logits > _SETTLED)
        inputs, bags, targets, weights = inputs[kept], bags[kept], targets[kept], weights[kept]
    return mlp
