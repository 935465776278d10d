"""Pings the ranger and reads both feet, on the board's one clock."""

import gc
import struct

from onbody_core import ranging_kernels
from onbody_core.compat import const
from onbody_core.events import BUS_FAULT, GAP
from onbody_core.log_format import FOOT, FOOT_FORMAT, PING_FORMAT, PINGS
from onbody_core.ranging import Ranger
from onbody_node.board import TICKS_MASK
from onbody_node.sensors.sensor import SamplesLost
from onbody_node.shoes.kernels import pack_six
from onbody_node.shoes.log import WalkRecorder
from onbody_node.shoes.rig import ADC_HZ, BURST, PERIOD_THIRDS_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from onbody_core.events import Emit
    from onbody_node.board import Board
    from onbody_node.sensors.sensor import Sensor
    from onbody_node.shoes.log import Chunk, WalkLog
    from onbody_node.shoes.rig import Rig
    from onbody_node.stream import Stream

# Pings to a chunk, and so to a read of the feet. That is no whole number of any chip's samples,
# which lets the host average its clock to well under one.
_PINGS = const(4)
_PING_BYTES = const(8)
# Pings to a collection. MicroPython puts large call frames on the heap, and garbage slows the
# search for their room.
_COLLECT_EVERY = const(128)
_HEAD_BYTES = const(12)
_MOVING = const(500)  # Tenths of a degree a second.
_SILENT_MS = const(1500)  # A sensor that lost power still answers, but has stopped sampling.


class Foot:
    """Reads one foot's sensor, and recovers from its faults. `fault` says what is wrong."""

    def __init__(self, rig: "Rig", side: int, clock_ms: "Callable[[], int]", emit: "Emit") -> None:
        self._rig, self._side, self._clock_ms, self._emit = rig, side, clock_ms, emit
        self.sensor: Sensor | None = None
        self.fault = ""
        self.given = self._run = self._read_ms = 0
        self._reason: int | None = None

    def start(self, reason: "int | None") -> None:
        """Find the sensor afresh. Once it runs, the time since the last good read is a gap."""
        if not self.fault:
            self._reason = reason
        try:
            self.sensor = sensor = self._rig.find_foot(self._side)
            sensor.start()
        except OSError as error:
            cause = (
                error.args[0] if isinstance(error.args[0], str) else "its sensor does not answer"
            )
            self.fault = ("on the left foot, ", "on the right foot, ")[self._side] + cause
            return
        now_ms = self._clock_ms()
        if self._reason is not None:
            lost = (now_ms - self._read_ms) * sensor.rate_mhz // 1_000_000
            self._emit(GAP, self._reason, self._read_ms // 10, now_ms // 10, lost)
        self.fault = ""
        self.given, self._run, self._read_ms = 0, (self._run + 1) & 255, now_ms

    def read(self, chunk: "Chunk") -> bool:
        """Add what has come to `chunk`, and say whether the foot moved. May raise EOFError."""
        sensor = self.sensor
        if self.fault or sensor is None:
            self.start(BUS_FAULT)
            return False
        now_ms = self._clock_ms()
        try:
            count = sensor.read()
        except (SamplesLost, OSError) as error:
            self.start(error.args[0] if isinstance(error, SamplesLost) else BUS_FAULT)
            return False
        if not count:
            if now_ms - self._read_ms > _SILENT_MS:
                self.start(BUS_FAULT)
            return False
        at = chunk.note(FOOT, _HEAD_BYTES + 12 * count)
        struct.pack_into(
            FOOT_FORMAT, chunk.data, at, self._side, self._run, now_ms, self.given, sensor.left
        )
        self.given += count
        self._read_ms = now_ms
        return bool(pack_six(sensor.samples, count, _MOVING, chunk.data, at + _HEAD_BYTES))


class ShoeSampler:
    """Offers what `Sampler` does. While the host takes a stream, the log gets none of it."""

    def __init__(self, board: "Board", rig: "Rig", log: "WalkLog") -> None:
        self._board = board
        self.rig = rig
        self.ranger = Ranger(ranging_kernels, ADC_HZ, BURST)
        self._ms, self._ticks = 0, board.ticks_ms()
        self.pipeline = WalkRecorder(log, self.now_ms)
        self._feet = [Foot(rig, side, self.now_ms, log.records.event) for side in (0, 1)]
        self._pings = memoryview(bytearray(_PING_BYTES * _PINGS))
        self.stream: Stream | None = None
        self.sensor: Sensor | None = None
        self.count = 0
        self.period_ms = 0

    def rate_mhz(self) -> int:
        """Return the nominal rate. The host fits each foot's real one."""
        return self.sensor.rate_mhz if self.sensor else 0

    def now_ms(self) -> int:
        ticks = self._board.ticks_ms()
        self._ms += (ticks - self._ticks) & TICKS_MASK
        self._ticks = ticks
        return self._ms

    def now_cs(self) -> int:
        return self.now_ms() // 10

    def ahead_ms(self) -> int:
        return 0

    def restart(self, reason: "int | None") -> None:
        for foot in self._feet:
            foot.start(reason)
        self.finished = False
        self._ping_fault = ""
        self._turns = self._filled = 0
        self._due_thirds = 3 * self.now_ms()
        self.ranger.celsius_tenths = self.rig.celsius_tenths()
        self._update_status()

    def _update_status(self) -> None:
        left, right = self._feet
        self.fault = left.fault or right.fault or self._ping_fault
        self.sensor = left.sensor
        self.count = min(left.given, right.given, 1)  # The status shows the left foot's first.

    def drain(self) -> None:
        now_ms = self.now_ms()
        self._due_thirds += PERIOD_THIRDS_MS
        if self._due_thirds < 3 * now_ms + PERIOD_THIRDS_MS // 2:  # After a stall, start afresh.
            self._due_thirds = 3 * now_ms + PERIOD_THIRDS_MS
        self.period_ms = self._due_thirds // 3 - now_ms
        if self.finished:
            return
        self._ping(now_ms)
        self._turns = (self._turns + 1) % _COLLECT_EVERY
        if not self._turns % _PINGS:
            self._read()
        elif self._turns == 1:
            gc.collect()
            self.ranger.celsius_tenths = self.rig.celsius_tenths()

    def _ping(self, now_ms: int) -> None:
        ranger = self.ranger
        try:
            self.rig.ping()
        except OSError as error:
            self._ping_fault = str(error)
            return
        self._ping_fault = ""
        ranger.measure(self.rig.burst, BURST)
        struct.pack_into(
            PING_FORMAT, self._pings, self._filled, now_ms, ranger.distance, ranger.snr
        )
        self._filled += _PING_BYTES

    def finish(self) -> None:
        """Log the walk that is under way, as no more samples will come."""
        self.pipeline.finish()

    def _read(self) -> None:
        chunk = self.pipeline.next_chunk()
        at = chunk.note(PINGS, self._filled)
        chunk.data[at : chunk.size] = self._pings[: self._filled]
        self._filled = 0
        moved = False
        try:
            for foot in self._feet:
                moved = foot.read(chunk) or moved
        except EOFError:
            self.finished = True
        if self.stream:
            self.pipeline.finish()
            self.stream.add(self.now_cs(), self.rate_mhz(), bytes(chunk.records()))
        if not self.stream:
            self.pipeline.add(moved)
        self.pipeline.tend()
        self._update_status()
