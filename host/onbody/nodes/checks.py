"""Checks on a user's own board what can only be simulated without one."""

import math
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from mpremote.transport import TransportExecError

from onbody.nodes.install.repl import Repl
from onbody.nodes.install.roles import MODEL, SITES
from onbody.nodes.transport.link import Link, Status, health
from onbody.simulation.day import generate_day
from onbody.simulation.leg import generate
from onbody.simulation.thigh import generate_thigh
from onbody.sites import ANCHOR
from onbody_core.model import Model, read_model

OK, WARNING, FAILED, SKIPPED = "ok", "warning", "failed", "skipped"
_WATCH_S = 3.0
_SLEEP_MS = 1000
_RATE_HZ = 50
_BLOCK = 100  # Samples sent at a time.
_FIRST_SOUND_SLEEP = (1, 26)  # Of MicroPython on an RP2.
# The same text runs on the board and on this computer.
_PIPELINE = f"""
from array import array
from onbody_core.pipeline import Pipeline, load_kernels
_events = []
_pipeline = Pipeline(load_kernels(_model), _model, {1000 * _RATE_HZ}, lambda *e: _events.append(e))
"""
_SLEEP = f"""
import time
_began = time.ticks_ms()
_wakes = 0
while time.ticks_diff(time.ticks_ms(), _began) < {_SLEEP_MS}:
    machine.lightsleep(250)
    _wakes += 1
_slept = time.ticks_diff(time.ticks_ms(), _began)
"""


class Check(NamedTuple):
    check: str
    result: str
    detail: str


def of_running_node(link: Link, status: Status) -> Iterator[Check]:
    """Check the sensor, its rate, the storage, the radio and the battery, as the node records."""
    about = f"{status['board']} at {status['site']}, firmware {status['firmware']}"
    yield Check("node", OK, f"{about}, boot {status['boot']}: {health(status)}")
    yield _sensor(status)
    if not (status["sensor_fault"] or status["board"] == "virtual"):  # A replay has its own pace.
        yield _rate(link)
    link.ask("save")
    took_ms = 1000 * (link.heard_s - link.sent_s)
    status = link.status()
    if fault := status["storage_fault"]:
        yield Check("flash", FAILED, fault)
    else:
        detail = f"{status['free_bytes'] // 1024} KiB free; a save took {took_ms:.0f} ms"
        yield Check("flash", WARNING if status.get("short") else OK, detail)
    if "radio_fault" not in status:
        yield Check("radio", SKIPPED, "it is off, or the board has none")
    elif fault := status["radio_fault"]:
        yield Check("radio", FAILED, fault)
    else:
        yield Check("radio", OK, "it started. `onbody nodes --bluetooth` tries it over the air")
    if status["battery_mv"] is None:
        yield Check("battery", SKIPPED, "this board cannot measure it")
    else:
        yield Check("battery", OK, f"{status['battery_mv'] / 1000:.2f} V, or USB's if plugged in")
    if used := link.ask("heap")[0]["bytes"]:
        yield Check("heap used", OK, f"{used // 1024} KiB, by the running node")


def _sensor(status: Status) -> Check:
    if status["sensor_fault"]:
        return Check("sensor", FAILED, status["sensor_fault"])
    if status["site"] == ANCHOR or not status["sample_mg"]:
        return Check("sensor", SKIPPED, "it has no sample to show")
    felt_g = math.hypot(*status["sample_mg"]) / 1000
    detail = f"{status['sensor']} reads {felt_g:.2f} g"
    if 0.85 < felt_g < 1.15:
        return Check("sensor", OK, detail)
    return Check("sensor", WARNING, f"{detail}, where a board that lies still reads 1 g")


def _rate(link: Link) -> Check:
    """Compare node time, which is counted in samples, with this computer's."""
    first, asked_s = link.ask("status")[0], link.sent_s
    heard_s = link.heard_s
    time.sleep(_WATCH_S)
    last = link.ask("status")[0]
    counted_s = (last["time_cs"] - first["time_cs"]) / 100
    least_s, most_s = link.sent_s - heard_s, link.heard_s - asked_s
    keeps_time = 0.95 * least_s - 0.05 < counted_s < 1.05 * most_s + 0.05
    return Check(
        "rate",
        OK if keeps_time else FAILED,
        f"{last['rate_mhz'] / 1000:.1f} Hz; it counted {counted_s:.2f} s "
        f"in {(least_s + most_s) / 2:.2f} s",
    )


