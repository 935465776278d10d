"""What the pipeline reports: `emit(kind, label, start_cs, end_cs, value)`, all integers.

Times are hundredths of a second from the first sample. Logs store these numbers, so a
meaning, once given, never changes.
"""

from onbody_core.compat import const

STRIDE = const(0)  # label: index into the model's labels; value: correlation in hundredths
BOUT = const(1)  # label: the same; value: strides
GAP = const(2)  # label: index into GAP_REASONS; value: samples lost
KINDS = ("stride", "bout", "gap")

MISSING = const(0)
OVERFLOW = const(1)
BUS_FAULT = const(2)
GAP_REASONS = ("missing", "overflow", "bus_fault")

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    Emit = Callable[[int, int, int, int, int], object]
