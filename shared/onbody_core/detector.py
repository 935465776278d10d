"""Detect gait: decide whether the wearer is walking, running, cycling or doing none of them.

This stage answers "is this gait?". The templates and the stride classifier only say when each
stride was and which gait it is, so a doubt about stairs never costs a step.

1. Every 0.64 s, take the last 3.2 s. A window that spreads under 28 mg is still, and costs little.
2. Rotate it to its own axes: gravity, the principal horizontal direction, and the third. So the
   mounting drops out.
3. Compute 62 features: variances, jerk, skewness, autocorrelations, the cross-correlation of up and
   forward, and how the variance and gravity change through the window.
4. A multilayer perceptron (MLP) gives a logit for each activity. A second group of outputs tells
   level ground from stairs. Each logit becomes a cost, which belongs to the window's middle block.
5. During a ride, gait costs more.
6. Other stages sum the costs over the time that they ask about. The cheapest activity wins.
"""

from onbody_core.compat import const, ptr16, zeros
from onbody_core.detector_kernels import (
    COSTS,
    GRAVITY_FEATURE,
    MAX_COST,
    PAIR_LAGS,
    PAIRS,
    POWER_SLOTS,
    WINDOW,
    WINDOW_FEATURES,
    weigh_riding,
)
from onbody_core.events import BOUT, CYCLE_LABEL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.events import Emit
    from onbody_core.frontend import Frontend
    from onbody_core.model import Model

# The places of the costs.
OTHER = const(0)
WALK = const(1)  # On stairs too.
RUN = const(2)
CYCLE = const(3)
TERRAIN = const(4)  # Level, then stairs up, then stairs down.

LAG = const(48)  # Sample `t` may be asked about once the front end has reached `t + LAG`.
STILL_VARIANCE = const(49)  # In (4 mg)**2.
_KEPT_BLOCKS = const(64)  # Beyond the front end's room: the last 41 s may be asked about.

CYCLE_STEP = const(4)  # Blocks from one look for cycling to the next.
CYCLE_LOOKS = const(4)  # A ride needs this many looks that find pedalling: 10 s.
_COAST_CS = const(3000)  # A ride goes on through this long with no pedalling and no gait.
_PIECE_CS = const(30_000)  # A long ride is reported in pieces, so that a power cut loses little.


def ends_ride(activity: int, looks: int, coasted_cs: int) -> bool:
    """Return whether a look that finds no pedalling ends a ride in which so many `looks` did."""
    return activity != OTHER or looks < 2 or coasted_cs > _COAST_CS


class WindowScorer:
    """Scores windows one by one. The host has a NumPy twin, which scores a whole block of them."""

    def __init__(self, kernels: "Any", layers: "list[Any]") -> None:
        self._kernels = kernels
        self.layers = layers
        self.frame = zeros("H", 12)
        self._powers = zeros("I", POWER_SLOTS)
        self.curves = zeros("H", 3 * WINDOW)  # Later the MLP's hidden units.
        self._pairs = zeros("H", 3 * PAIRS)  # Later its logits.
        self._lags = zeros("H", 3 * PAIR_LAGS)
        self.features = zeros("H", WINDOW_FEATURES)

    def score(self, acc: ptr16, first: int, count: int, costs: ptr16, block: int) -> int:
        """Write the costs of `count` windows, a block apart, to the ring. Return how many moved.

        `block` is 0, or the one after the last call's last.
        """
        kernels, moved, size = self._kernels, 0, len(costs)
        for i in range(count):
            at = COSTS * (block + i) % size
            start, kept = first + 16 * i, 4 if block + i else 0
            if (
                kernels.window_variance(acc, start, self._powers, self.frame, kept)
                >= STILL_VARIANCE
            ):
                self._describe(acc, start)
                hidden, output = self.layers
                kernels.dense(hidden[0], 0, self.features, hidden[1], self.curves)
                kernels.dense(output[0], 0, self.curves, output[1], self._pairs)
                kernels.store_costs(self._pairs, costs, at)
                moved += 1
            else:
                costs[at + WALK] = costs[at + RUN] = costs[at + CYCLE] = MAX_COST
                costs[at] = costs[at + TERRAIN] = costs[at + 5] = costs[at + 6] = 0
        return moved

    def describe(self, acc: ptr16, first: int, follows: bool = False) -> bool:
        """Fill `features` for the window at sample `first`, or return False if it is still.

        `follows` says that the last call was for the window a block earlier.
        """
        kernels, frame, powers = self._kernels, self.frame, self._powers
        if kernels.window_variance(acc, first, powers, frame, 4 if follows else 0) < STILL_VARIANCE:
            return False
        self._describe(acc, first)
        return True

    def _describe(self, acc: ptr16, first: int) -> None:
        kernels, frame, powers = self._kernels, self.frame, self._powers
        curves, pairs, features = self.curves, self._pairs, self.features
        gravity = kernels.set_frame(frame, 0, frame[9] - 2048, frame[10] - 2048, frame[11] - 2048)
        features[GRAVITY_FEATURE] = gravity if gravity < 400 else 400
        # Turn the frame about up, until forward is the first principal horizontal component.
        kernels.rotate_window(acc, first, frame, 0, curves, powers)
        product = kernels.curve_product(curves, WINDOW, 2 * WINDOW, WINDOW, 1024)
        kernels.set_frame(frame, 1, powers[1] - powers[2], 2 * product, 0)
        kernels.rotate_window(acc, first, frame, 1, curves, powers)
        # Which end is "forward" is settled by the movement, and need not be the wearer's front.
        lead = kernels.curve_product(curves, 0, WINDOW + 2, WINDOW - 2, 1024)
        lead -= kernels.curve_product(curves, 2, WINDOW, WINDOW - 2, 1024)
        kernels.standardise(curves, 0, lead, powers, pairs, features)
        kernels.autocorrelate(pairs, 0, self._lags, features)
        kernels.describe_period(pairs, 0, self._lags, features)
        kernels.log_powers(powers, features)


