"""Classify strides: an integer MLP scores each, and fixed-lag Viterbi smoothing picks the labels.

1. Compute features that depend on neither the mounting nor the leg: time-normalised vertical and
   forward acceleration, log jerk, duration, template correlation and periodicity.
2. A multilayer perceptron (MLP) gives a logit for each gait, and for "no stride". A wearer's
   templates may correct these (see `personal`). A class's cost is how far its logit is under the
   highest, up to the model's `cost_cap`.
3. A change of class between two strides costs `switch_cost`. A stride takes its label on the
   cheapest path through all the strides before it and those found before its deadline.
4. A stride with no neighbour is dropped, and a short fragment joins the next stride.

Where the model has a gait detector (see `detector`), that says whether a stride is one, and its
word on stairs and running is added to the logits. Where it is in doubt, the stride's own shape tips
the balance. Without a detector, the logit of "no stride" decides.

This stage is an addition to Caselli's method (see `gait`), which names a stride after its template.
"""

from onbody_core.bouts import MAX_PAUSE_CS
from onbody_core.compat import const, ptr16, zeros
from onbody_core.fixedpoint import isqrt
from onbody_core.gait_kernels import FEATURE_ZERO, FEATURES, JERK_PARTS, POINTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.bouts import Bouts
    from onbody_core.detector import GaitDetector
    from onbody_core.frontend import Frontend
    from onbody_core.model import Model

_SLOTS = const(16)  # More than the strides that fit in one deadline.
_MIN_CLARITY = const(75)  # Under this, movement is aperiodic...
_APERIODIC_MARGIN = const(64)  # ...and every gait's logit is held this far under "no stride".
# For a stride like those that its wearer taught: about two thirds of the detector's most.
_PERSONAL_EVIDENCE = const(512)
# The detector's window is too short for a stride this slow to repeat in. So if the stride matches
# its template and is one by its own logits, it outweighs the detector.
_SLOW_CS = const(210)
_SLOW_CORRELATION = const(40)
_SLOW_EVIDENCE = const(1024)
# A swinging leg has more power forward than up. In a jump or standing on the pedals, it has less.
_SWING_EVIDENCE = const(96)  # For or against.
# A weak leg's walk makes the detector waver. So a swinging stride outweighs its mild doubt, if it
# follows another and is one by its own logits.
_STEADY_EVIDENCE = const(288)
# Stairs lift or lower the leg. With this many times more power forward than up, it is shuffling or
# trembling, as in frozen gait, and stairs cost that much more.
_FLAT_RATIO = const(6)
_FLAT_COST = const(256)
_NEVER = const(16384)
_WALK = const(1)  # These are places among the gait detector's costs.
_RUN = const(2)
_LEVEL = const(4)
_TERRAINS = {"stairs_up": 5, "stairs_down": 6}  # As `detector.TERRAIN` orders them.
_DETECTOR_LAG = const(48)  # As `detector.LAG`, which not every node has.


class StrideFeatures:
    """Computes the MLP's inputs for a detected stride, and leaves them in `values`."""

    def __init__(self, kernels: "Any", swing: bytes, width: int) -> None:
        self.kernels = kernels
        self.swing = swing
        self.frame = zeros("I", 9)
        self.points = zeros("H", max(width, 3 * POINTS))  # Spare, between strides.
        self.values = zeros("H", width)

    def describe(self, acc: ptr16, start: int, found: "Any") -> None:
        """Fill `values` for the stride at sample `start` of `acc`.

        `found` has the `length`, `score`, `follows` and `clarity` of a `StrideDetector`.
        """
        kernels, values, length = self.kernels, self.values, found.length
        kernels.time_normalise(acc, start, length, self.swing, self.frame, self.points)
        kernels.project(self.points, self.frame, 0, 125, values, 0)
        kernels.project(self.points, self.frame, 3, 0, values, POINTS)
        at = self._third_channel(acc, start, length)
        values[at] = 8 * length
        values[at + 1] = found.score >> 5
        values[at + 2] = 128 if found.follows else 0
        values[at + 3] = found.clarity

    def _third_channel(self, acc: ptr16, start: int, length: int) -> int:
        """Write the log jerk, and return the index after it."""
        self.kernels.log_jerk(acc, start, length, self.values, 2 * POINTS)
        return 2 * POINTS + JERK_PARTS


class LateralStrideFeatures(StrideFeatures):
    """Serves models of version 1, which take unsigned lateral acceleration in place of jerk."""

    def _third_channel(self, acc: ptr16, start: int, length: int) -> int:
        frame, values = self.frame, self.values
        for axis in range(3):
            i, j = (axis + 1) % 3, (axis + 2) % 3
            cross = (frame[i] - 2048) * (frame[3 + j] - 2048)
            cross -= (frame[j] - 2048) * (frame[3 + i] - 2048)
            frame[6 + axis] = (cross >> 10) + 2048
        self.kernels.project(self.points, frame, 6, 0, values, 2 * POINTS)
        for i in range(2 * POINTS, 3 * POINTS):  # It has no sign, so either leg gives the same.
            values[i] = abs(values[i] - FEATURE_ZERO) + FEATURE_ZERO
        return 3 * POINTS


