"""Draining the sensor into the pipeline, and getting over its faults."""

from onbody_core.compat import const
from onbody_core.events import BUS_FAULT
from onbody_core.pipeline import Pipeline
from onbody_node.board import TICKS_MASK
from onbody_node.rate import RateMeter
from onbody_node.sensors.sensor import SamplesLost

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.events import Emit
    from onbody_core.model import Model
    from onbody_node.board import Board
    from onbody_node.sensors.sensor import Sensor
    from onbody_node.stream import Stream
    from onbody_node.trace import Trace

_RETRY_MS = const(500)
_SILENT_MS = const(2500)  # A sensor that lost power still answers, but has stopped sampling.
_LONGEST_GAP_MS = const(600_000)  # A lasting fault is logged in pieces of this length.
_NO_SENSOR_MHZ = const(100_000)


class Sampler:
    """Call `drain` every `period_ms`. `fault` says what is wrong, and is empty when all is well."""

    def __init__(
        self, board: "Board", kernels: "Any", model: "Model", emit: "Emit", trace: "Trace | None"
    ) -> None:
        self.trace = trace
        self.stream: Stream | None = None
        self._board = board
        self.pipeline = Pipeline(kernels, model, _NO_SENSOR_MHZ, emit)
        self.meter = RateMeter(_NO_SENSOR_MHZ)
        self.sensor: Sensor | None = None
        self.fault = "starting"
        self.finished = False
        self.count = 0  # Of the samples from the last read, which the sensor's buffer still has.
        self.period_ms = _RETRY_MS
        self._read_at = board.ticks_ms()  # Every sample until then is accounted for...
        self._left = 0  # ...but these, which were still in the sensor.
        self.restart(None)

    def ahead_ms(self) -> int:
        """How long ago, by the board's clock, the last sample that was read was made."""
        ms = (self._board.ticks_ms() - self._read_at) & TICKS_MASK
        return 0 if self.finished else ms + self._left * 1_000_000 // self.meter.rate_mhz

    def now_cs(self) -> int:
        """Node time: that of the samples, carried on to this moment."""
        return self.pipeline.now_cs() + self.ahead_ms() // 10

    def drain(self) -> None:
        sensor = self.sensor
        if self.fault or sensor is None:
            self.restart(BUS_FAULT)
            return
        if self.finished:
            return
        now = self._board.ticks_ms()
        try:
            count = sensor.read()
        except SamplesLost as lost:
            if len(lost.args) > 1:
                self.pipeline.gap(lost.args[0], lost.args[1])
            else:
                self.restart(lost.args[0])
            return
        except OSError:
            self.restart(BUS_FAULT)
            return
        except EOFError:
            self.pipeline.finish()
            self.finished = True
            return
        ms = (now - self._read_at) & TICKS_MASK
        arrived = count + sensor.left - self._left
        if arrived < 0 or not (arrived or count):
            if arrived < 0 or ms > _SILENT_MS:
                self.restart(BUS_FAULT)
            return
        self._read_at = now
        self._left = sensor.left
        if count:
            self.count = count
            self.pipeline.feed(sensor.samples, count)
            if self.trace:
                self.trace.keep(sensor.samples, count, self.meter.rate_mhz, self.pipeline.now_cs())
            if self.stream:
                self.stream.keep(sensor.samples, count, self.meter.rate_mhz, self.pipeline.now_cs())
        if self.meter.add(arrived, ms):
            self.pipeline.set_rate(self.meter.rate_mhz)

    def restart(self, reason: "int | None") -> None:
        """Start the sensor afresh, and log the time since the last good read as a gap."""
        self.pipeline.finish()
        self.finished = False
        try:
            if reason == BUS_FAULT:
                self._board.reset_bus()
            if self.sensor is None:
                self.sensor = self._board.find_sensor()
                self.meter = RateMeter(self.sensor.rate_mhz)
                self.pipeline.set_rate(self.sensor.rate_mhz)
            self.sensor.start()
            self.fault = ""
            self.period_ms = self.sensor.period_ms
        except OSError as error:
            self.fault = "the sensor does not answer" if self.sensor else str(error)
            self.period_ms = _RETRY_MS
        now = self._board.ticks_ms()
        ms = (now - self._read_at) & TICKS_MASK
        if self.fault and ms < _LONGEST_GAP_MS:
            return
        if reason is not None:
            self.pipeline.gap(
                reason, self._left + (ms * self.meter.rate_mhz + 500_000) // 1_000_000
            )
        self._read_at = now
        self._left = 0
        self.meter.restart()
