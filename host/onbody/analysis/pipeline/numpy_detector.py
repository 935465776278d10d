"""This is the NumPy twin of the core's `WindowScorer`. It gives the same bits for many windows."""

from array import array
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from onbody.analysis.pipeline.numpy_repetitions import isqrt
from onbody_core import detector_kernels as k
from onbody_core.detector import STILL_VARIANCE

Ints = NDArray[np.int64]
_STILL_COSTS = (0, k.MAX_COST, k.MAX_COST, k.MAX_COST, 0, 0, 0)
_LAGS = np.arange(k.PAIR_LAGS)


def _dot(one: NDArray[Any], other: NDArray[Any]) -> Ints:
    """Return dot products along the last axis."""
    return np.asarray(np.einsum("...i,...i->...", one, other), np.int64)


def _unit(vectors: Ints) -> tuple[Ints, Ints]:
    """Return the directions and lengths that `set_frame` makes."""
    while (large := np.asarray(((vectors + 16384) >> 15).any(axis=1))).any():
        vectors = vectors >> large[:, None]
    lengths = isqrt(_dot(vectors, vectors))
    return (vectors << 10) // (lengths + 1)[:, None], lengths


def _curve(centred: Ints, axis: Ints) -> Ints:
    return np.asarray(((_dot(centred, axis[:, None]) + 512) >> 10).clip(-1023, 1023))


def _curves(centred: Ints, up: Ints) -> Ints:
    """Return each window's curves along up, forward and lateral."""
    (x, y, z), zero = up.T, np.zeros(len(up), np.int64)
    one = _unit(
        np.where((abs(x) < 700)[:, None], np.stack([zero, z, -y], 1), np.stack([-z, zero, x], 1))
    )[0]
    two = _unit(np.cross(up, one))[0]
    p, q = _curve(centred, one), _curve(centred, two)
    cos, sin, _ = _unit(np.stack([_dot(p, p) - _dot(q, q), 2 * _dot(p, q), zero], axis=1))[0].T
    cos, sin = np.where(cos > 0, 1024 + cos, sin), np.where(cos > 0, sin, 1024 - cos)
    forward = _unit(cos[:, None] * one + sin[:, None] * two)[0]
    axes = up, forward, _unit(np.cross(up, forward))[0]
    return np.stack([_curve(centred, axis) for axis in axes], axis=1)


def _lag_features(lags: Ints) -> Ints:
    """Return what `autocorrelate` and then `describe_period` make of the autocorrelations."""
    negative = (lags < k.SIGNED) | (_LAGS == k.PAIR_LAGS - 1)
    crossing = negative.argmax(axis=2)
    peaks = np.where(_LAGS >= crossing[..., None], lags - _LAGS, 0)
    peak_lag = np.where(peaks.max(axis=2) > 256, peaks.argmax(axis=2), 0)
    of_peak = 8 * crossing, peaks.max(axis=2).clip(256), 8 * peak_lag, lags[..., :20].min(axis=2)
    each_axis = np.concatenate([lags[..., [0, 1, 2, 4]], np.stack(of_peak, axis=2)], axis=2)
    period = 7 + (lags.sum(axis=1) - 2 * _LAGS)[:, 7:].argmax(axis=1)
    rows = np.arange(len(lags))
    halves = (lags[rows, :, period >> 1] + lags[rows, :, (period + 1) >> 1]) >> 1
    return np.asarray(np.c_[each_axis.reshape(-1, 24), 8 * period, lags[rows, :, period], halves])


def _log(powers: Ints) -> Ints:
    shifts = np.frexp(powers + 64)[1].astype(np.int64) - 6
    return np.asarray(32 * shifts + ((powers + 64) >> shifts) - 64)


