"""One capture from several nodes: a recording of each, with times that they share."""

import logging
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from onbody.capture.guide import Guide
from onbody.capture.samples import Samples
from onbody.capture.take import follow, ready
from onbody.capture.terminal import stop_request
from onbody.errors import OnbodyError
from onbody.nodes.contact import connect
from onbody.nodes.link import Link, Status
from onbody.recordings.recording import Recording, stretches, times_s
from onbody.recordings.writer import write_recording
from onbody.sites import is_shoes
from onbody.syncing.arrivals import Floats, sample_times_s

_CATCH_UP_S = 0.6
_MOST_OFF = 0.1
_log = logging.getLogger("onbody")


def timed(samples: Samples) -> tuple[Recording, Floats] | None:
    """Its recording, and each sample's time by this computer. None if its pace is not real."""
    raw, numbers = samples.recording(), samples.numbers()
    stamps = np.array(samples.stamps).reshape(-1, 3)
    parts = np.full(len(numbers), np.nan)
    for rows, _ in stretches(raw):
        own = stamps[(stamps[:, 0] > numbers[rows][0]) & (stamps[:, 0] <= numbers[rows][-1] + 1)]
        if len(own):
            parts[rows] = sample_times_s(numbers[rows], own, raw.rate_hz)
    known = np.isfinite(parts)
    if known.sum() < 2:
        return None
    rate_hz = 1 / float(np.median(np.diff(parts[known])))
    if abs(rate_hz / raw.rate_hz - 1) > _MOST_OFF:
        return None
    # A stretch that was over before the node could be asked goes by the node's own clock.
    node_s = times_s(raw)
    parts = node_s + np.interp(node_s, node_s[known], (parts - node_s)[known])
    return replace(raw, rate_hz=round(rate_hz, 4)), parts


def _gather(
    links: list[Link], guide: Guide, stop: threading.Event
) -> tuple[list[Samples], list[Exception]]:
    """The first node paces the guide. If any is lost, the capture ends."""
    gathered = [Samples(link) for link in links]
    failures: list[Exception] = []
    done = threading.Event()

    def keep_up(samples: Samples) -> None:
        try:
            while not (done.is_set() or samples.finished):
                samples.fetch()
        except (OnbodyError, OSError) as error:
            failures.append(error)
            stop.set()

    threads = [threading.Thread(target=keep_up, args=(each,)) for each in gathered[1:]]
    for thread in threads:
        thread.start()
    try:
        follow(gathered[0], guide, stop)
    except (OnbodyError, OSError) as error:
        failures.append(error)
    finally:
        time.sleep(_CATCH_UP_S)
        done.set()
        for thread in threads:
            thread.join()
    return gathered, failures


def _name(status: Status, all_of_them: list[Status]) -> str:
    alone = sum(each["site"] == status["site"] for each in all_of_them) == 1
    name = status["site"] if alone else f"{status['site']}-{status['node']}"
    return "".join(c for c in name if c.isalnum() or c in "_-") + ".csv"


def capture_together(
    ports: Sequence[str], guide: Guide, folder: Path, subject: str | None
) -> dict[Path, Recording]:
    with ExitStack() as stack:
        links = [stack.enter_context(connect(port)) for port in ports]
        statuses = [ready(link) for link in links]
        for link, status in zip(links, statuses, strict=True):
            if is_shoes(status["site"]):
                raise OnbodyError(f"{link.port}: record a shoe node alone, then use `onbody sync`.")
            if sum(each["node"] == status["node"] for each in statuses) > 1:
                raise OnbodyError(f"{link.port}: this node is named twice. Give it one --port.")
        gathered, failures = _gather(links, guide, stack.enter_context(stop_request()))
        fits = [timed(each) if each.count > 1 else None for each in gathered]
        origin_s = min((fit[1][0] for fit in fits if fit), default=0.0)
        began = datetime.fromtimestamp(time.time() - time.monotonic() + origin_s).astimezone()
        written = {}
        for link, status, samples, fit in zip(links, statuses, gathered, fits, strict=True):
            if samples.count < 2:
                failures.append(OnbodyError(f"{link.port}: no samples came."))
                continue
            recording, at_s = fit or (samples.recording(), None)
            guide_s = samples.own_times_s()
            if at_s is not None and fits[0]:
                guide_s = np.interp(at_s, fits[0][1], gathered[0].own_times_s())
            recording = replace(
                recording, labels=guide.labels_at(guide_s), site=status["site"], subject=subject
            )
            path, notes = folder / _name(status, statuses), {"sensor": f"{status['sensor']}"}
            if at_s is None:
                _log.warning("%s: its samples did not come at a real pace, so have no time", path)
            else:
                notes["began"] = began.isoformat(timespec="milliseconds")
            write_recording(path, recording, notes, None if at_s is None else at_s - origin_s)
            written[path] = recording
    if failures:
        held = f"\n{folder} holds what came before." if written else ""
        raise OnbodyError("\n".join(map(str, failures)) + held)
    return written
