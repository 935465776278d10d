"""These kernels measure directions and angles, by the rules in `onbody_core.kernels`.

A direction takes five 16-bit values: a unit vector scaled by 1024, plus 2048 as acceleration
is; the magnitude of the mean that it came from; and the spread, which is the RMS deviation from
that mean. Both are in mg.
"""

from onbody_core.compat import ptr16


def direction(acc: ptr16, i: int, n: int, out: ptr16, at: int) -> None:
    """Write to `out[at]` the direction of `n` samples, at most 64, from value `i` on.

    With `n` of 1 and another direction for `acc`, this copies that one's vector.
    """
    square = total = next_total = last_total = 0
    deviance = 0  # Under 64 * 3 * 2048**2.
    last = 3 * n + i
    while i - last:
        x = acc[i] - 2048
        y = acc[i + 1] - 2048
        z = acc[i + 2] - 2048
        total += x
        next_total += y
        last_total += z
        deviance = x * x + y * y + z * z + deviance
        i += 3
    for axis in range(3):
        value = (total << 2) // n
        out[at + axis] = value + 8192
        square += value * value
        value = (value + 2) >> 2
        deviance -= value * (2 * total - n * value)
        total = next_total
        next_total = last_total
    root = 16383 if square >> 24 else (square >> 11) + 512
    while root * root > square:
        root = (square // root + root) >> 1
    out[at + 3] = root
    for i in range(at, at + 3):
        out[i] = (((out[i] - 8192) << 10) + ((root + 1) >> 1)) // (root + 1) + 2048
    square = deviance // n << 4
    root = 0
    bit = 1 << 13 if square >> 20 else 1 << 9
    while bit:
        i = root + bit
        if i * i <= square:
            root = i
        bit >>= 1
    out[at + 4] = root


def angle(a: ptr16, i: int, b: ptr16, j: int) -> int:
    """Return the angle between the directions at `a[i]` and `b[j]`, in quarters of a degree.

    A binary search finds the largest whose chord, by the sine's series, is no longer than theirs.
    """
    x = a[i] - b[j]
    y = a[i + 1] - b[j + 1]
    z = a[i + 2] - b[j + 2]
    square = x * x + y * y + z * z
    found = 0
    bit = 512 if square >> 16 else 32  # The chord of 64 is 285.
    while bit:
        trial = found + bit
        half = trial * 2288 >> 10  # In 1024ths of a radian.
        chord = half * half >> 10
        chord = (1024 - ((171 - (chord >> 7)) * chord >> 10)) * half >> 9
        if chord * chord <= square and trial <= 720:
            found = trial
        bit >>= 1
    return found


def first_movement(acc: ptr16, first: int, last: int, still: ptr16) -> int:
    """Return the index of the first sample over 60 mg from `still`, or `last` if none is before."""
    while first < last:
        x = acc[first] - still[0]
        y = acc[first + 1] - still[1]
        z = acc[first + 2] - still[2]
        if x * x + y * y + z * z > 225:
            break
        first += 3
    return first
