"""These kernels describe a window of movement for the gait detector. `kernels` has their rules.

A window is BLOCKS blocks of BLOCK samples. A frame is three unit vectors (up, forward and lateral)
scaled by 1024 and stored plus 2048, and then the window's mean acceleration.
"""

from onbody_core.compat import const, ptr16, ptr32

BLOCK = const(16)  # 0.64 s.
BLOCKS = const(5)
WINDOW = const(80)
PAIRS = const(40)  # Periodicity is measured on sums of two samples...
PAIR_LAGS = const(28)  # ...at lags up to 2.16 s.
SIGNED = const(512)  # Standardised values, correlations and signed features are stored plus this.

# Slots of `powers`, whose logarithms are the first features. Each of these has one for each axis:
VARIANCE = const(0)
_JERK = const(3)
# The whole window's variance. Those after it become relative to it:
TOTAL = const(6)
ENVELOPE = const(7)  # The variance in each block.
_TILTING = const(12)  # How far gravity moves from the window's start to its end.
POWERS = const(13)
_MEANS = const(13)  # Work space: each block's mean on each axis.
POWER_SLOTS = const(28)

# Where each later group of features starts.
SHAPE_FEATURES = const(13)
LAG_FEATURES = const(23)
PERIOD_FEATURES = const(47)
CROSS_FEATURES = const(54)
GRAVITY_FEATURE = const(61)
WINDOW_FEATURES = const(64)  # The last two are 0, as `dense` takes a multiple of four.

# A block's costs: one for each activity, and then for level ground, stairs up and stairs down.
ACTIVITIES = const(4)
COSTS = const(7)
MAX_COST = const(256)  # In 64ths of a natural logarithm, so no one window outweighs the rest.
MAX_RIDING = const(2400)  # Six seconds of clear walking outweigh it.


def window_variance(acc: ptr16, first: int, powers: ptr32, frame: ptr16, kept: int) -> int:
    """Return the variance of the window at sample `first`, summed over the axes.

    Write its mean to `frame`, and its TOTAL, ENVELOPE and _TILTING, each times 16, to `powers`.
    `kept` is 0, or BLOCKS - 1 if `powers` still has the window of a block earlier.
    """
    total = 0
    for block in range(kept):
        scatter = powers[ENVELOPE + 1 + block]
        powers[ENVELOPE + block] = scatter
        total += scatter >> 4
        i = _MEANS + 3 * block
        powers[i] = powers[i + 3]
        powers[i + 1] = powers[i + 4]
        powers[i + 2] = powers[i + 5]
    for block in range(kept, BLOCKS):
        scatter = 0  # At most 48 * 2047**2, under 2**28.
        for axis in range(3):
            i = 3 * (first + BLOCK * block) + axis
            last = i + 3 * BLOCK
            added = 0
            while i - last:
                value = acc[i] - 2048
                added += value
                scatter = value * value + scatter
                i += 3
            value = (added + 8) >> 4
            scatter -= value * (2 * added - BLOCK * value)
            powers[_MEANS + 3 * block + axis] = value + 2048
        powers[ENVELOPE + block] = scatter
        total += scatter >> 4
    tilting = 0
    for axis in range(3):
        i = _MEANS + axis
        added = (
            powers[i] + powers[i + 3] + powers[i + 6] + powers[i + 9] + powers[i + 12] + 2
        ) // 5
        frame[9 + axis] = added
        value = (powers[i] + powers[i + 3] - powers[i + 9] - powers[i + 12]) >> 1
        tilting += value * value
        for block in range(BLOCKS):
            value = powers[i + 3 * block] - added
            total += value * value
    total = total // BLOCKS
    powers[TOTAL] = total << 4
    powers[_TILTING] = tilting << 4
    return total


def set_frame(frame: ptr16, turns: int, x: int, y: int, z: int) -> int:
    """Make a frame whose up is that direction, and return its length if no part is over 2**14.

    If it `turns`, keep up, and turn the other two about it by half the angle of x and y.
    """
    at = 12 if turns else 0
    length = 0
    while True:
        while (x + 16384 | y + 16384 | z + 16384) >> 15:
            x >>= 1
            y >>= 1
            z >>= 1
        square = x * x + y * y + z * z
        root = 0
        bit = 1 << 14
        while bit:
            trial = root + bit
            if trial * trial <= square:
                root = trial
            bit >>= 1
        x = (x << 10) // (root + 1)
        y = (y << 10) // (root + 1)
        z = (z << 10) // (root + 1)
        if at == 12:  # From twice the angle to the angle, and so to the new forward.
            cos = x + 1024 if x > 0 else y
            sin = y if x > 0 else 1024 - x
            x = (frame[3] - 2048) * cos + (frame[6] - 2048) * sin
            y = (frame[4] - 2048) * cos + (frame[7] - 2048) * sin
            z = (frame[5] - 2048) * cos + (frame[8] - 2048) * sin
            at = 3
            continue
        frame[at] = x + 2048
        frame[at + 1] = y + 2048
        frame[at + 2] = z + 2048
        if at == 6:
            return length
        a = b = c = 0
        if at:  # Lateral is the cross product of up and forward.
            a = frame[0] - 2048
            b = frame[1] - 2048
            c = frame[2] - 2048
        else:  # Any level direction will do for forward: that of up with an axis far from it.
            length = root
            if x * x < 700 * 700:
                a = -1
            else:
                b = -1
        cross_x = b * z - c * y
        cross_y = c * x - a * z
        z = a * y - b * x
        x = cross_x
        y = cross_y
        at += 3


