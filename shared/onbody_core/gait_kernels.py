"""These kernels detect and describe strides, by the rules in `onbody_core.kernels`."""

from onbody_core.compat import const, ptr8, ptr16, ptr32

_ZERO = const(2048)  # As ZERO in common_kernels.
GRAVITY_WINDOW = const(64)  # Gravity is the mean of this many samples...
DELAY = const(17)  # ...and the search signal trails the newest of them by this many.
SUM_MASK = const(0x1FFFFFFF)
SCORE_ONE = const(16384)  # A squared correlation of 1.

# Slots of the `query` array that `correlate_bank` reads...
ROWS = const(0)
MIN_LENGTH = const(1)
MAX_LENGTH = const(2)
FIRST_START = const(3)
LAST_START = const(4)
FIRST_END = const(5)
LAST_END = const(6)
STEP = const(7)
MIN_VARIANCE = const(8)
EXPECTED = const(9)
LENGTH_PENALTY = const(10)
# ...and those that it writes when it beats RANK.
RANK = const(11)
SCORE = const(12)
END = const(13)
LENGTH = const(14)
COPY = const(15)
QUERY_SLOTS = const(16)

LAGS = const(66)  # `stride_period` tries this many, from 11 samples up.

# The classifier's inputs.
POINTS = const(24)  # Each stride is time-normalised to this many points.
JERK_PARTS = const(12)
SHAPE = const(61)  # Two channels of POINTS, JERK_PARTS of jerk, and the duration. After those come:
MATCH = const(61)  # The squared correlation with the bank.
FOLLOWS = const(62)  # Whether the stride starts where the last one ended.
CLARITY = const(63)  # The periodicity, from `stride_period`.
FEATURES = const(64)
FEATURE_ZERO = const(1024)


def search_signal(acc: ptr16, i: int, last: int, signal: ptr16, sums: ptr32, state: ptr32) -> None:
    """For `acc` from sample `i` to `last`, write the stride search signal DELAY samples back.

    The signal is vertical acceleration less a share of the horizontal magnitude, smoothed by
    (1, 2, 1) and clamped to 0..2047. `sums[2 * i]` and `sums[2 * i + 1]` total it and its square
    before `i`, modulo 2**29, which is above any one window's total. `state` holds the three sums of
    the last GRAVITY_WINDOW samples, the last two unsmoothed values, and the share in quarters.
    """
    sx = state[0]
    sy = state[1]
    sz = state[2]
    older = state[3]
    old = state[4]
    gravity = 1000  # In mg. The mean changes slowly, so its root is a few steps from the last.
    j = i - DELAY
    total = sums[2 * j]
    squares = sums[2 * j + 1]
    i *= 3
    last *= 3
    while i - last:
        sx = acc[i] - acc[i - 3 * GRAVITY_WINDOW] + sx
        sy = acc[i + 1] - acc[i - (3 * GRAVITY_WINDOW - 1)] + sy
        sz = acc[i + 2] - acc[i - (3 * GRAVITY_WINDOW - 2)] + sz
        gx = (sx >> 4) - 4 * _ZERO  # Within +-8188, so three squares stay under 2**28.
        gy = (sy >> 4) - 4 * _ZERO
        gz = (sz >> 4) - 4 * _ZERO
        square = gx * gx + gy * gy + gz * gz
        while gravity * gravity <= square:
            gravity += 1
        while gravity * gravity > square:
            gravity -= 1
        i += 3
        x = acc[i - 3 * DELAY] - _ZERO
        y = acc[i - (3 * DELAY - 1)] - _ZERO
        z = acc[i - (3 * DELAY - 2)] - _ZERO
        along = (x * gx + y * gy + z * gz) // (gravity + 1)
        square = x * x + y * y + z * z - along * along
        across = 0
        bit = 1 << 11 if square >> 16 else 1 << 7 if square >> 10 else 1 << 4
        while bit:
            trial = across + bit
            if trial * trial <= square:
                across = trial
            bit >>= 1
        new = along - ((across * state[5]) >> 2) + 1024 - 250
        if new < 0:
            new = 0
        elif new > 2047:
            new = 2047
        value = (older + 2 * old + new + 2) >> 2
        older = old
        old = new
        signal[j] = value
        j += 1
        total = (value + total) & SUM_MASK
        squares = (value * value + squares) & SUM_MASK
        sums[j << 1] = total
        sums[(j << 1) + 1] = squares
    state[0] = sx
    state[1] = sy
    state[2] = sz
    state[3] = older
    state[4] = old


