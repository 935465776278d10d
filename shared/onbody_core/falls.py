"""Report the falls that a model's rule finds, and then the wearer's recovery.

Every rule looks for an impact and then at the posture after it, following E. Cippitelli and
colleagues' work on fusing a Kinect with a worn accelerometer. Angles are in quarters of a degree.
"""

from onbody_core.compat import const, ptr16, ptr32, zeros
from onbody_core.events import FALL, IMPACT, RECOVERY
from onbody_core.frontend import IDLE_SAMPLES
from onbody_core.orientation import MEAN, NOW, UP

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.events import Emit
    from onbody_core.frontend import Frontend
    from onbody_core.model import Model
    from onbody_core.orientation import Orientation


# Offsets of the directions in a rule's `vectors`.
BEFORE = const(0)
AFTER = const(5)
SPAN = const(10)

HORIZONTAL = const(60 * 4)
UPRIGHT = const(30 * 4)
JUDGED_HOPS = const(10)  # After more still hops than this, no impact awaits a verdict.

_SAME_FALL_CS = const(500)
_UPRIGHT_HOPS = const(6)
_WALK_HOPS = const(9)
_LONG_WALK_HOPS = const(60)  # This counts in any direction: the fall may have moved the strap.
_LAG = const(24)  # Samples of walking before `Orientation` counts a hop of it.


class FallRule:
    """Holds what the rules share. A rule's `fell(t)` is called for each hop that `next_hop` gives.

    When that returns True, `impact` is the impact's sample, `peak_mg` its magnitude, and `vectors`
    holds the directions before and after it. `excuse` is then -1, or else the label of an IMPACT
    that raises no alarm. `WAIT` is how many samples the rule can be left for.
    """

    WAIT = 8

    def __init__(
        self, kernels: "Any", model: "Model", frontend: "Frontend", orientation: "Orientation"
    ) -> None:
        self._kernels = kernels
        self.model = model
        self._frontend = frontend
        self.orientation = orientation
        self.vectors = zeros("H", 15)
        self.values = zeros("H", 128)
        self.spare = zeros("H", 128)
        self.impact = self.peak_mg = 0
        self.excuse = -1
        self.restart()

    def restart(self) -> None:
        """Forget the impacts so far."""

    def next_hop(self, hop: int, last: int) -> int:
        """Return the first hop from `hop` on that `fell` must see, or any after `last` for none."""
        return hop

    def fell(self, t: int) -> bool:
        """Return whether the hop that ends at sample `t` completes a fall."""
        raise NotImplementedError

    def track(self, samples: int) -> None:
        """Note that so many samples have passed since `Orientation` last stepped."""

    def last_hop(self, ended: bool) -> int:
        """Return the last hop that can be judged if no more samples come, or 0 for none.

        If the samples have `ended`, the wearer is taken to stay still for a moment.
        """
        if ended:
            self._frontend.hold()
        return self._frontend.count if ended else 0

    def measure(self, first: int, last: int, at: int) -> None:
        """Write the direction of those samples to `vectors[at]`."""
        frontend = self._frontend
        self._kernels.direction(
            frontend.acc, 3 * (first - frontend.base), last - first, self.vectors, at
        )

    def hardest(self, first: int, last: int) -> int:
        """Return which of those samples has the greatest peak."""
        base = self._frontend.base
        index: int = self._kernels.argmax(self._frontend.peaks, first - base, last - base)
        return index + base

    def mg_at(self, sample: int) -> int:
        """Return that sample's peak."""
        return self._frontend.peaks[sample - self._frontend.base]

    def rose(self) -> bool:
        """Return whether the wearer is known to have gone from horizontal to upright."""
        orientation = self.orientation
        return (
            self.model.posture > 0
            and orientation.weight > 1
            and orientation.tilt(self.vectors, BEFORE) > HORIZONTAL
            and orientation.tilt(self.vectors, AFTER) < UPRIGHT
        )

    def logit(self, layers: "list[tuple[bytes, ptr32]]") -> int:
        """Return an MLP's output for the inputs in `values`, which it overwrites."""
        values, spare = self.values, self.spare
        for weights, layer in layers:
            self._kernels.dense(weights, 0, values, layer, spare)
            values, spare = spare, values
        return values[0]


