"""Written by `onbody flash`, under CircuitPython only. `onbody unflash` removes it.

After a dip in the supply or a fault in the runtime, CircuitPython restarts into safe mode, and runs
only this file. It restarts the node. Safe mode that is entered with the reset button skips it.
"""

import time

import microcontroller
import supervisor

_BROWNOUT_PAUSE_S = 30  # A flat battery is tried this often, until it has been charged.
_FAULT_PAUSE_S = 2

reason = supervisor.runtime.safe_mode_reason
if reason != supervisor.SafeModeReason.PROGRAMMATIC:
    browned_out = reason == supervisor.SafeModeReason.BROWNOUT
    time.sleep(_BROWNOUT_PAUSE_S if browned_out else _FAULT_PAUSE_S)
    microcontroller.reset()
