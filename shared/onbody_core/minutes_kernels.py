"""This kernel sums raw samples for `minutes`, by the rules in `onbody_core.kernels`."""

from onbody_core.compat import ptr16, ptr32


def sum_samples(samples: ptr16, first: int, last: int, sums: ptr32) -> None:
    """Add x, y, z samples `first` to `last` to `sums`, in units of 2 mg.

    It holds each axis's sum and last value, both plus 16384; the sum of the steps between samples,
    over all axes; the least step but 0; and, in mg, the sum of the magnitude's excess over 1 g.
    """
    a = sums[3]
    b = sums[4]
    c = sums[5]
    i = 3 * first
    last *= 3
    while i - last:
        x = ((samples[i] + 0x8000) & 0xFFFF) >> 1
        y = ((samples[i + 1] + 0x8000) & 0xFFFF) >> 1
        z = ((samples[i + 2] + 0x8000) & 0xFFFF) >> 1
        i += 3
        sums[0] += x
        sums[1] += y
        sums[2] += z
        a = (x - a if x > a else a - x) + (y - b if y > b else b - y) + (z - c if z > c else c - z)
        sums[6] += a
        if a and a < sums[7]:
            sums[7] = a
        a = x - 16384
        b = y - 16384
        c = z - 16384
        a = a * a + b * b + c * c
        if a >= 250000:  # Newton's method, from above, gives the square root's floor.
            b = 32767 if a >> 24 else (a >> 10) + 256
            while b * b > a:
                b = (b + a // b) >> 1
            sums[8] += 2 * b - 999
        a = x
        b = y
        c = z
    sums[3] = a
    sums[4] = b
    sums[5] = c
