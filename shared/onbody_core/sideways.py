"""Describing strides for models of version 1, whose third channel is sideways acceleration."""

from onbody_core.compat import ptr16
from onbody_core.describer import Describer
from onbody_core.naming_kernels import FEATURE_ZERO, POINTS


class SidewaysDescriber(Describer):
    def third(self, acc: ptr16, start: int, length: int) -> int:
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
