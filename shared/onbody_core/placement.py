"""Detect the sensor's placement: which body segment it is on, from a few seconds of walking.

1. Drop a window of 4.8 s unless it is moving, stationary and periodic.
2. Compute features that no rotation of the sensor changes.
3. An MLP gives a logit for each segment, and for "not walking".
4. Average the log-probabilities over the windows of walking, until one segment is clear.

This follows the single-sensor method of D. Weenk and colleagues (University of Twente), who test
for walking and then classify the segment, from vertical and horizontal parts of the signal. It
departs in needing no gyroscope, in its longer window and its features, and in using one MLP for
their two logistic regressions.
"""

from array import array

from onbody_core.compat import const, ptr16, ptr32, zeros
from onbody_core.fixedpoint import isqrt, unit_vector
from onbody_core.placement_kernels import MIDDLE, NO_SUM, WINDOW_SAMPLES

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

# An MLP scores each of these, then "not walking". Logs store their numbers.
SEGMENTS = ["foot", "shin", "thigh", "lower_back", "chest", "wrist"]
FEATURE_COUNT = const(76)
MAX_COST = const(384)  # That one window can put on a segment, in 64ths of a natural logarithm.
_STILL = const(50)  # A variance in (4 mg)², under which nobody is walking.
_MAX_TILT_CHANGE = const(80)  # In 4 mg: 18 degrees.
_MIN_PERIODICITY = const(72)  # The axes' autocorrelations at a stride, summed, in 128ths.
_SHORTEST_STRIDE = const(19)  # Samples in a stride.
_LAGS = const(43)

NOWHERE = const(-1)
UNSURE = const(-2)
# Evidence is a list: each segment's summed cost, then these.
_WINDOWS = const(6)
CURRENT = const(7)  # The current segment, or NOWHERE.
PERCENT = const(8)  # The probability of its last verdict.
_LOWER_BACK = const(3)
_CHEST = const(4)
_MAX_WINDOWS = const(8)


def _log2(value: int) -> int:
    """Return about 32 log2(32 * (value + 1)), taking a negative value as 0."""
    value, whole = max(value, 0) + 1 << 5, 0
    while value >= 64:
        value >>= 1
        whole += 32
    return whole + value


def _unit_cross(a: "tuple[int, ...]", b: "tuple[int, ...]") -> "tuple[int, int, int]":
    return unit_vector(
        a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
    )


def _ranked(curve: ptr16, ranks: "tuple[int, ...]") -> "list[int]":
    values = sorted(curve)
    return [values[rank] for rank in ranks]