def of_stopped_board(repl: Repl) -> Iterator[Check]:
    """Check the runtime, the kernels, the heap and sleep. Nothing is written to the board."""
    identity = repl.identity
    name, version = repl.evaluate("(sys.implementation.name, sys.implementation.version[:3])")
    yield Check(
        "runtime",
        OK,
        f"{name} {'.'.join(map(str, version))} on {identity.machine}, "
        f"{'with' if identity.target.viper else 'without'} viper",
    )
    yield _heap(repl)
    try:
        yield _kernels(repl)
    except TransportExecError as error:
        yield Check("kernels", FAILED, error.error_output.strip().rpartition("\n")[2])
    yield _sleep(repl, version)


def _heap(repl: Repl) -> Check:
    repl.execute("import gc; gc.collect()")
    size = repl.evaluate("gc.mem_free() + gc.mem_alloc() if hasattr(gc, 'mem_free') else 0")
    if not size:
        return Check("heap", SKIPPED, "this runtime does not measure it")
    return Check("heap", OK, f"{size // 1024} KiB in all")


def _walk_for(model: Model) -> list[int]:
    """Return x, y, z, x, y, z... of a simulated movement that gives this model events."""
    if model.site.startswith("thigh"):
        made = generate_thigh([("sit", 2), "sit_to_stand", ("walk", 14)], rate_hz=_RATE_HZ)
    elif model.bank:
        made = generate([("stand", 1), ("walk", 14)], rate_hz=_RATE_HZ)
    else:
        made = generate_day([("walk", 14), "fall", ("lie", 5)], rate_hz=_RATE_HZ)
    return [int(value) for value in made.acc_mg.ravel()]


def _kernels(repl: Repl) -> Check:
    """Run the node's own model on a walk, there and here. The events must be equal."""
    path = next((p for p in (MODEL, f"{SITES}/thigh.obm") if repl.read_start(p)), None)
    if not path:
        return Check("kernels", SKIPPED, "the board has no model")
    try:
        model = read_model(repl.read(path))
    except ValueError as error:
        return Check("kernels", FAILED, f"{error}. Run `onbody flash`")
    repl.execute(
        "from onbody_core.model import read_model\n"
        f"with open({path!r}, 'rb') as _file:\n    _model = read_model(_file.read())"
    )
    values, steps = _walk_for(model), [_PIPELINE]
    for at in range(0, len(values), 3 * _BLOCK):
        block = values[at : at + 3 * _BLOCK]
        steps.append(f"_pipeline.feed(array('h', {block}), {len(block) // 3})")
    here: dict[str, Any] = {"_model": model}
    for step in (*steps, "_pipeline.finish()"):
        repl.execute(step)
        exec(step, here)
    events = repl.evaluate("_events")
    backend = repl.evaluate("sys.modules['onbody_core.common_kernels'].BACKEND")
    if events == here["_events"]:
        return Check("kernels", OK, f"{backend}: {len(events)} events, equal to this computer's")
    return Check(
        "kernels",
        FAILED,
        f"{backend}: its {len(events)} events differ from this computer's {len(here['_events'])}. "
        "If another release flashed it, flash it again",
    )


def _sleep(repl: Repl, version: tuple[int, ...]) -> Check:
    """Time `lightsleep` by the board's ticks and by this computer's clock."""
    if repl.identity.runtime != "micropython" or repl.evaluate("sys.platform") != "rp2":
        return Check("sleep", SKIPPED, "only an RP2's lightsleep is checked")
    if version < _FIRST_SOUND_SLEEP:
        return Check("sleep", WARNING, "not tried, as lightsleep needs MicroPython 1.26 or later")
    repl.execute("import machine")
    began_s = time.monotonic()
    repl.execute(_SLEEP, 10)
    took_ms = 1000 * (time.monotonic() - began_s)
    slept_ms, wakes = repl.evaluate("(_slept, _wakes)")
    detail = f"it counted {slept_ms} ms in {took_ms:.0f} ms and woke {wakes} times; USB stayed up"
    return Check("sleep", OK if -50 < took_ms - slept_ms < 500 else FAILED, detail)
