"""These kernels find impacts, by the rules in `onbody_core.kernels`."""

from onbody_core.compat import ptr16, ptr32


def peak_magnitudes(
    samples: ptr16, first: int, last: int, peaks: ptr16, at: int, state: ptr32
) -> None:
    """Write the greatest magnitude, in mg, behind each output that `resample` is about to make.

    An impact can be over in a hundredth of a second, which averaging would flatten. A sample counts
    for the output in which it starts, and any that it fills. `state` is the resampler's; only
    its seventh slot is changed, the open output's greatest square, in (4 mg)**2.
    """
    rate = state[0]
    whole = 25_600_000 // rate
    part = 25_600_000 - whole * rate
    remainder = state[1]
    filled = state[2]
    top = state[6]
    i = 3 * first
    last *= 3
    while i - last:
        x = (((samples[i] + 0x8000) & 0xFFFF) >> 2) - 8192
        y = (((samples[i + 1] + 0x8000) & 0xFFFF) >> 2) - 8192
        z = (((samples[i + 2] + 0x8000) & 0xFFFF) >> 2) - 8192
        i += 3
        square = x * x + y * y + z * z
        if square > top:
            top = square
        filled += whole
        remainder += part
        if remainder >= rate:
            remainder -= rate
            filled += 1
        while filled >> 10:
            root = 0
            bit = 1 << 13 if top >> 18 else 1 << 8
            while bit:
                if (root + bit) * (root + bit) <= top:
                    root += bit
                bit >>= 1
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


def lengths(acc: ptr16, first: int, n: int, out: ptr16) -> None:
    """Write two lengths in mg for each of `n` samples: its own, and that of its step from the last.

    The samples start at value `first`, which is 3 or more.
    """
    for i in range(2 * n):
        square = 0
        at = first + 3 * (i >> 1)
        for j in range(at, at + 3):
            value = acc[j] - (acc[j - 3] if i & 1 else 2048)
            square += value * value
        root = 0
        bit = 1 << 12
        while bit:
            if (root + bit) * (root + bit) <= square:
                root += bit
            bit >>= 1
        out[i] = root << 2
