"""The pipeline reports events as `emit(kind, label, start_cs, end_cs, value)`, all integers.

Times are hundredths of a second from the first sample. Logs store these numbers, so a
meaning, once given, never changes. Their names are in `onbody.events`.
"""

from onbody_core.compat import const

STRIDE = const(0)  # label: index into the model's labels; value: correlation in hundredths
BOUT = const(1)  # label: the same; value: strides
GAP = const(2)  # label: one of the reasons below; value: samples lost
POSTURE = const(3)  # label: 0 upright, 1 sitting, 2 lying, 3 unknown; value: tilt in degrees
TRANSITION = const(4)  # label: 0 sit to stand, 1 stand to sit; value: peak degrees a second
FALL = const(5)  # From the impact to the alarm. value: the peak in hundredths of a g
RECOVERY = const(6)  # label: 0 upright, 1 walking; value: hundredths of a second since the fall
CLEARED = const(7)  # An alarm, by the firmware. label: 0 button, 1 host
RANGE = const(8)  # An accepted ping. value: tenths of a millimetre
RESTING = const(9)  # As POSTURE, of a rest that has not been reported yet. Only a draft holds one.
PLACE = const(10)  # A new sensor placement. label: the segment; value: probability in percent
SPEED = const(11)  # It follows and spans a level walk's bout. label: 0; value: cm/s, up to 255
IMPACT = const(12)  # As FALL, but context excuses it. label: one of the excuses below
BATTERY = const(13)  # By the firmware, when it is low. label: 0; value: millivolts

CYCLE_LABEL = const(15)  # A bout of cycling, whose value is 0. No model has so many labels.

# The reasons for a gap.
MISSING = const(0)
OVERFLOW = const(1)
BUS_FAULT = const(2)

# The excuses for an impact.
DROPPED = const(0)
AT_REST = const(1)
NOT_WORN = const(2)

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    Emit = Callable[[int, int, int, int, int], object]
