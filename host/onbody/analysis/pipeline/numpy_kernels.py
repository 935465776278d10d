"""These are NumPy twins of the core's kernels, which process a whole block at a time.

Each takes the same arguments and gives the same bits as its namesake in `onbody_core.kernels`,
whose docstring specifies it.
"""

from array import array
from functools import lru_cache
from math import isqrt
from operator import mul

import numpy as np
from numpy.typing import NDArray

from onbody.analysis.pipeline.numpy_detector import WindowScorer as WindowScorer
from onbody.analysis.pipeline.numpy_minutes import sum_samples as sum_samples
from onbody.analysis.pipeline.numpy_repetitions import best_repetition as best_repetition
from onbody.analysis.pipeline.numpy_repetitions import isqrt as _isqrt
from onbody.analysis.pipeline.numpy_speed import harmonic as harmonic
from onbody.analysis.pipeline.numpy_steps import lag_differences as lag_differences
from onbody.analysis.pipeline.numpy_steps import smooth_window as smooth_window
from onbody.analysis.pipeline.numpy_steps import stride_likeness as stride_likeness
from onbody_core import kernels as k

# These are too short to gain from NumPy.
viterbi_step, angle, log_distance, adapt_template = (
    k.viterbi_step,
    k.angle,
    k.log_distance,
    k.adapt_template,
)
sum_costs, choose_period, curve_product = k.sum_costs, k.choose_period, k.curve_product
first_moving, first_peak, sum_impact = k.first_moving, k.first_peak, k.sum_impact
log_values = k.log_values

Ints = NDArray[np.int64]
_WIDTH = 76  # The longest copy in a bank.
# For `stride_period`: the samples compared, and where each tangent gives way to the next.
_RECENT = np.arange(-48, 0, 2)
_EARLIER = _RECENT - np.arange(11, 11 + k.LAGS)[:, None]
_TANGENTS = np.array([16, 256, 4096, 65536])


def _u16(buffer: "array[int]") -> NDArray[np.uint16]:
    return np.frombuffer(buffer, np.uint16)


def _u32(buffer: "array[int]") -> NDArray[np.uint32]:
    return np.frombuffer(buffer, np.uint32)


def _edges(count: int, state: "array[int]") -> tuple[Ints, int]:
    """Return where each of the next samples starts and the last ends, and the new remainder."""
    rate, remainder, filled = state[:3]
    ticks = remainder + np.arange(count + 1) * (k.RATE_HZ * 1024000)
    return filled + ticks // rate, int(ticks[-1]) % rate


def resample(
    samples: "array[int]", first: int, last: int, out: "array[int]", at: int, state: "array[int]"
) -> int:
    if last == first:
        return at
    values = np.frombuffer(samples, np.int16).reshape(-1, 3)[first:last].astype(np.int64) + 0x8000
    edges, remainder = _edges(last - first, state)
    area = np.cumsum(np.vstack([state[3:6], values * np.diff(edges)[:, None]]), axis=0)
    count = int(edges[-1]) >> 10
    cuts = np.arange(1, count + 1) << 10
    inside = np.searchsorted(edges, cuts) - 1
    at_cuts = area[inside] + values[inside] * (cuts - edges[inside])[:, None]
    at_cuts = np.vstack([np.zeros(3, np.int64), at_cuts])
    means = ((np.diff(at_cuts, axis=0) + 2048) >> 12) - 8192 + k.ZERO
    _u16(out)[3 * at : 3 * (at + count)] = np.clip(means, 1, 4095).ravel()
    _u32(state)[1:6] = [remainder, edges[-1] & 1023, *(area[-1] - at_cuts[-1])]
    return at + count