def rotate_window(
    acc: ptr16, i: int, frame: ptr16, first_axis: int, curves: ptr16, powers: ptr32
) -> None:
    """Write the curves of the window at sample `i` along the frame's axes, from `first_axis` on.

    A curve has the mean removed, is clamped to +-1023 and is stored plus 1024. Its sum of squares
    goes in `powers`.
    """
    last = 3 * (i + WINDOW)
    for axis in range(first_axis, 3):
        x = frame[3 * axis] - 2048
        y = frame[3 * axis + 1] - 2048
        z = frame[3 * axis + 2] - 2048
        zero = x * frame[9] + y * frame[10] + z * frame[11] - 512
        squares = 0
        t = WINDOW * axis
        i = last - 3 * WINDOW
        while i - last:
            value = (acc[i] * x + acc[i + 1] * y + acc[i + 2] * z - zero) >> 10
            i += 3
            if (value + 512) >> 10 and value * value > 1023 * 1023:
                value = 1023 if value > 0 else -1023
            curves[t] = value + 1024
            squares = value * value + squares
            t += 1
        powers[axis] = squares


def curve_product(curves: ptr16, one: int, other: int, count: int, zero: int) -> int:
    """Return the dot product of an even `count` of values from two places, each less `zero`."""
    total = 0
    count += one
    while one - count:
        total = (
            (curves[one] - zero) * (curves[other] - zero)
            + (curves[one + 1] - zero) * (curves[other + 1] - zero)
            + total
        )
        one += 2
        other += 2
    return total


def standardise(
    curves: ptr16, value: int, lead: int, powers: ptr32, pairs: ptr16, features: ptr16
) -> None:
    """Scale each curve to a standard deviation of 32, and describe its shape.

    Forward is reversed if `lead` is negative. Turn each sum of squares into a VARIANCE, and write
    its _JERK, its PAIRS, and four features: skewness, mean size, maximum and minimum.
    """
    for axis in range(3):
        powers[VARIANCE + axis] = powers[VARIANCE + axis] // 5
        square = (powers[VARIANCE + axis] >> 4) + 4
        root = 0
        bit = 1 << 10
        while bit:
            if (root + bit) * (root + bit) <= square:
                root += bit
            bit >>= 1
        gain = 32768 // root
        if axis == 1 and lead < 0:
            gain = 0 - gain
        cubes = 0
        sizes = 0
        jerk = 0
        most = 0
        least = 0
        t = WINDOW * axis
        end = t + WINDOW
        zero = 1024 * gain - 512
        last = (curves[t] * gain - zero) >> 10  # As the first value, which so adds no jerk.
        last = 127 if last > 127 else -127 if last < -127 else last
        while t - end:
            value = (curves[t] * gain - zero) >> 10
            if (most - value | value - least) >> 20:  # It is a new extreme.
                if value > 0:
                    most = value = value if value < 127 else 127
                else:
                    least = value = value if value > -127 else -127
            cubes = value * value * value + cubes
            sizes = (value >> 20 | 1) * value + sizes  # That is its sign times itself.
            if t & 1:
                pairs[t >> 1] = value + last + SIGNED
            last -= value
            jerk = last * last + jerk
            last = value
            t += 1
        powers[_JERK + axis] = jerk >> 4
        if axis == 2 and cubes < 0:  # The lateral axis has no sign, so either leg gives the same.
            cubes = 0 - cubes
        t = SHAPE_FEATURES + 4 * axis
        features[t] = (cubes >> 15) + SIGNED  # Within +-127 * 80 * 1300 / 2**15.
        features[t + 1] = sizes >> 4
        if axis < 2:
            features[t + 2] = most
            features[t + 3] = 0 - least


