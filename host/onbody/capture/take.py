"""One capture from start to file. However it ends, what has come is written."""

import logging
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from onbody.capture.guide import Guide
from onbody.capture.samples import Samples
from onbody.capture.terminal import SHOWN_S, Display, keyboard
from onbody.errors import OnbodyError
from onbody.nodes.link import Link
from onbody.recordings.recording import Recording, times_s
from onbody.recordings.writer import write_recording

_log = logging.getLogger("onbody")


@contextmanager
def _stop_request() -> Iterator[threading.Event]:
    """Ctrl-C, a kill and a closed terminal set it, in place of ending the program."""
    stop = threading.Event()
    signals = [getattr(signal, name, signal.SIGINT) for name in ("SIGINT", "SIGTERM", "SIGHUP")]
    before = {each: signal.signal(each, lambda *_: stop.set()) for each in set(signals)}
    try:
        yield stop
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)


def _follow(samples: Samples, guide: Guide, stop: threading.Event) -> None:
    display, fault = Display(), ""
    if sys.stdin.isatty():
        keys = [f"{i} {step.label}" for i, step in enumerate(guide.steps[:9], 1)]
        display.say(f"Keys: {', '.join(keys)}, space pauses, q finishes.")
    with keyboard() as pressed:
        try:
            while not (stop.is_set() or samples.finished):
                samples.fetch()
                guide.advance(samples.now_s)
                for key in pressed():
                    guide.press(key, samples.now_s)
                while guide.prompts:
                    display.say(guide.prompts.pop(0))
                if samples.fault != fault and (fault := samples.fault):
                    display.say(f"warning: {fault}. Check its wiring.")
                if guide.done_s is not None and (samples.end_s >= guide.done_s or fault):
                    return
                if display.live:
                    left_s = guide.due_s - samples.now_s
                    display.show(samples.now_s, guide.label, left_s, samples.latest(SHOWN_S))
        finally:
            display.clear()
    if samples.finished and guide.done_s is None:
        _log.info("The virtual node's replay has ended.")


def capture(link: Link, guide: Guide, output: Path, subject: str | None) -> Recording:
    status = link.status()
    if status["sensor_fault"]:
        raise OnbodyError(f"{link.port}: {status['sensor_fault']}. Check its power and wiring.")
    samples, failure = Samples(link), None
    with _stop_request() as stop:
        try:
            _follow(samples, guide, stop)
        except (OnbodyError, OSError) as error:
            failure = error
        if samples.count < 2:
            raise failure or OnbodyError(f"{link.port}: no samples came, so no file was written.")
        raw = samples.recording()
        labels = guide.labels_at(times_s(raw) * samples.end_s / raw.duration_s)
        recording = replace(raw, labels=labels, site=status["site"], subject=subject)
        write_recording(output, recording, {"sensor": f"{status['sensor']}"})
    if failure:
        raise OnbodyError(f"{failure}\n{output} holds the first {recording.duration_s:.0f} s.")
    if lost := sum(count for _, count in recording.gaps):
        _log.warning("%s: %.1f s of samples are missing", output, lost / recording.rate_hz)
    return recording