def search_signal(
    acc: "array[int]",
    first: int,
    last: int,
    signal: "array[int]",
    sums: "array[int]",
    state: "array[int]",
) -> None:
    window = _u16(acc).reshape(-1, 3)[first - k.GRAVITY_WINDOW : last].astype(np.int64)
    totals = np.array(state[:3]) + np.cumsum(
        window[k.GRAVITY_WINDOW :] - window[: -k.GRAVITY_WINDOW], axis=0
    )
    up = (totals >> 4) - 4 * k.ZERO
    now = window[k.GRAVITY_WINDOW - k.DELAY + 1 : 1 - k.DELAY] - k.ZERO
    along = (now * up).sum(axis=1) // (_isqrt((up * up).sum(axis=1)) + 1)
    across = _isqrt((now * now).sum(axis=1) - along * along)
    raw = np.clip(along - ((across * state[5]) >> 2) + 1024 - 250, 0, 2047)
    raw = np.concatenate([state[3:5], raw])
    smooth = (raw[:-2] + 2 * raw[1:-1] + raw[2:] + 2) >> 2
    first, last = first - k.DELAY, last - k.DELAY
    _u16(signal)[first:last] = smooth
    pairs = _u32(sums).reshape(-1, 2)
    running = np.cumsum(np.stack([smooth, smooth * smooth], axis=1), axis=0)
    pairs[first + 1 : last + 1] = (pairs[first] + running) & k.SUM_MASK
    _u32(state)[:5] = [*totals[-1], *raw[-2:]]


@lru_cache(maxsize=8)
def _unpack_bank(bank: bytes, rows: bytes) -> tuple[NDArray[np.float64], Ints]:
    """Return every copy as a row of one matrix, aligned at its end, and their lengths."""
    copies = [
        (n, offset + copy * ((n + 3) & 0xFC))
        for n, offset, count in np.frombuffer(rows, np.uint16).reshape(-1, 3).tolist()
        for copy in range(count)
    ]
    matrix = np.zeros((len(copies), _WIDTH))
    for row, (n, offset) in zip(matrix, copies, strict=True):
        row[-n:] = np.frombuffer(bank, np.uint8, n, offset) - 128.0
    return matrix, np.array([n for n, _ in copies])


def correlate_bank(
    bank: bytes,
    _: int,
    signal: "array[int]",
    sums: "array[int]",
    rows: "array[int]",
    query: "array[int]",
) -> int:
    matrix, lengths = _unpack_bank(bank, rows.tobytes())
    lo, hi = lengths.searchsorted((query[k.MIN_LENGTH], query[k.MAX_LENGTH] + 1))
    if lo >= hi:
        return 0
    n = lengths[lo:hi]
    firsts = np.maximum(query[k.FIRST_START] + n, query[k.FIRST_END])
    lasts = np.minimum(query[k.LAST_START] + n, query[k.LAST_END])
    first, last = int(firsts[0]), int(lasts[-1])
    if first > last:
        return 0
    ends = np.arange(first, last + 1)
    ahead = ends - firsts[:, None]
    on_step = ahead % (query[k.STEP] << (n >= 36))[:, None] == 0
    copy, column = np.nonzero((ahead >= 0) & (ends <= lasts[:, None]) & on_step)
    if not len(copy):
        return 0

    # Products and their sums are far below 2**53, so floating point is exact here.
    windows = _u16(signal).take(ends + np.arange(-_WIDTH, 0)[:, None], mode="clip")
    dots = (matrix[lo:hi] @ windows)[copy, column].astype(np.int64)
    n, end = n[copy], ends[column]
    pairs = _u32(sums).reshape(-1, 2)
    total, squares = ((pairs[end] - pairs[end - n]) & k.SUM_MASK).astype(np.int64).T
    energy = squares - total * total // n
    moving = energy >= n * query[k.MIN_VARIANCE]
    halvings = np.maximum((np.frexp(energy)[1] - 13) >> 1, 0)
    score = (np.maximum(dots, 0) >> halvings) ** 2 // np.maximum(energy >> 2 * halvings, 1)
    rank = score - query[k.LENGTH_PENALTY] * (
        np.abs(n - query[k.EXPECTED]) * 64 // query[k.EXPECTED]
    )
    rank[~moving] = -1
    top = int(rank.max())
    if top <= query[k.RANK]:
        return 0
    # Among equals, the specification keeps the shortest, then the earliest, then the best copy.
    i = min(np.flatnonzero(rank == top), key=lambda i: (n[i], end[i], -dots[i]))
    _u32(query)[k.RANK : k.COPY + 1] = top, score[i], end[i], n[i], lo + copy[i]
    return 1


def repeat_lag(signal: "array[int]", last_end: int, end: int, limit: int, work: object) -> int:
    last = _u16(signal)[last_end - 20 : last_end].astype(np.int64)
    mean = int(last.sum()) // 20
    near = _u16(signal)[end - 24 : min(end + 4, limit)].astype(np.int64)
    dots = np.correlate(near - mean, last - mean)
    best = int(dots[1:-1].argmax()) + 1
    before, top, after = dots[best - 1 : best + 2].tolist()
    curvature, slope = 2 * top - before - after, after - before
    if curvature <= abs(slope):
        return 4 * (end - last_end)
    return int(
        4 * (end - last_end - 4 + best) + (slope + (curvature >> 2)) // ((curvature >> 1) + 1)
    )


