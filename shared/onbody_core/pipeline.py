"""Turn accelerometer samples into events. A node and the host both run this same code.

To read a model and feed it samples:

    from array import array
    from onbody_core.model import read_model
    from onbody_core.pipeline import Pipeline, load_kernels

    def emit(kind, label, start_cs, end_cs, value):  # See onbody_core.events.
        print(kind, label, start_cs, end_cs, value)

    with open("model.obm", "rb") as file:
        model = read_model(file.read())
    pipeline = Pipeline(load_kernels(model), model, 50_000, emit)  # 50 Hz, in mHz.
    samples = array("h", [0, 0, 1000] * 50)  # x, y, z, x, y, z... in mg, from your sensor.
    pipeline.feed(samples, len(samples) // 3)  # Repeat for each block.
    pipeline.finish()
"""

from onbody_core import common_kernels, compat
from onbody_core.compat import const, ptr16
from onbody_core.events import GAP
from onbody_core.frontend import IDLE_SAMPLES, Frontend, history_for

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.events import Emit
    from onbody_core.falls import FallRule
    from onbody_core.model import Model


_HOP = const(8)  # Resampled samples from one step of the stages to the next: 0.32 s.


class Kernels:
    """Holds the kernels of some modules as attributes. `BACKEND` is "portable" or "viper"."""

    def __init__(self, modules: "list[object]") -> None:
        self.BACKEND = common_kernels.BACKEND
        for module in modules:
            for name in dir(module):
                if name.islower() and name[0] != "_" and not hasattr(compat, name):
                    setattr(self, name, getattr(module, name))


def load_kernels(model: "Model") -> "Any":
    """Import only the kernels that `model` needs, as machine code takes heap, and return them."""
    modules: list[object] = [common_kernels]
    if model.detector_layers:
        from onbody_core import detector_kernels

        modules.append(detector_kernels)
    if model.bank:
        from onbody_core import gait_kernels

        modules.append(gait_kernels)
        if model.own or model.anchors:
            from onbody_core import personal_kernels

            modules.append(personal_kernels)
    if model.counts_steps:
        from onbody_core import steps_kernels

        modules.append(steps_kernels)
    if model.speed_method:
        from onbody_core import speed_kernels

        modules.append(speed_kernels)
    if model.posture or model.fall_rule:
        from onbody_core import orientation_kernels

        modules.append(orientation_kernels)
    if model.fall_rule:
        from onbody_core import falls_kernels

        modules.append(falls_kernels)
    if model.movements:
        from onbody_core import repetitions_kernels

        modules.append(repetitions_kernels)
    return Kernels(modules)


def _fall_rule(model: "Model") -> "type[FallRule]":
    from onbody_core.model import PHYSICAL, PUBLISHED

    if model.fall_rule == PHYSICAL:
        from onbody_core.falls_physical import PhysicalRule

        return PhysicalRule
    if model.fall_rule == PUBLISHED:
        from onbody_core.falls_published import PublishedRule

        return PublishedRule
    from onbody_core.falls_spans import SpanRule

    return SpanRule


