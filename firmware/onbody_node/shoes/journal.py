"""What of the shoes' records goes to the log: only walks, as raw samples soon fill the flash."""

from onbody_core.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from onbody_node.storage import Log

_BEFORE = const(8)  # Chunks kept from before a movement: two seconds.
_AFTER = const(12)
_BLOCK_BYTES = const(3500)  # Each write to flash stalls the pings, so they are few and large.


class Journal:
    """It stands where another node has its pipeline, so the loop and the link serve both."""

    moves = wearer = None

    def __init__(self, log: "Log", clock_ms: "Callable[[], int]") -> None:
        self._log = log
        self._clock_ms = clock_ms
        self._before: list[bytes] = []
        self._awake = _AFTER  # So that every start logs a little.

    def now_cs(self) -> int:
        return self._clock_ms() // 10

    def add(self, chunk: bytes, moved: bool) -> None:
        self._before.append(chunk)
        if moved:
            self._awake = _AFTER
        if not self._awake:
            del self._before[:-_BEFORE]
            return
        self._awake -= 1
        while self._before:
            self._log.records.payload.extend(self._before.pop(0))
        if len(self._log.records.payload) > _BLOCK_BYTES:
            self._log.save(self.now_cs())

    def tend(self) -> None:
        if not self._awake:
            self._log.tend(self.now_cs())

    def finish(self) -> None:
        """What comes next does not follow on from what came before."""
        self._before.clear()
        self._awake = 0
