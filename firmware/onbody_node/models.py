"""Gives a node a pipeline for a model. It is loaded only at the start, and to change the model."""

import gc
import sys

from onbody_core import common_kernels, log_format
from onbody_core.compat import const, ptr16, zeros
from onbody_core.pipeline import Pipeline, load_kernels
from onbody_node import paths
from onbody_node.alarm import Trace
from onbody_node.memory import unload

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.model import Model
    from onbody_node.node import Node

_ROOM = const(
    96
)  # The least, 64, would save 600 bytes, but the buffers would slide twice as often.
_BACKLOG = const(500)  # Samples from before the site is known, which its model then catches up on.
_CHUNK = const(24)  # The front end always has room for so many.
# The rest of the core is stages, which go when their model does.
_SHARED = const(
    "activity_features common_kernels compat events fixedpoint frontend log_format "
    "minutes minutes_kernels pipeline protocol"
)


class Tables:
    """Holds a model's attributes without its class, whose methods would keep the reader loaded."""


def _read(path: "str | None") -> "tuple[Model, str]":
    """Return a model and its tasks. With no `path`, it has no stages."""
    from onbody_core.model import Model, read_model

    if path:
        with open(path, "rb") as file:
            model = read_model(file.read())
    else:
        model = Model()
        model.bank, model.movements, model.labels, model.detector_layers = b"", [], [], []
        model.own = model.anchors = zeros("H", 0)
        model.posture = model.fall_rule = model.checksum = 0
    tables: Any = Tables()
    for name in dir(model):
        if name[0] != "_" and not callable(value := getattr(model, name)):
            setattr(tables, name, value)
    return tables, " ".join(model.tasks())


def use_model(node: "Node", path: "str | None", history: int = 0) -> "Model":
    """Give the sampler a fresh pipeline for the model at `path`, whose events go to the log.

    With no `path`, the node samples but detects nothing. `history` is as `Pipeline` takes it.
    Raises OSError if the file is absent, and ValueError if it is damaged.
    """
    model, tasks = _read(path)
    gc.collect()  # The stages then fill the room that reading took, which would be a wide gap.
    sampler, log = node.sampler, node.log
    emit = node.alarm.event if model.fall_rule else log.records.event
    # First, so that a trace that is no longer needed makes room for the pipeline.
    sampler.trace = node.alarm.trace = (sampler.trace or Trace()) if model.fall_rule else None
    # Loading leaves much garbage. Uncollected, it would push what lasts to the heap's far end, and
    # `HeapGaps` would find no room beyond that.
    kernels = load_kernels(model)
    gc.collect()
    sampler.pipeline = Pipeline(kernels, model, sampler.rate_mhz(), emit, _ROOM, history)
    unload("onbody_core.model")
    gc.collect()
    log.records.labels, log.records.stride = model.labels, (0, 0, 0)
    log.transfers, log.detector = sampler.pipeline.transfers, sampler.pipeline.detector
    log.falls = sampler.pipeline.falls
    node.identity["model"] = f"{model.checksum:08x}" if model.checksum else ""
    node.identity["tasks"] = tasks
    return model


def _use_site(node: "Node", site: str, history: int = 0) -> None:
    try:
        use_model(node, paths.SITES + "/" + site + ".obm", history)
    except OSError:
        use_model(node, None, history)  # The node's status then shows that it has no model.


def await_site(node: "Node") -> None:
    """Make an auto node find falls, and keep a backlog of samples, until it knows its site."""
    node.identity["auto"] = True
    _use_site(node, "auto", _BACKLOG)


def change_site(node: "Node", segment: str, site: str) -> None:
    """Change an auto node that is on `segment` to the model of `site`, with no break in time."""
    sampler = node.sampler
    now_cs, rate_mhz = sampler.pipeline.now_cs(), sampler.pipeline.frontend.rate_mhz
    acc, peaks = _backlog(node)
    if not acc:
        sampler.pipeline.finish()
        node.save()  # The open block names its strides by the old model's labels.
    trace = sampler.trace
    use_model(node, None)  # The heap then never holds two models, or the stages of two.
    if acc:
        sampler.trace = trace  # It may hold the signal of a fall in the backlog.
    del trace
    for name in list(sys.modules):
        if name.startswith("onbody_core.") and name[12:] not in _SHARED.split():
            unload(name)
    node.identity["site"] = segment
    node.board.feed_watchdog()
    _use_site(node, site)
    sampler.pipeline.frontend.restart(max(now_cs - 4 * (len(acc) // 3), 0))
    _catch_up(node, acc, peaks)
    sampler.pipeline.set_rate(rate_mhz)
    node.log.records.note(log_format.START, node.update_header())


def _backlog(node: "Node") -> "tuple[ptr16, ptr16]":
    """Return the front end's `acc` and `peaks` from before the node first found its site."""
    frontend = node.sampler.pipeline.frontend
    end = frontend.count - frontend.base
    first = end - min(frontend.count, _BACKLOG) if node.identity["site"] == "auto" else end
    return frontend.acc[3 * first : 3 * end], frontend.peaks[first:end]


def _catch_up(node: "Node", acc: ptr16, peaks: ptr16) -> None:
    """Run the new model on the backlog."""
    pipeline, samples = node.sampler.pipeline, zeros("h", 3 * _CHUNK)
    frontend, end = pipeline.frontend, len(acc) // 3
    frontend.set_rate(1000 * common_kernels.RATE_HZ)  # The backlog is already resampled.
    for at in range(0, end, _CHUNK):
        node.board.feed_watchdog()
        count = min(end - at, _CHUNK)
        for i in range(3 * count):
            samples[i] = 4 * (acc[3 * at + i] - 2048)
        frontend.take(samples, 0, count)
        if frontend.peaks and peaks:  # Resampling blunts an impact that is yet to be judged.
            last = frontend.count - frontend.base
            frontend.peaks[last - count : last] = peaks[at : at + count]
        pipeline.advance()
