"""These kernels find impacts, by the rules in `onbody_core.kernels`."""

from onbody_core.compat import ptr8, ptr16, ptr32


def peak_magnitudes(samples: ptr16, i: int, last: int, peaks: ptr16, at: int, state: ptr32) -> None:
    """Write the greatest magnitude, in mg, behind each output that `resample` is about to make.

    An impact can be over in a hundredth of a second, which averaging would flatten. A sample counts
    for the output in which it starts, and any that it fills. `state` is the resampler's; only
    its seventh slot is changed, the open output's greatest square, in (4 mg)**2.
    """
    rate = state[0]
    whole = 25_600_000 // rate
    part = 25_600_000 - whole * rate
    remainder = state[1] - rate  # Less the rate, so that its sign says when to carry.
    filled = state[2]
    top = state[6]
    i *= 3
    last *= 3
    while i - last:
        x = (((samples[i] + 0x8000) & 0xFFFF) >> 2) - 8192
        y = (((samples[i + 1] + 0x8000) & 0xFFFF) >> 2) - 8192
        z = (((samples[i + 2] + 0x8000) & 0xFFFF) >> 2) - 8192
        i += 3
        square = x * x + y * y + z * z
        if (top - square) >> 29:
            top = square
        filled += whole
        remainder += part
        if not remainder >> 20:
            remainder -= rate
            filled += 1
        while filled >> 10:
            root = 16383 if top >> 22 else (top >> 9) + 128
            while root * root > top:
                root = (top // root + root) >> 1
            peaks[at] = root << 2
            at += 1
            filled -= 1024
            top = 0
            if filled >> 10:
                top = square
    state[6] = top


def argmax(peaks: ptr16, first: int, last: int) -> int:
    """Return the index of the first greatest of `peaks` from `first` to before `last`."""
    best = first
    for i in range(first, last):
        if peaks[i] > peaks[best]:
            best = i
    return best


def first_peak(peaks: ptr16, i: int, last: int, least: int) -> int:
    """Return the first index from `i` on whose peak is `least` or more, or else `last`."""
    while i - last and (peaks[i] - least) >> 16:
        i += 1
    return i


def lengths(acc: ptr16, i: int, n: int, out: ptr16) -> None:
    """Write two lengths in mg for each of `n` samples: its own, and that of its step from the last.

    The samples start at value `i`, which is 3 or more.
    """
    for at in range(2 * n):
        x = acc[i] - 2048
        y = acc[i + 1] - 2048
        z = acc[i + 2] - 2048
        if at & 1:
            x -= acc[i - 3] - 2048
            y -= acc[i - 2] - 2048
            z -= acc[i - 1] - 2048
            i += 3
        square = x * x + y * y + z * z
        root = 16383 if square >> 22 else (square >> 9) + 128
        while root * root > square:
            root = (square // root + root) >> 1
        out[at] = root << 2


def sum_impact(pairs: ptr16, n: int, peaks: ptr16, at: int, sums: ptr32) -> None:
    """Sum up `n` samples, of which number 30 is an impact, from their `lengths` and `peaks[at]` on.

    `sums` gets the speed gained in the descent, its least magnitude, the impulse that stopped it,
    the greatest magnitude and step near the impact, how far the peaks pass the magnitudes, and the
    sum of the steps. A speed or an impulse is a sum of mg over the best run of samples.
    """
    for i in range(7):
        sums[i] = 1000 if i == 1 else 0
    speed = impulse = 0
    for i in range(n):
        size = pairs[2 * i]
        step = pairs[2 * i + 1]
        if i <= 30:
            speed = speed + 1000 - size if speed + 1000 > size else 0
            if speed > sums[0]:
                sums[0] = speed
            if size < sums[1]:
                sums[1] = size
        if i >= 18:
            impulse = impulse + size - 1000 if impulse + size > 1000 else 0
            if impulse > sums[2]:
                sums[2] = impulse
            if peaks[at + i] > size:
                sums[5] += peaks[at + i] - size
            sums[6] += step
        if i >= 27 and i <= 34:
            if size > sums[3]:
                sums[3] = size
            if step > sums[4]:
                sums[4] = step


def log_values(values: ptr16, places: ptr8, n: int) -> None:
    """Replace the values at `n` `places`, each 1 or more, as `fixedpoint.log2_64ths` would."""
    for i in range(n):
        value = values[places[i]]
        power = 0
        while value >> power > 1:
            power += 1
        values[places[i]] = 64 * power + (value << 6 >> power) - 64