class Pipeline:
    """Runs a model's stages on blocks of samples, and calls `emit` with each event.

    The events never depend on where the blocks were cut, though the order of strides and bouts
    among the other kinds does. Only the model's own stages are imported, and nothing is allocated
    after construction.

    `kernels` comes from `load_kernels`, or is anything with the functions of `onbody_core.kernels`.
    `rate_mhz` is the sample rate in millihertz. `room` is how many resampled samples the buffers
    hold beyond their history: 64 or more. With more, they slide less often. `history` is how many
    past ones they must hold, if that is more than the model needs.
    """

    def __init__(
        self,
        kernels: "Any",
        model: "Model",
        rate_mhz: int,
        emit: "Emit",
        room: int = 128,
        history: int = 0,
    ) -> None:
        self._emit = emit
        across = model.across if model.bank else None
        history = max(history, history_for(model))
        self.frontend = frontend = Frontend(
            kernels, rate_mhz, across, room, model.fall_rule > 0, history
        )
        self._gait: Any = None  # Gait or StepCounter, or Repetitions, which drives it.
        self.transfers = self.personal = self.falls = None
        self._stages: list[Any] = []  # Orientation is first, as the others read it.
        self._due, self._idle_until = _HOP, 0
        self.detector = detector = None
        if model.detector_layers:
            from onbody_core.detector import GaitDetector

            self.detector = detector = GaitDetector(kernels, model, frontend, emit, room)
        emit_gait = emit
        if model.speed_method:
            from onbody_core.speed import Speed

            emit_gait = Speed(kernels, model, frontend, emit, detector).event
        if model.bank:
            from onbody_core.gait import Gait

            self._gait = Gait(kernels, model, frontend, emit_gait, detector)
            self.personal = self._gait.classifier.personal
        elif model.counts_steps and detector is not None:
            from onbody_core.steps import StepCounter

            self._gait = StepCounter(kernels, model, frontend, emit_gait, detector)
        if model.movements:
            from onbody_core.repetitions import Repetitions

            self._gait = Repetitions(kernels, model, frontend, emit, self._gait)
        if model.posture or model.fall_rule:
            from onbody_core.orientation import Orientation

            orientation = Orientation(
                kernels, frontend, model.posture == 1, self._gait if model.bank else None, detector
            )
            self._stages.append(orientation)
        if model.fall_rule:
            from onbody_core.falls import Falls

            self.falls = Falls(kernels, model, frontend, orientation, emit, _fall_rule(model))
            self._stages.append(self.falls)
        if model.posture:
            from onbody_core.transfers import Transfers

            self.transfers = Transfers(kernels, model, frontend, orientation, emit)
            self._stages.append(self.transfers)

    def set_rate(self, rate_mhz: int) -> None:
        """Correct the sample rate for the samples still to come."""
        self.frontend.set_rate(rate_mhz)

    def now_cs(self) -> int:
        """Return when the newest sample ends, in hundredths of a second."""
        return self.frontend.now_cs()

    def feed(self, samples: ptr16, count: int) -> None:
        """Process the first `count` samples of an int16 array of x, y, z, x, y, z... in mg."""
        done = 0
        while done < count:
            done = self.frontend.take(samples, done, count)
            self.advance()

    def advance(self) -> None:
        """Run the stages on what the front end has just taken."""
        frontend = self.frontend
        if (detector := self.detector) is not None:  # Its truth would cost two failed lookups.
            detector.advance()
        if self._stages:
            self._hops(frontend.count)
        if (gait := self._gait) is not None:
            gait.advance(frontend.ready)

    def finish(self) -> None:
        """Report all that is still open. Samples fed afterwards start afresh."""
        frontend = self.frontend
        t = frontend.count & -_HOP
        frontend.hold()
        if self.detector is not None:
            self.detector.advance()
        if self._gait is not None:
            self._gait.finish()
        for stage in self._stages:
            stage.finish(t)
        if self.detector is not None:
            self.detector.restart()
        self._due, self._idle_until = _HOP, 0
        frontend.restart(frontend.stop_cs)

    def gap(self, reason: int, lost: int) -> None:
        """Report that `lost` samples are missing here, and why. No event spans a gap."""
        self.finish()
        frontend = self.frontend
        start_cs = frontend.origin_cs
        frontend.origin_cs += (lost * 100_000 + frontend.rate_mhz // 2) // frontend.rate_mhz
        self._emit(GAP, reason, start_cs, frontend.origin_cs, lost)

    def _hops(self, count: int) -> None:
        """Step the stages up to sample `count`. While all are idle, skip to the next movement."""
        stages, t, idle_until = self._stages, self._due, self._idle_until
        while t <= count:
            if t < idle_until:
                last = count & -_HOP if count < idle_until else idle_until - _HOP
                t = (stages[0].first_movement(t - _HOP, last) & -_HOP) + _HOP
                if t > count:
                    break
            wait = idle = IDLE_SAMPLES
            for stage in stages:
                if (asked := stage.step(t)) < wait:  # On a board, `min` costs more than this.
                    wait = asked
            self._idle_until = idle_until = t + idle if wait == idle else 0
            self._due = t = t + (_HOP if wait == idle else wait)
        self._due = t