def window_features(acc: NDArray[np.uint16]) -> tuple[NDArray[np.bool_], Ints]:
    """Return which windows move, and those ones' features. `acc` is whole blocks of samples."""
    blocks = acc.reshape(-1, k.BLOCK, 3).astype(np.int64) - 2048
    block_means = (blocks.sum(axis=1) + 8) >> 4
    deviations = (blocks - block_means[:, None]).reshape(len(blocks), -1)
    envelope = sliding_window_view(_dot(deviations, deviations), k.BLOCKS)
    means = sliding_window_view(block_means, k.BLOCKS, axis=0)
    mean = (means.sum(axis=2) + 2) // k.BLOCKS
    between = ((means - mean[..., None]) ** 2).sum(axis=(1, 2))
    total = ((envelope >> 4).sum(axis=1) + between) // k.BLOCKS
    moving = total >= STILL_VARIANCE
    features = np.zeros((moving.sum(), k.WINDOW_FEATURES), np.int64)
    if not moving.any():
        return moving, features
    means, mean = means[moving], mean[moving]
    rows = k.BLOCK * np.flatnonzero(moving)[:, None] + np.arange(k.WINDOW)
    up, gravity = _unit(mean)
    curves = _curves(blocks.reshape(-1, 3)[rows] - mean[:, None], up)
    variances = _dot(curves, curves) // 5
    gains = 32768 // isqrt((variances >> 4) + 4)
    lead = _dot(curves[:, 0, :-2], curves[:, 1, 2:]) - _dot(curves[:, 0, 2:], curves[:, 1, :-2])
    gains[lead < 0, 1] *= -1
    z = ((curves * gains[..., None] + 512) >> 10).clip(-127, 127).astype(np.int32)

    steps, cubes = np.diff(z), _dot(z * z, z)
    tilting = (means[..., :2].sum(axis=2) - means[..., 3:].sum(axis=2)) >> 1
    powers = variances, _dot(steps, steps) >> 4, total[moving] << 4, envelope[moving]
    features[:, : k.POWERS] = _log(np.c_[(*powers, _dot(tilting, tilting) << 4)])
    features[:, k.ENVELOPE : k.POWERS] += 1024 - features[:, k.TOTAL, None]

    cubes[:, 2] = abs(cubes[:, 2])
    extremes = z.max(axis=2).clip(0), (-z.min(axis=2)).clip(0)
    shapes = np.stack([(cubes >> 15) + k.SIGNED, abs(z).sum(axis=2) >> 4, *extremes], axis=2)
    features[:, k.SHAPE_FEATURES : k.LAG_FEATURES] = shapes.reshape(-1, 12)[:, :10]

    pairs = z[..., ::2] + z[..., 1::2]
    products = np.stack([_dot(pairs[..., : k.PAIRS - lag], pairs[..., lag:]) for lag in _LAGS], 2)
    lags = products // (32 * (k.PAIRS - _LAGS)) + k.SIGNED
    features[:, k.LAG_FEATURES : k.CROSS_FEATURES] = _lag_features(lags)
    for lag in range(-3, 4):
        first, last = max(-lag, 0), k.PAIRS - max(lag, 0)
        product = _dot(pairs[:, 0, first:last], pairs[:, 1, first + lag : last + lag])
        features[:, k.CROSS_FEATURES + 3 + lag] = product // (32 * (last - first)) + k.SIGNED
    features[:, k.GRAVITY_FEATURE] = gravity.clip(max=400)
    return moving, features


def window_logits(features: Ints, layers: list[tuple[bytes, "array[int]"]]) -> Ints:
    """Run each row through the layers, as `dense` does. Doubles hold these integers exactly."""
    for weights, layer in layers:
        inputs, units, shift, ceiling = layer[:4]
        matrix = np.frombuffer(weights, np.uint8).reshape(units, inputs) - 128.0
        sums = (features @ matrix.T).astype(np.int64) + np.array(layer[4:]) - (1 << 28)
        features = (sums >> shift).clip(0, ceiling)
    return features


class WindowScorer:
    """Scores all the windows of a block at once."""

    def __init__(self, _kernels: object, layers: list[tuple[bytes, "array[int]"]]) -> None:
        self._layers = layers

    def score(
        self, acc: "array[int]", first: int, count: int, costs: "array[int]", block: int
    ) -> int:
        last = first + k.BLOCK * (count + k.BLOCKS - 1)
        moving, features = window_features(np.frombuffer(acc, np.uint16)[3 * first : 3 * last])
        groups = np.split(window_logits(features, self._layers), [k.ACTIVITIES], axis=1)
        found = np.tile(_STILL_COSTS, (count, 1))
        found[moving] = np.hstack([g.max(axis=1, keepdims=True) - g for g in groups])
        ring = np.frombuffer(costs, np.uint16).reshape(-1, k.COSTS)
        ring[(block + np.arange(count)) % len(ring)] = found.clip(max=k.MAX_COST)
        return len(features)