def autocorrelate(pairs: ptr16, value: int, lags: ptr16, features: ptr16) -> None:
    """Write each axis's autocorrelation to `lags`, with 128 for 1, and eight features of it.

    They are its values at four short lags, where it first turns negative, the height and lag of
    its peak after that, and its minimum. A longer lag counts for a little less as a peak.
    """
    for axis in range(3):
        first = PAIRS * axis
        crossing = 0
        peak = 256  # That is -2, which any real peak beats.
        peak_lag = 0
        least = 4095
        next_pass = 0
        sum_0 = sum_1 = sum_2 = sum_3 = sum_4 = sum_5 = sum_6 = 0
        for lag in range(PAIR_LAGS):
            if lag == next_pass:  # One pass serves seven lags, as reading a buffer costs the most.
                next_pass += 7
                sum_0 = sum_1 = sum_2 = sum_3 = sum_4 = sum_5 = sum_6 = 0
                back_1 = back_2 = back_3 = back_4 = back_5 = back_6 = 0
                i = first
                last = first + PAIRS - lag
                while i - last:
                    value = pairs[i + lag] - SIGNED
                    sum_6 = value * back_6 + sum_6
                    sum_5 = value * back_5 + sum_5
                    back_6 = back_5
                    sum_4 = value * back_4 + sum_4
                    back_5 = back_4
                    sum_3 = value * back_3 + sum_3
                    back_4 = back_3
                    sum_2 = value * back_2 + sum_2
                    back_3 = back_2
                    sum_1 = value * back_1 + sum_1
                    back_2 = back_1
                    back_1 = pairs[i] - SIGNED
                    sum_0 = value * back_1 + sum_0
                    i += 1
            total = sum_0 // (32 * (PAIRS - lag)) + SIGNED
            sum_0 = sum_1
            sum_1 = sum_2
            sum_2 = sum_3
            sum_3 = sum_4
            sum_4 = sum_5
            sum_5 = sum_6
            lags[PAIR_LAGS * axis + lag] = total
            if not crossing and (total < SIGNED or lag == PAIR_LAGS - 1):
                crossing = lag
            if crossing and total - lag > peak:
                peak = total - lag
                peak_lag = lag
            if lag < 20 and total < least:
                least = total
        i = LAG_FEATURES + 8 * axis
        first = PAIR_LAGS * axis
        features[i] = lags[first]
        features[i + 1] = lags[first + 1]
        features[i + 2] = lags[first + 2]
        features[i + 3] = lags[first + 4]
        features[i + 4] = 8 * crossing
        features[i + 5] = peak
        features[i + 6] = 8 * peak_lag
        features[i + 7] = least


def describe_period(pairs: ptr16, i: int, lags: ptr16, features: ptr16) -> None:
    """Write the lag at which all axes repeat best, and each one's correlation there and at half.

    Then write the cross-correlation of up and forward, at seven lags around 0.
    """
    best = 0
    period = 0
    for lag in range(7, PAIR_LAGS):
        total = lags[lag] + lags[PAIR_LAGS + lag] + lags[2 * PAIR_LAGS + lag] - 2 * lag
        if total > best:
            best = total
            period = lag
    features[PERIOD_FEATURES] = 8 * period
    for axis in range(3):
        i = PAIR_LAGS * axis
        features[PERIOD_FEATURES + 1 + axis] = lags[i + period]
        total = lags[i + (period >> 1)] + lags[i + ((period + 1) >> 1)]
        features[PERIOD_FEATURES + 4 + axis] = total >> 1
    for lag in range(-3, 4):
        first = 0 - lag if lag < 0 else 0
        last = PAIRS - lag if lag > 0 else PAIRS
        total = 0
        i = first
        offset = PAIRS + lag
        while i - last:
            total = (pairs[i + offset] - SIGNED) * (pairs[i] - SIGNED) + total
            i += 1
        features[CROSS_FEATURES + 3 + lag] = total // (32 * (last - first)) + SIGNED


def log_powers(powers: ptr32, features: ptr16) -> None:
    """Write 32 log2 of each power plus 64. Straight lines join the powers of two."""
    for i in range(POWERS):
        value = powers[i] + 64
        log = 0
        while value >> 6:
            value >>= 1
            log += 32
        log += value - 64
        features[i] = log + 1024 - features[TOTAL] if i > TOTAL else log


def store_costs(logits: ptr16, costs: ptr16, at: int) -> None:
    """Write how far each logit is under its group's highest, up to MAX_COST, to `costs[at]`."""
    for group in range(2):
        first = ACTIVITIES * group
        last = COSTS if group else ACTIVITIES
        top = 0
        for i in range(first, last):
            if logits[i] > top:
                top = logits[i]
        for i in range(first, last):
            costs[at + i] = top - logits[i] if top - logits[i] < MAX_COST else MAX_COST


def weigh_riding(costs: ptr16, size: int, block: int, count: int, riding: int) -> int:
    """Make gait dearer in `count` new blocks by the evidence of a ride so far, and return that.

    Standing on the pedals or a rough road can look like gait for some seconds, but nobody walks in
    the middle of a ride. The evidence is what cycling has saved over gait. It fades at rest.
    """
    for each in range(block, block + count):
        at = COSTS * (each % size)
        walk = costs[at + 1]
        run = costs[at + 2]
        costs[at + 1] = walk + (riding >> 3)
        costs[at + 2] = run + (riding >> 3)
        riding += ((walk if walk < run else run) - costs[at + 3]) if costs[at] else -8
        if riding < 0:
            riding = 0
        elif riding > MAX_RIDING:
            riding = MAX_RIDING
    return riding


def sum_costs(costs: ptr16, size: int, first: int, last: int, sums: ptr16) -> int:
    """Sum the costs of blocks `first` to `last` inclusive, in a ring of `size` blocks.

    Return the activity that costs least.
    """
    for i in range(COSTS):
        sums[i] = 0
    for block in range(first, last + 1):
        at = COSTS * (block % size)
        for i in range(COSTS):
            sums[i] += costs[at + i]
    best = 0
    for i in range(1, ACTIVITIES):
        if sums[i] < sums[best]:
            best = i
    return best
