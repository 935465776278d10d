"""The kernels that name strides. `onbody_core.kernels` has the rules that they keep."""

from onbody_core.compat import const, ptr8, ptr16, ptr32

_ZERO = const(2048)  # As in the basic kernels. Viper needs its own constants.
POINTS = const(24)  # Each stride is stretched to this many points for naming.
JOLTS = const(12)
SHAPE = const(61)  # Two channels of POINTS, then JOLTS and the duration. After those come:
MATCH = const(61)
FOLLOWS = const(62)
CLARITY = const(63)
FEATURES = const(64)
FEATURE_ZERO = const(1024)


def stretch(acc: ptr16, start: int, n: int, swing: ptr8, frame: ptr32, out: ptr16) -> None:
    """Stretch a stride to POINTS of x, then of y and of z, and find the stride's own frame.

    In that frame the mounting drops out. Up is the stride's mean acceleration. Forward is the
    level direction that follows `swing`, a zero-sum curve stored plus 128. `frame` gets both as
    unit vectors, scaled by 1024, plus 2048.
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
        frame[axis] = (total >> 3) - 3 * _ZERO + 0x8000  # Within +-6144 of the offset.
        frame[3 + axis] = (lean >> 9) + 0x8000  # Within +-12288.
    for vector in range(2):
        x = frame[3 * vector] - 0x8000
        y = frame[3 * vector + 1] - 0x8000
        z = frame[3 * vector + 2] - 0x8000
        if vector:
            rise = (x * (frame[0] - 2048) + y * (frame[1] - 2048) + z * (frame[2] - 2048)) >> 10
            x -= (rise * (frame[0] - 2048)) >> 10
            y -= (rise * (frame[1] - 2048)) >> 10
            z -= (rise * (frame[2] - 2048)) >> 10
        square = x * x + y * y + z * z
        norm = 0
        bit = 1 << 14
        while bit:
            trial = norm + bit
            if trial * trial <= square:
                norm = trial
            bit >>= 1
        frame[3 * vector] = x * 1024 // (norm + 1) + 2048
        frame[3 * vector + 1] = y * 1024 // (norm + 1) + 2048
        frame[3 * vector + 2] = z * 1024 // (norm + 1) + 2048


def project(points: ptr16, frame: ptr32, first: int, less: int, out: ptr16, at: int) -> None:
    """Write stretched points along the vector at `frame[first]` to `out[at]` on.

    Results are in units of 8 mg, less `less`, clamped to +-1023, plus FEATURE_ZERO.
    """
    for point in range(POINTS):
        value = 0
        for axis in range(3):
            value += (points[axis * POINTS + point] - _ZERO) * (frame[first + axis] - 2048)
        value = (value >> 11) - less
        if value < -1023:
            value = -1023
        elif value > 1023:
            value = 1023
        out[at + point] = value + FEATURE_ZERO


def jolts(acc: ptr16, start: int, n: int, out: ptr16, at: int) -> None:
    """Write how roughly each of JOLTS parts of a stride goes, to `out[at]` on.

    A heel strike is too brief to fall on the same point each time, but it roughens the same part.
    Each is 32 log2 of the mean squared change between samples, with a floor of 30 mg; straight
    lines join the powers of two.
    """
    for part in range(JOLTS):
        i = 3 * (start + part * n // JOLTS)
        last = 3 * (start + (part + 1) * n // JOLTS)
        samples = (last - i) // 3
        total = 0  # At most 7 * 3 * 4094**2, under 2**29.
        while i < last:
            change = acc[i + 3] - acc[i]
            total += change * change
            i += 1
        total = total // samples + 64
        log = 0
        while total >= 64:
            total >>= 1
            log += 32
        out[at + part] = log + total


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
