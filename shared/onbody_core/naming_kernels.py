"""The kernels that name strides. `onbody_core.kernels` has the rules that they keep."""

from onbody_core.compat import const, ptr8, ptr16, ptr32

_ZERO = const(2048)  # As ZERO in the finding kernels. Viper needs its own constants.
POINTS = const(24)  # Each stride is stretched to this many points for naming.
FEATURES = const(76)  # Three channels of POINTS, duration, correlation, following, a zero.
FEATURE_ZERO = const(1024)
LOGIT_ZERO = const(32768)


def describe(acc: ptr16, start: int, n: int, swing: ptr8, work: ptr32, out: ptr16) -> None:
    """Stretch a stride to POINTS of upward, forward and sideways acceleration.

    The frame is the stride's own, so the mounting drops out. Up is its mean acceleration.
    Forward is the level direction that follows `swing`, a zero-sum curve stored plus 128.
    Sideways has no sign, so either leg gives the same. Results are in units of 8 mg, clamped
    to +-1023, plus FEATURE_ZERO. `work` holds two unit vectors, scaled by 1024, plus 2048.
    """
    for axis in range(3):
        total = 0
        lean = 0
        for point in range(POINTS):
            at = (point * n << 5) // POINTS
            i = 3 * (start + (at >> 5)) + axis
            value = (acc[i] * (32 - (at & 31)) + acc[i + 3] * (at & 31)) >> 5
            out[axis * POINTS + point] = value
            total += value
            lean += (value - _ZERO) * (swing[point] - 128)
        work[axis] = (total >> 3) - 3 * _ZERO + 0x8000  # Within +-6144 of the offset.
        work[3 + axis] = (lean >> 9) + 0x8000  # Within +-12288.
    for vector in range(2):
        x = work[3 * vector] - 0x8000
        y = work[3 * vector + 1] - 0x8000
        z = work[3 * vector + 2] - 0x8000
        if vector:
            rise = (x * (work[0] - 2048) + y * (work[1] - 2048) + z * (work[2] - 2048)) >> 10
            x -= (rise * (work[0] - 2048)) >> 10
            y -= (rise * (work[1] - 2048)) >> 10
            z -= (rise * (work[2] - 2048)) >> 10
        square = x * x + y * y + z * z
        norm = 0
        bit = 1 << 14
        while bit:
            trial = norm + bit
            if trial * trial <= square:
                norm = trial
            bit >>= 1
        work[3 * vector] = x * 1024 // (norm + 1) + 2048
        work[3 * vector + 1] = y * 1024 // (norm + 1) + 2048
        work[3 * vector + 2] = z * 1024 // (norm + 1) + 2048
    ux = work[0] - 2048
    uy = work[1] - 2048
    uz = work[2] - 2048
    fx = work[3] - 2048
    fy = work[4] - 2048
    fz = work[5] - 2048
    sx = (uy * fz - uz * fy) >> 10
    sy = (uz * fx - ux * fz) >> 10
    sz = (ux * fy - uy * fx) >> 10
    for point in range(POINTS):
        x = out[point] - _ZERO
        y = out[POINTS + point] - _ZERO
        z = out[2 * POINTS + point] - _ZERO
        for channel in range(3):
            if channel == 0:
                value = ((x * ux + y * uy + z * uz) >> 11) - 125
            elif channel == 1:
                value = (x * fx + y * fy + z * fz) >> 11
            else:
                value = (x * sx + y * sy + z * sz) >> 11
                if value < 0:
                    value = 0 - value
            if value < -1023:
                value = -1023
            elif value > 1023:
                value = 1023
            out[channel * POINTS + point] = value + FEATURE_ZERO


def dense(inputs: ptr16, weights: ptr8, layer: ptr32, out: ptr16) -> None:
    """One layer: weighted sums, shifted and clamped to 0..ceiling, which also rectifies.

    `layer` holds the number of inputs (a multiple of 4, at most 128), of outputs, the shift,
    the ceiling, then each bias (within +-2**28) plus 2**28. Weights are stored plus 128 and
    inputs are under 2**12, so a sum stays under 2**27.
    """
    n = layer[0]
    total = 0
    for i in range(n):
        total += inputs[i]
    j = 0
    for unit in range(layer[1]):
        dot = 0
        i = 0
        while i < n:
            dot += (
                weights[j] * inputs[i]
                + weights[j + 1] * inputs[i + 1]
                + weights[j + 2] * inputs[i + 2]
                + weights[j + 3] * inputs[i + 3]
            )
            i += 4
            j += 4
        value = (dot - 128 * total + layer[4 + unit] - (1 << 28)) >> layer[2]
        if value < 0:
            value = 0
        elif value > layer[3]:
            value = layer[3]
        out[unit] = value


def correlation(score: int) -> int:
    """A squared correlation, SCORE_ONE for 1, as a correlation in hundredths, rounded."""
    square = score * 625 >> 8  # Of twice the result.
    root = 0
    bit = 128
    while bit:
        if (root + bit) * (root + bit) <= square:
            root += bit
        bit >>= 1
    if root > 200:
        return 100
    return (root + 1) >> 1


def to_costs(logits: ptr16, classes: int, cap: int, costs: ptr16, at: int) -> None:
    """Write how far each logit is under the highest, at most `cap`, to `costs[at]` on."""
    top = 0
    for i in range(classes):
        if logits[i] > top:
            top = logits[i]
    for i in range(classes):
        cost = top - logits[i]
        if cost > cap:
            cost = cap
        costs[at + i] = cost


def carry(paths: ptr16, classes: int, switch: int, costs: ptr16, at: int) -> None:
    """Extend the cheapest path to each class by one stride, whose costs are at `costs[at]`.

    Paths are kept relative to the cheapest, so none passes `switch` plus one cost.
    """
    least = 65535
    for i in range(classes):
        if paths[i] < least:
            least = paths[i]
    for i in range(classes):
        path = paths[i] - least
        if path > switch:
            path = switch
        paths[i] = path + costs[at + i]


def cheapest(past: ptr16, future: ptr16, classes: int, switch: int) -> int:
    """The class at which the paths from the past and from the future meet most cheaply."""
    least = 65535
    for i in range(classes):
        if future[i] < least:
            least = future[i]
    best = 0
    best_path = 1 << 20
    for i in range(classes):
        path = future[i] - least
        if path > switch:
            path = switch
        path += past[i]
        if path < best_path:
            best = i
            best_path = path
    return best