class GaitDetector:
    """Keeps the costs of the recent blocks for other stages to ask about, and reports cycling.

    Call `advance` each time that the front end takes samples. It may run far ahead of the stages
    that ask, so each must keep LAG behind its own time, or its events would depend on the blocks.
    """

    def __init__(
        self, kernels: "Any", model: "Model", frontend: "Frontend", emit: "Emit", room: int
    ) -> None:
        self._kernels = kernels
        self._frontend = frontend
        self._emit = emit
        self.names_cycling = model.names_cycling
        self._scorer = getattr(kernels, "WindowScorer", WindowScorer)(
            kernels, model.detector_layers
        )
        self._size = (room >> 4) + _KEPT_BLOCKS
        self.costs = zeros("H", COSTS * self._size)
        self.sums = zeros("H", COSTS)
        self.blocks = self._moved_before = self._looked = self._riding = 0
        self._pedalling = self._ride_start_cs = self._ride_end_cs = 0

    def advance(self) -> None:
        """Score each window that the front end has completed."""
        frontend, done = self._frontend, self.blocks
        blocks = (frontend.count - 32) >> 4
        if blocks <= done:
            return
        first = 16 * done - 32 - frontend.base
        self.blocks = blocks
        if moved := self._scorer.score(frontend.acc, first, blocks - done, self.costs, done):
            self._moved_before = blocks
        if moved or self._riding:
            self._riding = weigh_riding(self.costs, self._size, done, blocks - done, self._riding)
        while (looked := self._looked) + CYCLE_STEP < blocks and self.names_cycling:
            if self._pedalling or looked - 1 < self._moved_before:
                self._look_for_cycling(16 * looked)
            self._looked = looked + CYCLE_STEP

    def restart(self) -> None:
        """Report any ride that is still open, and forget every block."""
        self._end_ride()
        self.blocks = self._moved_before = self._looked = self._riding = 0

    def open_ride(self) -> "tuple[int, int] | None":
        """Return the start and end of as much of a ride as is yet to be reported, if any is."""
        return (self._ride_start_cs, self._ride_end_cs) if self._pedalling >= CYCLE_LOOKS else None

    def activity(self, first: int, last: int) -> int:
        """Return the activity that costs least from sample `first` to `last`, in the last 40 s.

        The costs are left in `sums`. Time beyond the last window is taken to be like it.
        """
        sums, newest = self.sums, self.blocks - 1
        if newest < 0:
            for i in range(COSTS):
                sums[i] = MAX_COST if OTHER < i < TERRAIN else 0
            return OTHER
        last >>= 4
        if not 0 <= last <= newest:
            last = newest if last > 0 else 0
        first >>= 4
        if not 0 <= first <= last:
            first = last if first > 0 else 0
        best: int = self._kernels.sum_costs(self.costs, self._size, first, last, sums)
        return best

    def gait_margin(self, first: int, last: int) -> int:
        """Return by how much walking or running beats the other activities over those samples."""
        self.activity(first, last)
        sums = self.sums
        gait = sums[WALK] if sums[WALK] < sums[RUN] else sums[RUN]
        return (sums[OTHER] if sums[OTHER] < sums[CYCLE] else sums[CYCLE]) - gait

    def is_running(self, now: int) -> bool:
        """Return whether running is likelier than walking, in the last window before `now`."""
        self.activity(now - LAG, now - LAG)
        return self.sums[RUN] < self.sums[WALK]

    def _look_for_cycling(self, first: int) -> None:
        """Judge the blocks of one look, with one more on each side. Open, extend or end a ride."""
        last = first + 16 * CYCLE_STEP
        activity = self.activity(first - 16, last)
        end_cs = self._frontend.time_cs(last)
        if activity == CYCLE:
            if not self._pedalling:
                self._ride_start_cs = self._frontend.time_cs(first)
            elif self._ride_end_cs - self._ride_start_cs >= _PIECE_CS:
                self._emit(BOUT, CYCLE_LABEL, self._ride_start_cs, self._ride_end_cs, 0)
                self._ride_start_cs = self._ride_end_cs
            self._pedalling += 1
            self._ride_end_cs = end_cs
        elif ends_ride(activity, self._pedalling, end_cs - self._ride_end_cs):
            self._end_ride()

    def _end_ride(self) -> None:
        if self._pedalling >= CYCLE_LOOKS:
            self._emit(BOUT, CYCLE_LABEL, self._ride_start_cs, self._ride_end_cs, 0)
        self._pedalling = 0
