"""This is the NumPy twin of `onbody_core.minutes_kernels`."""

from array import array

import numpy as np


def sum_samples(samples: "array[int]", first: int, last: int, sums: "array[int]") -> None:
    if last == first:
        return
    values = np.frombuffer(samples, np.int16)[3 * first : 3 * last].reshape(-1, 3)
    x, y, z = (values.T >> 1).astype(np.int64)
    roots = np.sqrt(x * x + y * y + z * z).astype(np.int64)
    sums[8] += int((2 * roots[roots >= 500] - 999).sum())
    steps = np.abs(x[1:] - x[:-1]) + np.abs(y[1:] - y[:-1]) + np.abs(z[1:] - z[:-1])
    step = 0
    for axis, own in enumerate((x, y, z)):
        step += abs(int(own[0]) + 16384 - sums[3 + axis])
        sums[axis] += int(own.sum()) + 16384 * len(own)
        sums[3 + axis] = int(own[-1]) + 16384
    sums[6] += step + int(steps.sum())
    if sums[7] > 1:
        sums[7] = int(steps[steps > 0].min(initial=min(step or sums[7], sums[7])))