def correlation(score: int) -> int:
    """Convert a squared correlation, SCORE_ONE for 1, to a correlation in rounded hundredths."""
    doubled = isqrt(score * 625 >> 8)
    return (doubled + 1) >> 1 if doubled < 200 else 100


class StrideClassifier:
    """Queues the `waiting` strides: `add` scores a new one, and `release` labels the oldest.

    That one ends at `end_cs[front]`.
    """

    def __init__(
        self,
        kernels: "Any",
        model: "Model",
        bouts: "Bouts",
        frontend: "Frontend",
        gait_detector: "GaitDetector | None",
    ) -> None:
        self._kernels = kernels
        self.model = model
        self.bouts = bouts
        self._frontend = frontend
        self.gait_detector = gait_detector
        # Which of the gait detector's costs counts against each gait. Running is on the level.
        self._terrain = bytes(_TERRAINS.get(name, _LEVEL) for name in model.labels[: model.gaits])
        self._paces = bytes(_RUN if name == "run" else _WALK for name in model.labels)
        self._classes = model.gaits + 1
        self.personal = None
        if model.own or model.anchors:
            from onbody_core.personal import PersonalTemplates

            self.personal = PersonalTemplates(kernels, model)
        if model.layers:
            inputs = model.layers[0][1][0]
            extractor = StrideFeatures if inputs == FEATURES else LateralStrideFeatures
            widest = max([max(layer[0], layer[1]) for _, layer in model.layers])
            self.features = extractor(kernels, model.swing, widest)
        self.costs = zeros("H", _SLOTS * self._classes)
        self._forward = zeros("H", self._classes)
        self._backward = zeros("H", self._classes)
        self.start_cs = [0] * _SLOTS
        self.end_cs = [0] * _SLOTS
        self._correlation = [0] * _SLOTS
        self.label = [0] * _SLOTS
        self.evidence = [0] * _SLOTS  # For being a stride, which is added to the gait detector's.
        self.front = self.waiting = 0
        self.restart()

    def restart(self) -> None:
        """Forget the last stride, so that the next has no neighbour before it."""
        self._after_first = self._on_stairs = False
        self._last_end_cs, self._last_duration_cs = -2 * MAX_PAUSE_CS, 0

    def add(self, start: int, detector: "Any", start_cs: int, end_cs: int, now: int) -> None:
        """Score and queue the stride that begins at index `start`, with samples known to `now`."""
        model, kernels = self.model, self._kernels
        slot = (self.front + self.waiting) % _SLOTS
        if detector.follows and self.waiting and self._after_first:
            # A first stride's match takes in the standing before it. The next shows how much.
            last = (slot - 1) % _SLOTS
            earliest_cs = start_cs - ((end_cs - start_cs) * 5 >> 2)
            self.start_cs[last] = max(self.start_cs[last], earliest_cs)
        self._after_first = not detector.follows
        self.waiting += 1
        self.start_cs[slot] = start_cs
        self.end_cs[slot] = end_cs
        self._correlation[slot] = correlation(detector.score)
        if not model.layers:
            self.label[slot] = model.copy_labels[detector.copy]
            return
        self.features.describe(self._frontend.acc, start, detector)
        values, spare = self.features.values, self.features.points
        up = forward = 0
        if self.gait_detector is not None:  # The MLP overwrites the curves.
            up = kernels.curve_product(values, 0, 0, POINTS, FEATURE_ZERO)
            forward = kernels.curve_product(values, POINTS, POINTS, POINTS, FEATURE_ZERO)
        other = self.personal.spare if self.personal is not None else values
        for weights, layer in model.layers:
            kernels.dense(weights, 0, values, layer, spare)
            values, spare, other = spare, other, spare
        if detector.clarity < _MIN_CLARITY:  # Shaking matches by chance, but does not repeat.
            for i in range(model.gaits):
                values[i] = min(values[i], max(values[model.gaits] - _APERIODIC_MARGIN, 0))
        if self.gait_detector is not None:
            own = _STEADY_EVIDENCE if detector.follows and forward > up else 0
            if end_cs - start_cs >= _SLOW_CS and self._correlation[slot] >= _SLOW_CORRELATION:
                own = _SLOW_EVIDENCE
            own = self._weigh(values, now, own, forward > _FLAT_RATIO * up)
            self.evidence[slot] = own + (_SWING_EVIDENCE if forward > up else -_SWING_EVIDENCE)
        elif self.personal is not None:
            self.personal.weigh(self.features.values, values, True)
        classes, costs, cap = self._classes, self.costs, model.cost_cap
        top = 0
        for i in range(classes):  # Calling `min` or `max` would cost more than the rest.
            if values[i] > top:
                top = values[i]
        for i in range(classes):
            cost = top - values[i]  # How far its logit is under the highest.
            costs[slot * classes + i] = cost if cost < cap else cap
        if self.gait_detector is not None:  # No path may go through "no stride".
            costs[slot * classes + classes - 1] = _NEVER
        if not detector.follows:
            self._flatten_gait_costs(slot * classes)

    def _weigh(self, logits: ptr16, now: int, own: int, flat: bool) -> int:
        """Add the gait detector's word on each gait, and any personal templates', to the logits.

        Then rule out "no stride", which is the gait detector's to say. Return what adds to its
        evidence of gait: the personal templates', and `own` if the logits favour a stride.
        """
        gait_detector: Any = self.gait_detector
        gaits, sums = self._classes - 1, gait_detector.sums
        in_gait = gait_detector.gait_margin(now - _DETECTOR_LAG, now - _DETECTOR_LAG) > 0
        evidence, personal = 0, self.personal
        for i in range(gaits):
            if logits[i] > logits[gaits]:
                evidence = own
            terrain = self._terrain[i]
            cost = sums[self._paces[i]] + (sums[terrain] >> 1)  # The stride says more of stairs.
            if flat and terrain != _LEVEL:
                cost += _FLAT_COST
            logits[i] = logits[i] - cost if logits[i] > cost else 0
        if personal is not None:
            personal.weigh(self.features.values, logits, in_gait)
            if personal.matched >= 0:
                evidence += _PERSONAL_EVIDENCE if personal.matched < gaits else -_PERSONAL_EVIDENCE
        logits[gaits] = 0
        return evidence

    def _is_gait(self, slot: int) -> bool:
        """Return whether the gait detector, if there is one, finds gait around that stride."""
        if self.gait_detector is None:
            return True
        origin_cs = self._frontend.origin_cs
        first = (self.start_cs[slot] - origin_cs >> 2) - 8
        last = (self.end_cs[slot] - origin_cs >> 2) + 8
        return self.gait_detector.gait_margin(first, last) + self.evidence[slot] > 0

    def _flatten_gait_costs(self, at: int) -> None:
        """Let a first stride's neighbours decide its gait, as it is unlike the rest."""
        costs, last = self.costs, at + self._classes - 1
        least = costs[at]
        for i in range(at, last):
            least = min(least, costs[i])
        for i in range(at, last):
            costs[i] = min(costs[i], least + (self.model.switch_cost >> 1))

    def release(self) -> None:
        """Label the oldest stride, and report it unless it is alone, a fragment or no stride."""
        slot = self.front
        self.front = (slot + 1) % _SLOTS
        self.waiting -= 1
        start_cs, end_cs = self.start_cs[slot], self.end_cs[slot]
        has_past = start_cs - self._last_end_cs <= MAX_PAUSE_CS
        ahead = self._count_ahead(slot)
        # One far shorter than the strides on both sides of it is a fragment of the next.
        duration_cs = end_cs - start_cs
        next_cs = self.end_cs[self.front] - self.start_cs[self.front]
        fragment = (
            has_past
            and ahead
            and 2 * duration_cs < self._last_duration_cs
            and 3 * duration_cs < 2 * next_cs
        )
        if has_past and not ahead and 3 * duration_cs < self._last_duration_cs:
            self.evidence[slot] = -_NEVER  # A walk's last fragment has none to join.
        self._last_end_cs = end_cs
        self._last_duration_cs = duration_cs
        label = self._choose(slot, has_past, ahead) if self.model.layers else self.label[slot]
        if fragment and self.model.sure_score:
            self.start_cs[self.front] = start_cs
        elif (has_past or ahead) and label < self._classes - 1 and self._is_gait(slot):
            self.bouts.add(label, start_cs, end_cs, self._correlation[slot])

    def _count_ahead(self, slot: int) -> int:
        """Return how many waiting strides follow the one in `slot` with no long pause."""
        ahead = 0
        last = slot
        while ahead < self.waiting:
            following = (last + 1) % _SLOTS
            if self.start_cs[following] - self.end_cs[last] > MAX_PAUSE_CS:
                break
            ahead += 1
            last = following
        return ahead

    def _choose(self, slot: int, has_past: bool, ahead: int) -> int:
        """Return the stride's class on the cheapest path that goes on for `ahead` more strides."""
        classes, extend, switch = self._classes, self._kernels.viterbi_step, self.model.switch_cost
        # It takes more evidence to begin a flight of stairs than to go on with one.
        wary = self.gait_detector is not None and not (has_past and self._on_stairs)
        for i in range(ahead, 0, -1):
            at = (slot + i) % _SLOTS * classes
            extend(self._backward, classes, switch if i < ahead else 0, self.costs, at)
            if i == ahead and wary:
                # Stairs are brief, so a path that ends on them has still to pay for leaving them.
                for each in range(classes - 1):
                    self._backward[each] += switch if self._terrain[each] != _LEVEL else 0
        extend(self._forward, classes, switch if has_past else 0, self.costs, slot * classes)
        # The label is the one at which the forward and backward paths meet most cheaply.
        forward, backward = self._forward, self._backward
        most = min(backward) + switch if ahead else 0
        best = least = 0
        for i in range(classes):
            cost = forward[i] + (backward[i] if backward[i] < most else most)
            if cost < least or not i:
                best, least = i, cost
        self._on_stairs = best < classes - 1 and self._terrain[best] != _LEVEL
        return best