class Window:
    """Computes the features of WINDOW_SAMPLES samples of a `Frontend`'s `acc`, from index `first`.

    `moving` is false unless the window is moving, stationary and periodic; the rest may then be
    missing. `axes` are up, the principal horizontal axis, and the third that makes them
    right-handed. `features` are for the `dense` kernel, and `stride` is the period in samples.
    """

    def __init__(self, kernels: "Any", acc: ptr16, first: int) -> None:
        self._kernels, self.acc, self.first = kernels, acc, first
        self._lags, self._out = zeros("I", 2), zeros("I", _LAGS)
        magnitude, self._jerk = zeros("H", WINDOW_SAMPLES), zeros("H", WINDOW_SAMPLES)
        sums, self.axis = zeros("I", 3), zeros("I", 6)  # As `project_window` takes it.
        kernels.magnitudes(acc, first, magnitude, sums)
        kernels.jerk_energy(acc, first, self._jerk)
        for i in range(3):
            self.axis[3 + i] = sums[i] // WINDOW_SAMPLES
        curves = zeros("H", WINDOW_SAMPLES), zeros("H", WINDOW_SAMPLES), zeros("H", WINDOW_SAMPLES)
        self.moving = self._find_axes(*curves) and self._describe(curves + (magnitude,))

    def _find_axes(self, vertical: ptr16, a: ptr16, b: ptr16) -> bool:
        """Set `axes` and the curve along each, or return False unless moving and stationary."""
        up = unit_vector(self.axis[3] - 2048, self.axis[4] - 2048, self.axis[5] - 2048)
        one = _unit_cross(up, (1024, 0, 0) if abs(up[0]) < 700 else (0, 1024, 0))
        two = _unit_cross(up, one)
        self._project(up, vertical)
        self._project(one, a)
        self._project(two, b)
        aa, bb = self._product(a, a), self._product(b, b)
        if self._product(vertical, vertical) + aa + bb <= _STILL or not self._is_stationary(a, b):
            return False
        cos, sin, _ = unit_vector(aa - bb, 2 * self._product(a, b), 0)  # Of twice the angle.
        cos, sin = (1024 + cos, sin) if cos > 0 else (sin, 1024 - cos)
        forward = unit_vector(
            cos * one[0] + sin * two[0], cos * one[1] + sin * two[1], cos * one[2] + sin * two[2]
        )
        self._project(forward, a)
        # Which end is "forward" is settled by the movement, and need not be the wearer's front.
        if self._product(vertical, a, 2) < self._product(a, vertical, 2):
            forward = (-forward[0], -forward[1], -forward[2])
            self._project(forward, a)
        self.axes = up, forward, _unit_cross(up, forward)
        self._project(self.axes[2], b)
        return True

    def _is_stationary(self, a: ptr16, b: ptr16) -> bool:
        """Return whether both halves have like jerk and tilt, as no start, stop or transfer has."""
        half = WINDOW_SAMPLES // 2
        early, late = sum(self._jerk[:half]), sum(self._jerk[half:])
        x, y = (2 * sum(a[:half]) - sum(a)) // half, (2 * sum(b[:half]) - sum(b)) // half
        level = x * x + y * y < _MAX_TILT_CHANGE * _MAX_TILT_CHANGE
        return level and max(early, late) <= 8 * min(early, late)

    def _project(self, axis: "tuple[int, ...]", curve: ptr16) -> None:
        for i in range(3):
            self.axis[i] = axis[i] + 1024
        self._kernels.project_window(self.acc, self.first, self.axis, curve)

    def _product(self, early: ptr16, late: ptr16, lag: int = 0, count: int = 1) -> int:
        """Return the mean product at `lag`. `_out` gets those of `count` lags, plus NO_SUM."""
        self._lags[0], self._lags[1] = lag, count
        self._kernels.cross_correlate(early, late, self._lags, self._out)
        return self._out[0] - NO_SUM

    def _add(self, value: int) -> None:
        self.features.append(min(max(value, 0), 4095))

    def _describe(self, curves: "tuple[ptr16, ...]") -> bool:
        """Set `features`: power, percentiles, correlations at parts of the stride, and jerk.

        `curves` are along each of the axes, and then of the magnitude. Return if they are periodic.
        """
        add, out = self._add, self._out
        extra = sum(curves[3]) // WINDOW_SAMPLES - MIDDLE
        self.features = array("H")
        add(3 * _log2(abs(extra)))
        spreads, scores = [], [0] * _LAGS
        for curve in curves:
            offset = extra if curve is curves[3] else 0
            power = max(self._product(curve, curve, 0, 6) - offset * offset, 0) + 4
            spreads.append(spread := isqrt(power))
            zero, slow = NO_SUM + offset * offset, 3 * power
            for lag in range(1, 6):
                slow += (6 - lag) * (out[lag] - zero)
            for value in (power, power - (out[1] - zero), power - (out[2] - zero), slow):
                add(_log2(value))
            if curve is not curves[2]:
                for value in _ranked(curve, (1, 8, 20, 40, 60, 80, 99, 111, 118)):
                    add(512 + (value - MIDDLE - offset) * 96 // spread)
            if curve is not curves[3]:
                self._product(curve, curve, _SHORTEST_STRIDE, _LAGS)
                # A second stride matches as well as the first, so long lags count a little less.
                for lag in range(_LAGS):
                    scores[lag] += (out[lag] - NO_SUM << 7) // power * (160 - lag)
        self.stride = stride = _SHORTEST_STRIDE + scores.index(max(scores))
        add(4 * stride)
        for part in (1, 2, 4):
            for i in range(4):
                value = self._product(curves[i], curves[i], stride // part)
                add(256 + (value - (extra * extra if i == 3 else 0) << 7) // spreads[i] ** 2)
        spread = spreads[0] * spreads[1]
        for lag in (1, 2, stride // 8, stride // 4, 3 * stride // 8):
            for i in range(2):
                add(256 + (self._product(curves[i], curves[1 - i], lag) << 7) // spread)
        for lag in (0, stride // 2):
            add(256 + (self._product(curves[0], curves[1], lag) << 7) // spread)
        for value in _ranked(self._jerk, (6, 18, 36, 60, 84, 112)):
            add(512 + _log2(16 * value) - _log2(spreads[0] ** 2 + spreads[1] ** 2))
        add(0)
        return max(scores) > 160 * _MIN_PERIODICITY


def logits_of(kernels: "Any", layers: "list[tuple[bytes, ptr32]]", values: ptr16) -> ptr16:
    """Run an MLP on `values`, and return its logits in 64ths, up to a common offset."""
    for weights, layer in layers:
        inputs, values = values, zeros("H", layer[1])
        kernels.dense(weights, 0, inputs, layer, values)
    return values


def new_evidence(current: int) -> "list[int]":
    """Return empty evidence for a sensor that is taken to be on segment `current`, or NOWHERE."""
    return [0, 0, 0, 0, 0, 0, 0, current, 0]


def is_walking(logits: ptr16) -> bool:
    """Return whether some segment's logit is above that of "not walking"."""
    return max(logits[:6]) > logits[6]


def _percent(odds: "list[int]", segment: int) -> int:
    """Return a segment's probability. One model serves the whole trunk, so that counts as one."""
    trunk = _LOWER_BACK <= segment <= _CHEST
    return 100 * (odds[_LOWER_BACK] + odds[_CHEST] if trunk else odds[segment]) // sum(odds)


def update_evidence(evidence: "list[int]", logits: ptr16) -> int:
    """Add a window of walking. Return the segment once that is settled, and else UNSURE.

    One window confirms the current segment. It takes two to find one, and four to change it.
    """
    top = max(logits[:6])
    for i in range(6):
        evidence[i] += min(top - logits[i], MAX_COST)
    evidence[_WINDOWS] += 1
    windows, current, least = evidence[_WINDOWS], evidence[CURRENT], min(evidence[:6])
    # As on the host, the mean cost counts one and a half times. So the odds halve in 30.
    costs = [(cost - least) // windows for cost in evidence[:6]]
    odds = [(60 - cost % 30) * 1024 >> cost // 30 for cost in costs]
    best = costs.index(0)
    evidence[PERCENT] = percent = _percent(odds, best)
    if current == NOWHERE:
        found = best if windows >= 2 and percent >= (80 if windows < 5 else 50) else UNSURE
    elif _percent(odds, current) >= 50:
        found = current
    elif windows >= 4 and percent >= 90 and _percent(odds, current) < 2:
        found = best
    else:
        found = UNSURE
    if found != UNSURE or windows == _MAX_WINDOWS:
        for i in range(CURRENT):
            evidence[i] = 0
        return current if found == UNSURE and current != NOWHERE else found
    return UNSURE