class Falls:
    """Runs the fall stage: it emits each fall, then when the wearer is upright and walks again.

    `fallen` holds from a fall until the wearer walks, and `lying` until they are upright.
    `upright` is the direction that was so at the fall, as crawling can mislead calibration.
    While it is `idle`, the wearer has been still for so long that `suspect` has nothing to give.
    """

    def __init__(
        self,
        kernels: "Any",
        model: "Model",
        frontend: "Frontend",
        orientation: "Orientation",
        emit: "Emit",
        rule: "type[FallRule]",
    ) -> None:
        self._kernels = kernels
        self._frontend = frontend
        self.orientation = orientation
        self._emit = emit
        self.rule = rule(kernels, model, frontend, orientation)
        self._has_posture = model.posture > 0
        self.upright = zeros("H", 5)
        self.fallen = self.lying = self.idle = False
        self._upright_hops = self.t = 0
        self._excused_cs = -_SAME_FALL_CS

    def step(self, t: int) -> int:
        """Process the hops up to sample `t`, and return how many samples the next may wait."""
        rule, fell, before = self.rule, False, self.t
        rule.track(t - before)
        hop, self.t = t if t == before + 8 else self._first_hop(t), t
        while hop <= t and (hop := rule.next_hop(hop, t)) <= t:
            if rule.fell(hop):
                self._report(t)
                fell = True
            hop += 8
        if self.fallen and not fell:
            self._detect_recovery(t)
        still_hops = self.orientation.still_hops
        self.idle = still_hops > JUDGED_HOPS
        return IDLE_SAMPLES if still_hops else 8 if self.fallen else rule.WAIT

    def finish(self, t: int) -> None:
        """Judge the impacts that the end of the samples has cut short."""
        rule = self.rule
        for hop in range(self._first_hop(t + 8), rule.last_hop(True) + 1, 8):
            if rule.fell(hop):
                self._report(hop)
        rule.restart()
        self.idle = False
        self._upright_hops = self.t = 0

    def suspect(self) -> "tuple[int, int, int] | None":
        """Return the start, end and value of the fall that `finish` would now report, if any.

        A node stores it, as the power may not last until the verdict. `upright` and `lying` are
        then as they would be after that fall.
        """
        rule, frontend = self.rule, self._frontend
        if not (last := rule.last_hop(False)):
            return None
        hop = self._first_hop((frontend.count & -8) + 8)
        while (hop := rule.next_hop(hop, last)) <= last:
            if rule.fell(hop) and rule.excuse < 0 and self._is_new():
                if not self.fallen:
                    self._note_posture()
                return frontend.time_cs(rule.impact), frontend.now_cs(), (rule.peak_mg + 5) // 10
            hop += 8
        return None

    def fell_cs(self) -> int:
        """Return when the last fall was. That of a resumed one may be negative."""
        return self.orientation.fell_cs

    def resume(self, upright: ptr16, lying: bool, fell_cs: int) -> None:
        """Watch for the recovery from an earlier pipeline's fall, at a time that is not 0."""
        self._kernels.direction(upright, 0, 1, self.upright, 0)
        self.orientation.fell_cs = fell_cs
        self.fallen, self.lying = True, lying and self._has_posture

    def _first_hop(self, t: int) -> int:
        """Return the first hop up to `t` that is still to be judged. Any before it were still."""
        hop = t + 8 - self.rule.WAIT
        return hop if hop > self.t else self.t + 8

    def _is_new(self) -> bool:
        last_cs = self.orientation.fell_cs
        return not last_cs or self._frontend.time_cs(self.rule.impact) - last_cs >= _SAME_FALL_CS

    def _note_posture(self) -> None:
        rule, orientation = self.rule, self.orientation
        if not self.fallen:
            known = orientation.weight
            source = orientation.vectors if known else rule.vectors
            self._kernels.direction(source, UP if known else BEFORE, 1, self.upright, 0)
        self.lying = self._has_posture and self._tilt(rule.vectors, AFTER) > HORIZONTAL

    def _report(self, t: int) -> None:
        rule, orientation, frontend = self.rule, self.orientation, self._frontend
        if not self._is_new():
            return
        fell_cs, value = frontend.time_cs(rule.impact), (rule.peak_mg + 5) // 10
        if rule.excuse >= 0:
            if fell_cs - self._excused_cs >= _SAME_FALL_CS:
                self._excused_cs = fell_cs
                self._emit(IMPACT, rule.excuse, fell_cs, frontend.time_cs(t), value)
            return
        if not orientation.weight:
            orientation.guess(rule.vectors, BEFORE)
        self._note_posture()
        orientation.fell_cs = fell_cs
        self.fallen, self._upright_hops = True, 0
        self._emit(FALL, 0, fell_cs, frontend.time_cs(t), value)

    def _tilt(self, vectors: "Any", at: int) -> int:
        tilt: int = self._kernels.angle(vectors, at, self.upright, 0)
        return tilt

    def _detect_recovery(self, t: int) -> None:
        vectors, walking_hops = self.orientation.vectors, self.orientation.walking_hops
        if self.lying:
            tilt = self._tilt(vectors, NOW if self.orientation.still_hops else MEAN)
            self._upright_hops = self._upright_hops + 1 if tilt < UPRIGHT else 0
            if self._upright_hops >= _UPRIGHT_HOPS:
                self.lying = False
                self._recover(0, t - 8 * self._upright_hops)
        if walking_hops >= _LONG_WALK_HOPS or (
            walking_hops >= _WALK_HOPS and self._tilt(vectors, MEAN) < HORIZONTAL - 15 * 4
        ):
            self.fallen = False
            self._recover(1, t - 8 * walking_hops - _LAG)

    def _recover(self, label: int, t: int) -> None:
        fell_cs = self.orientation.fell_cs
        at_cs = max(self._frontend.time_cs(t), fell_cs)
        self._emit(RECOVERY, label, at_cs, at_cs, at_cs - fell_cs)
