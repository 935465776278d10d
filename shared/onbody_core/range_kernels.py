"""The kernels that time a ping. `onbody_core.kernels` has the rules that they keep.

Samples are unsigned and 12 bits wide, and there are at most 2**18 of them. The envelope has a
point for each 25 microseconds, one cycle of the carrier.
"""

from onbody_core.compat import ptr8, ptr16, ptr32


def survey(samples: ptr16, first: int, count: int) -> int:
    """The mean sample, plus 4096 for each one from `first` on that is within 64 of a rail."""
    total = 0
    railed = 0
    for i in range(count):
        value = samples[i]
        total += value
        if (value + 64) & 4095 < 128 and i >= first and railed < 1000:
            railed += 1
    return (railed << 12) + total // count


def demodulate(samples: ptr16, count: int, mean: int, step: int, wave: ptr8, sums: ptr32) -> int:
    """Mix the samples down from 40 kHz; return how many cycles they held.

    A sample is `step` 2**24ths of a cycle, and `wave` is a cycle and a quarter of a sine of 64
    points, of height 63, plus 64. Each cycle gives a pair of `sums`, in phase and in quadrature.
    They are summed twice over, modulo 2**28, so that three of them give any triangular average.
    """
    per_cycle = (1 << 24) // step
    phase = 0
    real = 0
    imaginary = 0
    real_once = 0
    imaginary_once = 0
    at = 0
    for i in range(count):
        value = samples[i] - mean
        point = ((phase + (step >> 1)) >> 18) & 63
        cosine = value * (wave[point + 16] - 64)
        sine = value * (wave[point] - 64)
        real += cosine
        imaginary += sine
        phase += step
        if phase >= 1 << 24:
            phase -= 1 << 24
            over = (phase << 5) // step  # The 32nds of this sample that are in the next cycle.
            cosine = cosine * over >> 5
            sine = sine * over >> 5
            real_once = (real_once + (real - cosine) // per_cycle) & 0xFFFFFFF
            imaginary_once = (imaginary_once + (imaginary - sine) // per_cycle) & 0xFFFFFFF
            real = cosine
            imaginary = sine
            sums[at + 2] = (sums[at] + real_once) & 0xFFFFFFF
            sums[at + 3] = (sums[at + 1] + imaginary_once) & 0xFFFFFFF
            at += 2
    return at >> 1


def envelop(sums: ptr32, cycles: int, order: int, envelope: ptr16) -> int:
    """Average over 2**order cycles, twice, and take the size; return how many points there are.

    A point is about four times the amplitude in counts. Point n is centred on cycle n.
    """
    width = 2 << order
    points = cycles - (1 << order) + 1
    for n in range(points):
        at = 2 * n + width
        real = sums[at]
        imaginary = sums[at + 1]
        if at >= width:
            real -= 2 * sums[at - width]
            imaginary -= 2 * sums[at - width + 1]
        if at >= 2 * width:
            real += sums[at - 2 * width]
            imaginary += sums[at - 2 * width + 1]
        real = (((real + 0x8000000) & 0xFFFFFFF) - 0x8000000) >> (2 * order + 3)
        imaginary = (((imaginary + 0x8000000) & 0xFFFFFFF) - 0x8000000) >> (2 * order + 3)
        if real < 0:
            real = 0 - real
        if imaginary < 0:
            imaginary = 0 - imaginary
        if real < imaginary:
            real, imaginary = imaginary, real
        if real > 23000:  # No more than a square wave from rail to rail gives.
            real = 23000
        if imaginary > real:
            imaginary = real
        root = real + (3 * imaginary >> 3) + 1  # Within 7%, which one of Newton's steps mends.
        envelope[n] = (root + (real * real + imaginary * imaginary) // root) >> 1
    return points


def summit(envelope: ptr16, first: int, last: int) -> int:
    """The index of the first greatest point from `first` to before `last`."""
    best = first
    for i in range(first, last):
        if envelope[i] > envelope[best]:
            best = i
    return best


def reach(envelope: ptr16, at: int, end: int, level: int, sign: int) -> int:
    """The first index from `at` toward `end`, either way, whose point has reached `level`.

    That is from below if `sign` is 1, and from above if it is -1. `end` if none before it has.
    """
    step = 1
    if end < at:
        step = -1
    while at != end and (envelope[at] - level) * sign < 0:
        at += step
    return at


def area(envelope: ptr16, first: int, last: int) -> int:
    """The sum of the points from `first` to before `last`, of which there are under 2**14."""
    total = 0
    for i in range(first, last):
        total += envelope[i]
    return total
