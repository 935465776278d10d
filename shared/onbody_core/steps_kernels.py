"""These kernels measure the stride period at the trunk or wrist. `kernels` has their rules."""

from onbody_core.compat import const, ptr16, ptr32

SMOOTHED = const(128)  # Samples in a smoothed window. Each is x, y, z and the squared magnitude.
MAX_LAG = const(62)  # 2.48 s.
PERIOD_POINTS = const(32)  # The period is measured on so many samples, two apart.
# Costs are in 256ths of the mean difference.
_OCTAVE_COST = const(64)  # For twice the lag, as two strides repeat as well as one does.
_HALF_COST = const(20)  # Times 1 - r, where r is how the magnitude repeats after half the lag.
_ONE_BOUNCE_COST = const(96)  # On the trunk, for an r under -0.7: that lag is a single step.
_CHANGE_COST = const(24)  # For differing from the last stride by a quarter or more.


def smooth_window(acc: ptr16, first: int, out: ptr16) -> None:
    """Write the SMOOTHED samples from `first` on, each averaged 1:2:1 with its neighbours.

    The squared magnitude is scaled to change as the magnitude does near 1 g, and is under 2**12.
    """
    i = 3 * first
    at = 0
    while at - 4 * SMOOTHED:
        x = (acc[i - 3] + 2 * acc[i] + acc[i + 3] + 2) >> 2
        y = (acc[i - 2] + 2 * acc[i + 1] + acc[i + 4] + 2) >> 2
        z = (acc[i - 1] + 2 * acc[i + 2] + acc[i + 5] + 2) >> 2
        out[at] = x
        out[at + 1] = y
        out[at + 2] = z
        x = ((x - 2048) * (x - 2048) + (y - 2048) * (y - 2048) + (z - 2048) * (z - 2048)) >> 9
        out[at + 3] = 4095 if x >> 12 else x
        i += 3
        at += 4


def lag_differences(
    window: ptr16, first: int, points: int, shortest: int, longest: int, out: ptr32
) -> None:
    """Write to `out[lag]` half the squared distance between samples that lag apart, summed.

    The pairs are centred on every other sample from `first` on: `points` of them, 32 at most.
    """
    for lag in range(shortest, longest + 1):
        i = 4 * (first - (lag >> 1))
        j = i + 4 * lag
        last = i + 8 * points
        total = 0
        while i - last:
            x = window[i] - window[j]
            y = window[i + 1] - window[j + 1]
            z = window[i + 2] - window[j + 2]
            total += (x * x + y * y + z * z) >> 1
            i += 8
            j += 8
        out[lag] = total


def choose_period(
    window: ptr16, differences: ptr32, shortest: int, longest: int, last: int, trunk: int
) -> int:
    """Return the cheapest local minimum of `differences` strictly between those lags, or 0.

    `differences` is of the window's middle, and `last` is the last stride's period, or 0.
    After a stride, a shallow minimum counts as none. `trunk` is 1 where the magnitude must rise and
    fall at each step.
    """
    every = 0
    for lag in range(shortest, longest + 1):
        every |= differences[lag]
    shift = 0
    while every >> (shift + 16):
        shift += 1
    mean = 0
    for lag in range(shortest, longest + 1):
        mean += differences[lag] >> shift
    mean = mean // (longest + 1 - shortest) + 1
    best = 0
    least = 1 << 28
    for lag in range(shortest + 1, longest):
        cost = differences[lag]
        if (differences[lag - 1] - cost - 1 | differences[lag + 1] - cost) < 0:
            continue
        i = 4 * ((SMOOTHED >> 1) - PERIOD_POINTS - (lag >> 2)) + 3
        j = i + 4 * (lag >> 1)
        odd = 4 * (lag & 1)
        added = 0
        squares = 0
        change = 0
        for _ in range(PERIOD_POINTS):  # Values are under 2**11, so each sum is under 2**28.
            one = window[i] >> 1
            other = (window[j] + window[j + odd]) >> 2
            added += one + other
            squares += one * one + other * other
            change += (one - other) * (one - other)
            i += 8
            j += 8
        one = added >> 6
        squares -= one * (2 * added - 64 * one)
        change = change // (squares // _HALF_COST + 1)
        cost = ((cost >> shift) << 8) // mean + change
        if 10 * change >= 17 * _HALF_COST:
            cost += trunk * _ONE_BOUNCE_COST
        # The logarithm is linear within each octave.
        cost += _OCTAVE_COST * (lag + 32 if lag >> 5 else 2 * lag) >> 5
        if last:
            change = 4 * _CHANGE_COST * (lag - last if lag > last else last - lag) // last
            cost += change if change < _CHANGE_COST else _CHANGE_COST
        if cost < least:
            best = lag
            least = cost
    return 0 if last > 0 and 2 * (differences[best] >> shift) > mean else best


def stride_likeness(acc: ptr16, first: int, n: int) -> int:
    """Return in hundredths how the `n` samples from `first` correlate with the `n` before them.

    This is the intraclass correlation over the three axes together, and 0 if negative.
    """
    scatter = 0
    change = 0
    for axis in range(3):
        i = 3 * first + axis
        last = i + 3 * n
        added = 0
        while i - last:  # Values are within +-2**10 and n is under 80: both sums are under 2**30.
            one = (acc[i] >> 1) - 1024
            other = (acc[i - 3 * n] >> 1) - 1024
            added += one + other
            scatter += one * one + other * other
            change += (one - other) * (one - other)
            i += 3
        one = added // (2 * n)
        scatter -= one * (added - 2 * n * one) + one * added
    while scatter >> 22:
        scatter >>= 1
        change >>= 1
    if change >= scatter:
        return 0
    return (100 * (scatter - change) + (scatter >> 1)) // scatter