def first_moving(sums: ptr32, end: int, last: int, hop: int, floor: int) -> int:
    """Return the first of `end`, `end + hop`... before which the signal passes the gate.

    That takes a variance of `floor` over 32 samples. If none up to `last` does, return the next.
    """
    while end <= last:
        total = (sums[2 * end] - sums[2 * end - 64]) & SUM_MASK
        squares = (sums[2 * end + 1] - sums[2 * end - 63]) & SUM_MASK
        if squares - total * (total >> 5) - (total * (total & 31) >> 5) >= 32 * floor:
            break
        end += hop
    return end


def correlate_bank(
    bank: ptr8, value: int, signal: ptr16, sums: ptr32, rows: ptr16, query: ptr32
) -> int:
    """Correlate the template bank with the windows of `query`; return 1 if one beats its RANK.

    The score is the square of the Pearson correlation, or 0 if that is negative. As in Caselli's
    method, copies have zero mean, so a window needs only a dot product and its two running sums.

    Each of `rows` is a length, an offset into `bank` and a number of copies. A copy is stored
    plus 128 and padded with zeros to a multiple of four; its sum is 0 and its norm 128. A window's
    rank is its score, less LENGTH_PENALTY for each 64th that its length is off EXPECTED. Windows
    whose variance is under MIN_VARIANCE are still, and skipped.
    """
    found = 0
    copies = 0
    for row in range(query[ROWS]):
        copies_before = copies
        count = rows[3 * row + 2]
        copies += count
        n = rows[3 * row]
        if n < query[MIN_LENGTH] or n > query[MAX_LENGTH]:
            continue
        end = query[FIRST_START] + n
        if end < query[FIRST_END]:
            end = query[FIRST_END]
        last = query[LAST_START] + n
        if last > query[LAST_END]:
            last = query[LAST_END]
        width = (n + 3) >> 2 << 2
        step = query[STEP]
        if n >= 36:
            step *= 2
        penalty = n - query[EXPECTED]
        if penalty < 0:
            penalty = 0 - penalty
        penalty = query[LENGTH_PENALTY] * (penalty * 64 // query[EXPECTED])
        while end <= last:
            start = end - n
            total = (sums[2 * end] - sums[2 * start]) & SUM_MASK
            mean = total // n
            energy = (sums[2 * end + 1] - sums[2 * start + 1]) & SUM_MASK
            energy -= total * mean + total * (total - mean * n) // n
            if energy >= n * query[MIN_VARIANCE]:
                best = 128 * total
                copy = 0
                dot_0 = dot_1 = dot_2 = dot_3 = 0  # At most 255 * 2047 * 76, under 2**26.
                for index in range(count):
                    if not index & 3:  # One pass serves up to four copies.
                        a = index * width + rows[3 * row + 1]
                        b = a + width if index + 1 < count else a
                        c = b + width if index + 2 < count else b
                        d = c + width if index + 3 < count else 0
                        dot_0 = dot_1 = dot_2 = dot_3 = 0
                        i = start
                        while (i - end) >> 7:  # That is, while it is less.
                            value = signal[i]
                            dot_0 = bank[a] * value + dot_0
                            dot_1 = bank[b] * value + dot_1
                            dot_2 = bank[c] * value + dot_2
                            value = signal[i + 1]
                            dot_0 = bank[a + 1] * value + dot_0
                            dot_1 = bank[b + 1] * value + dot_1
                            dot_2 = bank[c + 1] * value + dot_2
                            value = signal[i + 2]
                            dot_0 = bank[a + 2] * value + dot_0
                            dot_1 = bank[b + 2] * value + dot_1
                            dot_2 = bank[c + 2] * value + dot_2
                            value = signal[i + 3]
                            dot_0 = bank[a + 3] * value + dot_0
                            dot_1 = bank[b + 3] * value + dot_1
                            dot_2 = bank[c + 3] * value + dot_2
                            if d:  # Most rows have only three.
                                dot_3 = (
                                    bank[d + 3] * value
                                    + bank[d + 2] * signal[i + 2]
                                    + bank[d + 1] * signal[i + 1]
                                    + bank[d] * signal[i]
                                    + dot_3
                                )
                                d += 4
                            i += 4
                            a += 4
                            b += 4
                            c += 4
                    if dot_0 > best:
                        best = dot_0
                        copy = index
                    dot_0 = dot_1
                    dot_1 = dot_2
                    dot_2 = dot_3
                best -= 128 * total
                while energy >= SCORE_ONE:  # Then best is about 2**14 at most.
                    energy >>= 2
                    best >>= 1
                score = best * best // energy
                if score - penalty > query[RANK]:
                    query[RANK] = score - penalty
                    query[SCORE] = score
                    query[END] = end
                    query[LENGTH] = n
                    query[COPY] = copies_before + copy
                    found = 1
            end += step
    return found


def repeat_lag(signal: ptr16, last_end: int, end: int, limit: int, work: ptr32) -> int:
    """Return how long after `last_end` the signal repeats, near `end`, in quarter samples.

    A stride is more like the one before it than like any template, so this times it better. The
    last 20 samples before each end are cross-correlated at up to nine lags, reading nothing from
    `limit` on, and the peak is refined by parabolic interpolation. Sums are within +-2**27.
    """
    first = last_end - 20
    total = 0
    for i in range(first, last_end):
        total += signal[i]
    mean = total // 20
    lag = end - last_end - 4
    lags = limit - end + 5
    if lags > 9:
        lags = 9
    best = 1
    for step in range(lags):
        dot = 1 << 28
        i = first
        while i - last_end:
            dot = (signal[i + lag + step] - mean) * (signal[i] - mean) + dot
            i += 1
        work[step] = dot
        if step > 1 and step < lags - 1 and dot > work[best]:
            best = step
    curvature = 2 * work[best] - work[best - 1] - work[best + 1]
    slope = work[best + 1] - work[best - 1]
    if curvature <= slope or curvature <= 0 - slope:  # No peak within reach.
        return 4 * (end - last_end)
    return 4 * (lag + best) + (slope + (curvature >> 2)) // ((curvature >> 1) + 1)


def stride_period(acc: ptr16, i: int, work: ptr16) -> int:
    """Return the period, in samples, of the movement before sample `i`, or 0 if it has none.

    This is an average magnitude difference function (AMDF) on all three axes, where the two steps
    of a stride differ however alike they are vertically. Every other one of the last 48 samples is
    compared with the one a lag before it. The magnitude is Euclidean, so no mounting changes it;
    tangent lines stand in for its square root. Two strides repeat as well as one, so the first
    clear minimum wins. `work[LAGS]` gets the clarity: how far the lowest is under the mean, in
    400ths.
    """
    total = 0
    least = 65535
    stop = 3 * i
    for lag in range(LAGS):
        difference = 0
        i = stop - 144
        back = 3 * lag + 33
        while i - stop:
            x = acc[i] - acc[i - back]
            y = acc[i + 1] - acc[i + 1 - back]
            z = acc[i + 2] - acc[i + 2 - back]
            x = x * x + y * y + z * z
            if x >> 12:
                difference = ((x >> 10) + 256 if x >> 16 else (x >> 8) + 64) + difference
            elif x >> 8:
                difference = (x >> 6) + 16 + difference
            else:
                difference = ((x >> 4) + 4 if x >> 4 else (x >> 2) + 1) + difference
            i += 6
        if difference > 65535:
            difference = 65535
        work[lag] = difference
        total += difference
        if difference < least:
            least = difference
    work[LAGS] = 400 - 400 * (least + 1) // (total // LAGS + 1)
    if work[LAGS] > 120:
        for lag in range(1, LAGS - 1):
            difference = work[lag]
            if difference <= work[lag - 1] and difference <= work[lag + 1]:
                if LAGS * (2 * difference - least) <= total:
                    return lag + 11
    return 0


def move_down_sums(buffer: ptr32, i: int, count: int) -> None:
    """Move `count` 32-bit values from `i` to the front."""
    first = i
    last = i + count
    while i - last:
        buffer[i - first] = buffer[i]
        i += 1


def time_normalise(acc: ptr16, start: int, n: int, swing: ptr8, frame: ptr32, out: ptr16) -> None:
    """Interpolate a stride to POINTS of x, then of y and of z, and find its reference frame.

    In that frame the mounting drops out. Up is the stride's mean acceleration. Forward is the
    horizontal direction that covaries most with `swing`, a zero-sum curve stored plus 128. `frame`
    gets both as unit vectors, scaled by 1024, plus 2048.
    """
    for axis in range(3):
        total = 0
        moment = 0
        for point in range(POINTS):
            at = (point * n << 5) // POINTS
            i = 3 * (start + (at >> 5)) + axis
            value = (acc[i] * (32 - (at & 31)) + acc[i + 3] * (at & 31)) >> 5
            out[axis * POINTS + point] = value
            total += value
            moment += (value - _ZERO) * (swing[point] - 128)
        frame[axis] = (total >> 3) - 3 * _ZERO + 0x8000  # Within +-6144 of the offset.
        frame[3 + axis] = (moment >> 9) + 0x8000  # Within +-12288.
    for vector in range(2):
        x = frame[3 * vector] - 0x8000
        y = frame[3 * vector + 1] - 0x8000
        z = frame[3 * vector + 2] - 0x8000
        if vector:
            vertical = (x * (frame[0] - 2048) + y * (frame[1] - 2048) + z * (frame[2] - 2048)) >> 10
            x -= (vertical * (frame[0] - 2048)) >> 10
            y -= (vertical * (frame[1] - 2048)) >> 10
            z -= (vertical * (frame[2] - 2048)) >> 10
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


def project(points: ptr16, frame: ptr32, first: int, offset: int, out: ptr16, at: int) -> None:
    """Project time-normalised points on the vector at `frame[first]`, into `out[at]` on.

    Results are in units of 8 mg, less `offset`, clamped to +-1023, plus FEATURE_ZERO.
    """
    x = frame[first] - 2048
    y = frame[first + 1] - 2048
    z = frame[first + 2] - 2048
    zero = _ZERO * (x + y + z)
    for point in range(POINTS):
        value = points[point] * x + points[point + POINTS] * y + points[point + 2 * POINTS] * z
        value = ((value - zero) >> 11) - offset
        if value < -1023:
            value = -1023
        elif value > 1023:
            value = 1023
        out[at + point] = value + FEATURE_ZERO


def log_jerk(acc: ptr16, start: int, n: int, out: ptr16, at: int) -> None:
    """Write the log mean squared jerk of each of JERK_PARTS parts of a stride, to `out[at]` on.

    A heel strike is too brief to fall on the same point each time, but it raises the jerk of the
    same part. Each is 32 log2 of the mean squared change between samples, with a floor of 30 mg.
    The logarithm is linear between powers of two.
    """
    for part in range(JERK_PARTS):
        i = 3 * (start + part * n // JERK_PARTS)
        last = 3 * (start + (part + 1) * n // JERK_PARTS)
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


def viterbi_step(paths: ptr16, classes: int, switch: int, costs: ptr16, at: int) -> None:
    """Extend the cheapest path to each class by one stride, whose costs are at `costs[at]`.

    This is the Viterbi recursion with one cost, `switch`, for every change of class. Paths are kept
    relative to the cheapest, so none passes `switch` plus one cost.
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
