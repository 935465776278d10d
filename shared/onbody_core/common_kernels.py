"""Every model needs these kernels. `onbody_core.kernels` gives the rules that they keep."""

from onbody_core.compat import const, ptr8, ptr16, ptr32

BACKEND = "portable"
RATE_HZ = const(25)
ZERO = const(2048)  # Resampled acceleration is in units of 4 mg, plus this.


def resample(samples: ptr16, i: int, last: int, out: ptr16, at: int, state: ptr32) -> int:
    """Resample x, y, z samples `i` to `last` into `out[at]` on, and return the new `at`.

    Each output is the mean of the input over its own 40 ms (a boxcar filter), so any ratio of rates
    works. Time is counted in 1024ths of an output sample. `state` holds the input rate in mHz, the
    remainder of that count, how much of the open output is filled, and its three sums, each
    under 2**26.
    """
    rate = state[0]
    whole = RATE_HZ * 1024000 // rate
    part = RATE_HZ * 1024000 - whole * rate
    remainder = state[1] - rate  # Less the rate, so that its sign says when to carry.
    filled = state[2]
    sx = state[3]
    sy = state[4]
    sz = state[5]
    i *= 3
    last *= 3
    at *= 3
    while i - last:
        x = (samples[i] + 0x8000) & 0xFFFF
        y = (samples[i + 1] + 0x8000) & 0xFFFF
        z = (samples[i + 2] + 0x8000) & 0xFFFF
        i += 3
        weight = whole
        remainder += part
        if not remainder >> 20:
            remainder -= rate
            weight += 1
        while (filled + weight) >> 10:
            used = 1024 - filled
            sx = ((x * used + sx + 2048) >> 12) + (ZERO - 8192)
            sy = ((y * used + sy + 2048) >> 12) + (ZERO - 8192)
            sz = ((z * used + sz + 2048) >> 12) + (ZERO - 8192)
            out[at] = (4095 if sx > 0 else 1) if sx >> 12 or not sx else sx
            out[at + 1] = (4095 if sy > 0 else 1) if sy >> 12 or not sy else sy
            out[at + 2] = (4095 if sz > 0 else 1) if sz >> 12 or not sz else sz
            at += 3
            weight -= used
            filled = 0
            sx = 0
            sy = 0
            sz = 0
        filled += weight
        sx = x * weight + sx
        sy = y * weight + sy
        sz = z * weight + sz
    state[1] = remainder + rate
    state[2] = filled
    state[3] = sx
    state[4] = sy
    state[5] = sz
    return at // 3


def move_down(buffer: ptr16, i: int, count: int) -> None:
    """Move `count` 16-bit values from `i` to the front."""
    first = i
    last = i + count
    while i - last:
        buffer[i - first] = buffer[i]
        i += 1


def dense(weights: ptr8, value: int, inputs: ptr16, layer: ptr32, out: ptr16) -> None:
    """Evaluate one fully connected layer of an MLP: weighted sums, a right shift, a clipped ReLU.

    `layer` holds the number of inputs (a multiple of 4, at most 128), of outputs, the shift,
    the ceiling, then each bias (within +-2**28) plus 2**28. Weights are stored plus 128 and
    inputs are under 2**12, so a sum stays under 2**27.
    """
    n = layer[0]
    total = i = 0
    while i - n:
        total = inputs[i] + inputs[i + 1] + inputs[i + 2] + inputs[i + 3] + total
        i += 4
    units = layer[1]
    sum_0 = sum_1 = sum_2 = sum_3 = 0
    for unit in range(units):
        if not unit & 3:  # One pass serves four units. Past the last, it repeats that one.
            a = unit * n
            b = a + n if unit + 1 < units else a
            c = b + n if unit + 2 < units else b
            d = c + n if unit + 3 < units else c
            sum_0 = sum_1 = sum_2 = sum_3 = i = 0
            while i - n:
                value = inputs[i]
                sum_0 = weights[a] * value + sum_0
                sum_1 = weights[b] * value + sum_1
                sum_2 = weights[c] * value + sum_2
                sum_3 = weights[d] * value + sum_3
                value = inputs[i + 1]
                sum_0 = weights[a + 1] * value + sum_0
                sum_1 = weights[b + 1] * value + sum_1
                sum_2 = weights[c + 1] * value + sum_2
                sum_3 = weights[d + 1] * value + sum_3
                value = inputs[i + 2]
                sum_0 = weights[a + 2] * value + sum_0
                sum_1 = weights[b + 2] * value + sum_1
                sum_2 = weights[c + 2] * value + sum_2
                sum_3 = weights[d + 2] * value + sum_3
                value = inputs[i + 3]
                sum_0 = weights[a + 3] * value + sum_0
                sum_1 = weights[b + 3] * value + sum_1
                sum_2 = weights[c + 3] * value + sum_2
                sum_3 = weights[d + 3] * value + sum_3
                i += 4
                a += 4
                b += 4
                c += 4
                d += 4
        value = (sum_0 - 128 * total + layer[4 + unit] - (1 << 28)) >> layer[2]
        if value < 0:
            value = 0
        elif value > layer[3]:
            value = layer[3]
        out[unit] = value
        sum_0 = sum_1
        sum_1 = sum_2
        sum_2 = sum_3
