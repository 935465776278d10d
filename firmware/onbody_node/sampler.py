"""Feeds the sensor's samples to the pipeline, measures their rate, and recovers from faults."""

from onbody_core.compat import const
from onbody_core.events import BUS_FAULT
from onbody_node.board import TICKS_MASK
from onbody_node.sensors.sensor import SamplesLost

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from onbody_core.minutes import Minutes
    from onbody_core.pipeline import Pipeline
    from onbody_node.alarm import Trace
    from onbody_node.board import Board
    from onbody_node.sensors.sensor import Sensor
    from onbody_node.stream import Stream

_RETRY_MS = const(500)
_SILENT_MS = const(2500)  # A sensor that lost power still answers, but has stopped sampling.
_LONGEST_GAP_MS = const(600_000)  # A lasting fault is logged in pieces of this length.
_NO_SENSOR_MHZ = const(100_000)
_MIN_WINDOW_MS = const(4000)
_MAX_WINDOW_MS = const(86_400_000)  # Keeps the counts small integers.
_TOLERANCE = const(4_000_000)  # Millionths of a sample. Counts jitter by one or two samples.
_REPAY_MS = const(600_000)


class RateMeter:
    """Measures a sensor's real rate, a few percent off its nominal one, by the board's clock.

    It measures anew whenever the count strays from the rate, so it settles ever more finely.
    The time that a wrong rate gained or lost is then paid back, so node time follows the clock.
    """

    def __init__(self, nominal_mhz: int) -> None:
        self._nominal_mhz = self.rate_mhz = nominal_mhz
        self._owed = 0  # In thousandths of a sample.
        self.restart()

    def restart(self) -> None:
        self._samples = self._ms = self._drift = 0

    def add(self, samples: int, ms: int) -> bool:
        """Count the samples that came in `ms`; say whether `rate_mhz` has changed."""
        expected = ms * self.rate_mhz
        drift = samples * 1_000_000 - expected
        if (drift if drift > 0 else -drift) > _TOLERANCE + (expected >> 3):
            self.restart()  # No chip is an eighth off. That is a stall, not a rate.
            return False
        self._samples += samples
        self._ms += ms
        self._drift += drift
        if -_TOLERANCE < self._drift < _TOLERANCE or self._ms < _MIN_WINDOW_MS:
            if self._ms > _MAX_WINDOW_MS:
                self._samples = self._ms = 0
            return False
        measured = (self._samples * 1_000_000 + self._ms // 2) // self._ms
        self._owed += self._drift // 1000
        self.restart()
        if abs(measured - self._nominal_mhz) > self._nominal_mhz >> 3:
            return False
        self.rate_mhz = measured + self._owed // (_REPAY_MS // 1000)
        return True


class Sampler:
    """Reads a sensor into `pipeline`. Set that, call `restart`, then `drain` every `period_ms`.

    `fault` says what is wrong, and is empty when all is well. `minutes`, `trace` and `stream`, if
    set, get the raw samples too. It finds the sensor on the board, unless `use_sensor` gave one.
    """

    pipeline: "Pipeline"

    def __init__(self, board: "Board") -> None:
        self.trace: Trace | None = None
        self.minutes: Minutes | None = None
        self.stream: Stream | None = None
        self._board = board
        self.meter = RateMeter(_NO_SENSOR_MHZ)
        self.sensor: Sensor | None = None
        self.fault = "starting"
        self.finished = False
        self.count = 0  # Of the samples from the last read, which the sensor's buffer still has.
        self.period_ms = _RETRY_MS
        self._read_at = board.ticks_ms()  # Every sample until then is accounted for...
        self._left = 0  # ...but these, which were still in the sensor.

    def use_sensor(self, sensor: "Sensor") -> None:
        """Take that sensor, at its nominal rate."""
        self.sensor, self.meter = sensor, RateMeter(sensor.rate_mhz)
        self.pipeline.set_rate(sensor.rate_mhz)

    def rate_mhz(self) -> int:
        """Return the sample rate as it is measured so far."""
        return self.meter.rate_mhz

    def ahead_ms(self) -> int:
        """Return how long ago, by the board's clock, the last sample that was read was made."""
        ms = (self._board.ticks_ms() - self._read_at) & TICKS_MASK
        return 0 if self.finished else ms + self._left * 1_000_000 // self.meter.rate_mhz

    def now_cs(self) -> int:
        """Return node time: that of the samples, carried on to this moment."""
        return self.pipeline.now_cs() + self.ahead_ms() // 10

    def drain(self) -> None:
        """Pass on the samples that are waiting. After a fault, try to restart the sensor."""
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
            self.finish()
            self.finished = True
            return
        ms = (now - self._read_at) & TICKS_MASK
        left, meter = sensor.left, self.meter
        arrived = count + left - self._left
        if arrived < 0 or not (arrived or count):
            if arrived < 0 or ms > _SILENT_MS:
                self.restart(BUS_FAULT)
            return
        self._read_at = now
        self._left = left
        if count:
            self.count = count
            pipeline, samples, rate_mhz = self.pipeline, sensor.samples, meter.rate_mhz
            frontend = pipeline.frontend
            # Testing an object's truth takes two failed lookups.
            if (minutes := self.minutes) is not None:
                minutes.feed(samples, count, rate_mhz, frontend.now_cs())
            pipeline.feed(samples, count)
            if (trace := self.trace) is not None:
                trace.keep(samples, count, rate_mhz, frontend.now_cs())
            if self.stream:
                self.stream.keep(samples, count, rate_mhz, frontend.now_cs())
        if meter.add(arrived, ms):
            self.pipeline.set_rate(meter.rate_mhz)

    def finish(self) -> None:
        """Report all that is still open, as no more samples will come."""
        self.pipeline.finish()
        if self.minutes is not None:
            self.minutes.finish()

    def restart(self, reason: "int | None") -> None:
        """Start the sensor afresh, and log the time since the last good read as a gap."""
        self.pipeline.finish()
        self.finished = False
        try:
            if reason == BUS_FAULT:
                self._board.reset_bus()
            if (sensor := self.sensor) is None:
                sensor = self._board.find_sensor()
                self.use_sensor(sensor)
            if self.trace is not None:  # Made among the loop's frames, it would leave a gap.
                self.trace.start(self.meter.rate_mhz)
            sensor.start()
            self.fault = ""
            self.period_ms = sensor.period_ms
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
