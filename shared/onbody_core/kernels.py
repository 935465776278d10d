"""This module gathers the accelerometer's per-sample loops. These kernels are the specification.

They run as written on any Python. For a board, `@micropython.viper` is put before each function,
so they keep to what means the same in both:

- Buffers hold no negative number, because viper reads them unsigned. Signed values are
  stored plus an offset. The one exception is the caller's int16 samples.
- No value reaches 2**30, so nothing wraps at 32 bits or becomes a big integer.
- No kernel calls a function, reads a global or allocates. So each has its own square root, and
  a module repeats any constant that it needs from another. A root is found bit by bit or, if it is
  mostly near 1 g, by Newton's method from the tangent there. That descends to the exact floor.

Hot loops are shaped by the code that viper makes:

- It compares more slowly than it subtracts or shifts. So they test `while i - last`, and take
  `(a - b) >> 20` for `a < b` where both are small enough.
- Only the first two arguments are in registers. So the second is often the loop's own index, `i`.
  Where a kernel's docstring does not name it, it is only the busiest variable: callers pass 0.
- It sets aside the left operand while it works out the right. So a sum is `total = a * b + total`.

A node does not import this module: `pipeline.load_kernels` loads only what its model needs.
"""

from onbody_core.common_kernels import *  # noqa: F403
from onbody_core.detector_kernels import *  # noqa: F403
from onbody_core.falls_kernels import *  # noqa: F403
from onbody_core.gait_kernels import *  # noqa: F403
from onbody_core.minutes_kernels import *  # noqa: F403
from onbody_core.orientation_kernels import *  # noqa: F403
from onbody_core.personal_kernels import *  # noqa: F403
from onbody_core.placement_kernels import *  # noqa: F403
from onbody_core.repetitions_kernels import *  # noqa: F403
from onbody_core.speed_kernels import *  # noqa: F403
from onbody_core.steps_kernels import *  # noqa: F403
