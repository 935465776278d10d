"""Looks after the heap: unloads the code of rare jobs, and fills the gaps that slow calls."""

import sys

from onbody_core.compat import const
from onbody_node.service import Service

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from onbody_core.log_format import BlockWriter

_EVERY_CS = const(200)
_SETTLED_CS = const(100)
_FRAMES_BYTES = const(768)  # More than the frames of the calls that read the sensor.
_BACKOFF_CS = const(60_000)
_BLOCK_BYTES = const(32)  # At most: a 32-bit board's are 16.
_OPEN_BYTES = const(12_288)  # So long a free stretch is taken to be the heap's unused end.
# Only rare jobs import these. They hold no state, and what lasts takes only numbers from them.
_JOB_MODULES = const(
    "onbody_node.builder onbody_node.models onbody_core.model onbody_node.sensors.detect "
    "onbody_node.requests onbody_node.ble.ccm "
    "onbody_node.site_classifier onbody_core.placement onbody_core.placement_kernels"
)
_job = ""


def unload(name: str) -> None:
    """Forget a module, so that its code is freed once nothing refers to it.

    A computer has memory to spare. Only an RP2 keeps machine code in the heap: an ESP32 never
    frees it, so kernels that were loaded again would leak there.
    """
    if sys.implementation.name == "cpython" or name.endswith("kernels") and sys.platform != "rp2":
        return
    package, _, own = name.rpartition(".")
    if sys.modules.pop(name, None) and hasattr(sys.modules[package], own):
        delattr(sys.modules[package], own)


def make_room(job: str) -> None:
    """Unload the last rare job's code, unless that was this `job`. Call it before importing any.

    The heap then holds one job's code at a time, and a run of one job loads it only once.
    """
    global _job
    if job != _job:
        _job = job
        for name in _JOB_MODULES.split():
            unload(name)


class HeapGaps(Service):
    """Fills the heap's gaps with garbage at the start, and again as they appear.

    MicroPython puts all but the smallest call frames on the heap, and searches for room from the
    first free block on. While that is a small gap among the loaded code, each call may search past
    all of the code, which can double a node's computing.

    Looking for gaps allocates, so it does that only when `records` has changed.
    """

    due_cs = -1

    def __init__(self, records: "BlockWriter") -> None:
        self._records = records
        self._seen = self._end = 0

    def tend(self, now_cs: int) -> None:
        self.due_cs = now_cs + _EVERY_CS
        payload = self._records.payload
        if (state := id(payload) + len(payload)) != self._seen:
            # A buffer that the first samples make lies beyond the frames of that moment.
            early = now_cs < _SETTLED_CS
            self._seen = 0 if early else state
            filled = self._fill(_FRAMES_BYTES if early else 0)
            self.due_cs = now_cs if filled else now_cs + _BACKOFF_CS

    def _fill(self, beyond: int) -> bool:
        """Take free blocks up to the heap's unused end, and return whether it has one.

        Past where the last call stopped, a free stretch of `beyond` bytes is taken for that end.
        This and `tend` have frames small enough for the stack, so they hide no gap themselves.
        """
        first = last = id((self,))  # A one-item tuple takes the first free block.
        while last - first < (beyond if 0 < self._end < last else _OPEN_BYTES):
            address = id((last,))
            if address <= last:  # A collection has run.
                return False
            if address - last > _BLOCK_BYTES:
                first = address
            last = address
        self._end = last
        return True
