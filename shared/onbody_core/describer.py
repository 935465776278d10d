"""Describing a stride in a way that depends on neither the mounting nor the leg."""

from onbody_core.compat import ptr16, zeros
from onbody_core.naming_kernels import JOLTS, POINTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Describer:
    """Turns a found stride into the network's inputs, which it leaves in `values`."""

    def __init__(self, kernels: "Any", swing: bytes, width: int) -> None:
        self.kernels = kernels
        self._swing = swing
        self.frame = zeros("I", 9)
        self.points = zeros("H", max(width, 3 * POINTS))  # Spare, between strides.
        self.values = zeros("H", width)

    def describe(self, acc: ptr16, start: int, found: "Any") -> None:
        """`found` says what a Finder does of its stride."""
        kernels, values, length = self.kernels, self.values, found.length
        kernels.stretch(acc, start, length, self._swing, self.frame, self.points)
        kernels.project(self.points, self.frame, 0, 125, values, 0)
        kernels.project(self.points, self.frame, 3, 0, values, POINTS)
        at = self.third(acc, start, length)
        values[at] = 8 * length
        values[at + 1] = found.score >> 5
        values[at + 2] = 128 if found.follows else 0
        values[at + 3] = found.clarity

    def third(self, acc: ptr16, start: int, length: int) -> int:
        """Write the third channel, and return where it ends."""
        self.kernels.jolts(acc, start, length, self.values, 2 * POINTS)
        return 2 * POINTS + JOLTS
