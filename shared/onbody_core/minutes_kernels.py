"""This kernel sums raw samples for `minutes`, by the rules in `onbody_core.kernels`."""

from onbody_core.compat import ptr16, ptr32


def sum_samples(samples: ptr16, i: int, last: int, sums: ptr32) -> None:
    """Add x, y, z samples `i` to `last` to `sums`, in units of 2 mg.

    It holds each axis's sum and last value, both plus 16384; the sum of the steps between samples,
    over all axes; the least step but 0; and, in mg, the sum of the magnitude's excess over 1 g.
    """
    sx = sy = sz = 16384 * (last - i)
    x = sums[3] - 16384
    y = sums[4] - 16384
    z = sums[5] - 16384
    steps = sums[6]
    finest = sums[7]
    excess = sums[8]
    i *= 3
    last *= 3
    while i - last:
        a = (((samples[i] + 0x8000) & 0xFFFF) >> 1) - 16384 - x
        b = (((samples[i + 1] + 0x8000) & 0xFFFF) >> 1) - 16384 - y
        c = (((samples[i + 2] + 0x8000) & 0xFFFF) >> 1) - 16384 - z
        i += 3
        x += a
        y += b
        z += c
        sx += x
        sy += y
        sz += z
        step = (a >> 20 | 1) * a + (b >> 20 | 1) * b + (c >> 20 | 1) * c  # Each times its sign.
        steps += step
        if (step - finest) >> 20 and step:
            finest = step
        square = x * x + y * y + z * z
        if square >= 250000:
            root = 32767 if square >> 24 else (square >> 10) + 256
            while root * root > square:
                root = (square // root + root) >> 1
            excess = (root << 1) - 999 + excess
    sums[0] += sx
    sums[1] += sy
    sums[2] += sz
    sums[3] = x + 16384
    sums[4] = y + 16384
    sums[5] = z + 16384
    sums[6] = steps
    sums[7] = finest
    sums[8] = excess
