"""Personalise the stride classifier with templates of one wearer's strides.

1. A stride's log distance from each gait's nearest template adds a bounded bonus to that gait's
   logit. The best gait's lead over "no stride" stays as it was.
2. A trained template also adds its own bias, if it is the nearest and within its radius.
3. With adaptation, one more template for each gait is learned by self-training: it is the running
   mean of strides that come in a confidently classified row.

An adapting template only ever moves a stride from one gait to another. Whether it is a stride at
all, and whether it is learned from, is decided without it.

Personal templates are from Caselli's method (see `gait`), where they replace the standard ones in
the search. Here they are matched in the classifier's feature space.
"""

from array import array

from onbody_core.compat import const, ptr16, zeros
from onbody_core.gait_kernels import FOLLOWS, MATCH, SHAPE
from onbody_core.personal_kernels import BIAS, CLASS, HEAD, RADIUS, ROW, SPREAD, STRIDES

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.model import Model

_MIN_STRIDES = const(8)  # A template of fewer strides is ignored.
_MEMORY = const(64)  # An adapting template follows about this many of the last strides.
_NEUTRAL = const(46)  # A stride this far past the usual distance is no evidence either way.
_MAX_BONUS = const(192)
_MIN_BONUS = const(-144)
_WALK_BIAS = const(25)  # In life, most strides are level.
_INFINITE = const(1000)
_CONFIDENT_MARGIN = const(
    48
)  # Odds of 2 to 1. Any stricter, and only the commonest gait would be learned.
_GOOD_MATCH = const(128)  # A correlation of 0.5.
_IN_A_ROW = const(3)


class PersonalTemplates:
    """Corrects logits. `drifted` holds the adapting templates; `learned` counts updates."""

    def __init__(self, kernels: "Any", model: "Model") -> None:
        self._kernels = kernels
        self._gaits = model.gaits
        self._walk = model.labels.index("walk") if "walk" in model.labels else -1
        self._trained = model.own
        self._anchors = model.anchors
        self._walk_bias = model.walk_bias
        self._bonuses = array("i", [0] * model.gaits)
        self.spare = zeros("H", 128)  # So that the network leaves its inputs as they were.
        self.drifted = zeros("H", ROW * model.gaits if model.anchors else 0)
        self.learned = self._streak = self._last = 0
        self.matched = -1  # The class of the trained template that the last stride fell within.
        self.forget()

    def forget(self) -> None:
        """Reset the adapting templates to the model's mean strides."""
        for at in range(0, len(self.drifted), ROW):
            gait = at // ROW
            for i in range(ROW):
                self.drifted[at + i] = self._anchors[gait * SHAPE + i - HEAD] if i >= HEAD else 0
            self.drifted[at + CLASS] = gait

    def adapted(self) -> bool:
        """Return whether any adapting template has learned from a stride."""
        return any(self.drifted[at + STRIDES] for at in range(0, len(self.drifted), ROW))

    def weigh(self, stride: ptr16, logits: ptr16, in_gait: bool) -> None:
        """Correct the MLP's `logits` in place for the features `stride`, and perhaps learn them.

        Nothing is learned unless the gait detector, if there is one, finds the wearer `in_gait`.
        """
        self.matched = self._correct(self._trained, stride, logits, _WALK_BIAS)
        if not self.drifted:
            return
        gait = self._confident_class(logits) if in_gait else self._gaits
        if not stride[FOLLOWS] or stride[MATCH] < _GOOD_MATCH or gait != self._last:
            self._streak = 0
        self._last = gait
        self._streak = min(self._streak + 1, _IN_A_ROW)
        self._correct(self.drifted, stride, logits, self._walk_bias)
        if self._streak == _IN_A_ROW and gait < self._gaits:
            self._learn(gait, stride)

    def _confident_class(self, logits: ptr16) -> int:
        """Return the class that clearly leads all the others, or else that of no stride."""
        best = 0
        for i in range(self._gaits + 1):
            if logits[i] > logits[best]:
                best = i
        for i in range(self._gaits + 1):
            if i != best and logits[i] + _CONFIDENT_MARGIN > logits[best]:
                return self._gaits
        return best

    def _correct(self, rows: ptr16, stride: ptr16, logits: ptr16, walk_bias: int) -> int:
        """Apply the templates in `rows` to `logits`. Other gaits than walking lose `walk_bias`.

        Return the class of the nearest template, or -1 if the stride is outside its radius.
        """
        bonuses, gaits = self._bonuses, self._gaits
        spreads = count = 0
        for at in range(0, len(rows), ROW):
            if rows[at + STRIDES] >= _MIN_STRIDES and rows[at + CLASS] < gaits:
                spreads += rows[at + SPREAD]
                count += 1
        for i in range(gaits):
            bonuses[i] = -_INFINITE
        nearest, least, best = -1, _INFINITE, -_INFINITE
        for at in range(0, len(rows), ROW):
            if rows[at + STRIDES] < _MIN_STRIDES:
                continue
            distance = self._kernels.log_distance(stride, rows, at + HEAD)
            if distance < least:
                nearest, least = at, distance
            gait = rows[at + CLASS]
            if gait < gaits:
                bonus = rows[at + SPREAD] + spreads // count + 2 * (_NEUTRAL - distance)
                bonus = min(max(bonus, _MIN_BONUS), _MAX_BONUS) - (
                    0 if gait == self._walk else walk_bias
                )
                bonuses[gait] = max(bonuses[gait], bonus)
                best = max(best, bonus)
        if count:
            before = after = 0
            for i in range(gaits):
                if bonuses[i] == -_INFINITE:  # A gait with no template is not blamed for that.
                    bonuses[i] = best if rows is self.drifted else min(best, 0)
                before = max(before, logits[i])
                after = max(after, logits[i] + bonuses[i])
            for i in range(gaits):
                logits[i] = max(logits[i] + bonuses[i] + before - after, 0)
        if nearest >= 0 and least <= rows[nearest + RADIUS]:
            i = rows[nearest + CLASS]
            logits[i] = min(logits[i] + rows[nearest + BIAS], 65535)
            return i
        return -1

    def _learn(self, gait: int, stride: ptr16) -> None:
        """Update the running means of that gait's template and of its strides' distance from it."""
        rows, at = self.drifted, gait * ROW
        rows[at + STRIDES] = parts = min(rows[at + STRIDES] + 1, _MEMORY)
        if parts > 1:
            change = self._kernels.log_distance(stride, rows, at + HEAD) - rows[at + SPREAD]
            share = min(parts - 1, 16)
            rows[at + SPREAD] += (change + (share >> 1)) // share
        self._kernels.adapt_template(stride, rows, at + HEAD, self._anchors, gait * SHAPE, parts)
        self.learned += 1