def stride_period(acc: "array[int]", last: int, work: "array[int]") -> int:
    samples = _u16(acc)[3 * (last - 124) : 3 * last].reshape(-1, 3).astype(np.int64)
    changes = samples.take(_EARLIER, axis=0) - samples[_RECENT]
    squares = np.einsum("...i,...i", changes, changes).reshape(k.LAGS, -1)
    tangent = 2 * _TANGENTS.searchsorted(squares, "right")
    difference = np.minimum(((squares >> tangent + 2) + (1 << tangent)).sum(axis=1), 65535)
    total, least, inner = difference.sum(), difference.min(), difference[1:-1]
    dips = (
        (inner <= difference[:-2])
        & (inner <= difference[2:])
        & (k.LAGS * (2 * inner - least) <= total)
    )
    work[k.LAGS] = 400 - 400 * (least + 1) // (total // k.LAGS + 1)
    return int(dips.argmax()) + 12 if work[k.LAGS] > 120 and dips.any() else 0


def move_down(buffer: "array[int]", first: int, count: int) -> None:
    buffer[:count] = buffer[first : first + count]


move_down_sums = move_down


def _unit(vector: list[int]) -> list[int]:
    norm = isqrt(sum(part * part for part in vector))
    return [part * 1024 // (norm + 1) for part in vector]


def time_normalise(
    acc: "array[int]", start: int, n: int, swing: bytes, frame: "array[int]", out: "array[int]"
) -> None:
    at = (np.arange(k.POINTS) * n << 5) // k.POINTS
    samples, index, part = _u16(acc).reshape(-1, 3), start + (at >> 5), (at & 31)[:, None]
    points = (samples[index] * (32 - part) + samples[index + 1] * part) >> 5
    _u16(out)[: 3 * k.POINTS] = points.T.ravel()
    points -= k.ZERO
    up = _unit((points.sum(axis=0) >> 3).tolist())
    moment = ((np.frombuffer(swing, np.uint8).astype(np.int64) - 128) @ points >> 9).tolist()
    vertical = sum(a * b for a, b in zip(moment, up, strict=True)) >> 10
    forward = _unit([a - (vertical * b >> 10) for a, b in zip(moment, up, strict=True)])
    frame[:6] = array("I", [part + 2048 for part in up + forward])


def project(
    points: "array[int]", frame: "array[int]", first: int, offset: int, out: "array[int]", at: int
) -> None:
    vector = np.array(frame[first : first + 3], np.int64) - 2048
    values = vector @ _u16(points)[: 3 * k.POINTS].reshape(3, -1) - k.ZERO * vector.sum()
    clamped = np.minimum(np.maximum((values >> 11) - offset, -1023), 1023)
    _u16(out)[at : at + k.POINTS] = clamped + k.FEATURE_ZERO


def log_jerk(acc: "array[int]", start: int, n: int, out: "array[int]", at: int) -> None:
    samples = _u16(acc)[3 * start : 3 * (start + n + 1)].astype(np.int64)
    edges = np.arange(k.JERK_PARTS + 1) * n // k.JERK_PARTS
    totals = np.add.reduceat((samples[3:] - samples[:-3]) ** 2, 3 * edges[:-1])
    totals = totals // (edges[1:] - edges[:-1]) + 64
    halvings = np.frexp(totals)[1] - 6
    _u16(out)[at : at + k.JERK_PARTS] = 32 * halvings + (totals >> halvings)


def dense(
    weights: bytes, _: int, inputs: "array[int]", layer: "array[int]", out: "array[int]"
) -> None:
    n, units, shift, ceiling = layer[:4]
    matrix = np.frombuffer(weights, np.uint8).reshape(units, n).astype(np.int64) - 128
    sums = matrix @ _u16(inputs)[:n] + _u32(layer)[4:] - (1 << 28)
    _u16(out)[:units] = (sums >> shift).clip(0, ceiling)


def direction(acc: "array[int]", first: int, n: int, out: "array[int]", at: int) -> None:
    # Slices beat NumPy on so few samples.
    means, deviance = [], 0
    for axis in range(3):
        values = acc[first + axis : first + 3 * n : 3]
        total = sum(values)
        fine = 4 * total // n
        mean = (fine + 2) >> 2
        deviance += sum(map(mul, values, values)) - mean * (2 * total - n * mean)
        means.append(fine - 8192)
    size = isqrt(sum(map(mul, means, means)))
    for axis, mean in enumerate(means):
        out[at + axis] = ((mean << 10) + ((size + 1) >> 1)) // (size + 1) + 2048
    out[at + 3], out[at + 4] = size, isqrt(deviance // n << 4)


def peak_magnitudes(
    samples: "array[int]", first: int, last: int, peaks: "array[int]", at: int, state: "array[int]"
) -> None:
    if last == first:
        return
    values = np.frombuffer(samples, np.int16).reshape(-1, 3)[first:last].astype(np.int64) >> 2
    squares = (values * values).sum(axis=1)
    edges = _edges(last - first, state)[0]
    count = int(edges[-1]) >> 10
    starts = np.searchsorted(edges[:-1], np.arange(count + 2) << 10)
    tops = np.maximum.reduceat(np.r_[squares, 0], starts)[:-1]
    # An output in which no sample starts is filled by the one before, unless it is still open.
    empty = starts[1:] == starts[:-1]
    tops[empty] = squares[starts[:-1][empty] - 1]
    if empty[-1]:
        tops[-1] = 0
    tops[0] = max(tops[0], state[6])
    _u16(peaks)[at : at + count] = _isqrt(tops[:-1]) << 2
    state[6] = int(tops[-1])


def argmax(peaks: "array[int]", first: int, last: int) -> int:
    window = peaks[first:last]
    return first + window.index(max(window))


def lengths(acc: "array[int]", first: int, n: int, out: "array[int]") -> None:
    samples = _u16(acc)[first - 3 : first + 3 * n].reshape(-1, 3).astype(np.int64)
    both = np.stack([samples[1:] - k.ZERO, samples[1:] - samples[:-1]], axis=1)
    _u16(out)[: 2 * n] = _isqrt((both * both).sum(axis=2).ravel()) << 2


def first_movement(acc: "array[int]", first: int, last: int, still: "array[int]") -> int:
    offsets = _u16(acc)[first:last].reshape(-1, 3) - np.array(still, np.int64)
    moved = np.flatnonzero((offsets * offsets).sum(axis=1) > 225)
    return first + 3 * int(moved[0]) if len(moved) else last


def _window(acc: "array[int]", first: int) -> Ints:
    return _u16(acc)[3 * first : 3 * (first + k.WINDOW_SAMPLES)].reshape(-1, 3).astype(np.int64)


def project_window(acc: "array[int]", first: int, axis: "array[int]", out: "array[int]") -> None:
    given = _u32(axis).astype(np.int64)
    along = ((_window(acc, first) - given[3:]) @ (given[:3] - 1024) + 512) >> 10
    _u16(out)[:] = np.minimum(np.maximum(along, -2047), 2047) + k.MIDDLE


def magnitudes(acc: "array[int]", first: int, out: "array[int]", sums: "array[int]") -> None:
    samples = _window(acc, first)
    _u32(sums)[:] = samples.sum(axis=0)
    sizes = np.sqrt(((samples - k.ZERO) ** 2).sum(axis=1)).astype(np.int64)
    _u16(out)[:] = np.minimum(sizes, 2047) - 250 + k.MIDDLE


def cross_correlate(
    early: "array[int]", late: "array[int]", lags: "array[int]", out: "array[int]"
) -> None:
    one, other = (np.subtract(_u16(each), k.MIDDLE, dtype=np.int64) for each in (early, late))
    for i, lag in enumerate(range(lags[0], lags[0] + lags[1])):
        out[i] = (
            int(one[: k.WINDOW_SAMPLES - lag].dot(other[lag:])) // (k.WINDOW_SAMPLES - lag)
            + k.NO_SUM
        )


def jerk_energy(acc: "array[int]", first: int, out: "array[int]") -> None:
    changes = (np.diff(_window(acc, first), axis=0) ** 2).sum(axis=1)
    totals = np.convolve(changes, (1, 1, 1, 1), "valid")
    _u16(out)[:] = np.minimum(totals >> 4, 65535)[
        (np.arange(k.WINDOW_SAMPLES) - 2).clip(0, k.WINDOW_SAMPLES - 5)
    ]
