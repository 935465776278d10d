"""Recording several nodes at once, each to its own file, on one timeline."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from onbody.analysis.clinic.protocols import ClinicTest
from onbody.analysis.gait.io import folder_tables
from onbody.analysis.sync.arrivals import fit_sample_times_s
from onbody.arrays import Floats
from onbody.errors import OnbodyError, option
from onbody.live.record.drafts import SampleDraft, ShoeDraft
from onbody.live.record.guide import Guide
from onbody.live.record.loop import RecordDisplay, run_guide
from onbody.live.record.output import Output, new_output
from onbody.live.record.samples import SampleStream, ShoeSampleStream, open_stream
from onbody.nodes.transport.link import Link, Status
from onbody.recordings.reader import read_recording
from onbody.recordings.recording import Recording, sample_times_s, stretches
from onbody.recordings.shoes import FEET
from onbody.recordings.writer import recording_table
from onbody.sites import SHOES, is_shoes

_CATCH_UP_S = 0.6  # For the other nodes to send what they hold, once the first is done.
_MAX_RATE_ERROR = 0.1
_log = logging.getLogger("onbody")


def on_host_clock(stream: SampleStream) -> tuple[Recording, Floats] | None:
    """Return a node's recording at its measured rate, and each sample's time on this computer.

    Return None if the samples did not come in real time, as from a virtual node that is sped up.
    """
    raw, numbers = stream.recording(), stream.numbers()
    stamps = np.array(stream.stamps).reshape(-1, 3)
    host_s = np.full(len(numbers), np.nan)
    for rows, _ in stretches(raw):
        own = stamps[(stamps[:, 0] > numbers[rows][0]) & (stamps[:, 0] <= numbers[rows][-1] + 1)]
        if len(own):
            host_s[rows] = fit_sample_times_s(numbers[rows], own, raw.rate_hz)
    known = np.isfinite(host_s)
    if known.sum() < 2:
        return None
    rate_hz = 1 / float(np.median(np.diff(host_s[known])))
    if abs(rate_hz / raw.rate_hz - 1) > _MAX_RATE_ERROR:
        return None
    # A stretch that was over before the node could be asked goes by the node's own clock.
    node_s = sample_times_s(raw)
    host_s = node_s + np.interp(node_s, node_s[known], (host_s - node_s)[known])
    return replace(raw, rate_hz=round(rate_hz, 4)), host_s


def record_nodes(
    nodes: Sequence[tuple[Link, Status]],
    guide: Guide,
    folder: Path,
    subject: str | None,
    test: ClinicTest | None,
    display: RecordDisplay,
    stop: threading.Event,
) -> dict[Path, Recording]:
    """Record several nodes into a folder, and return the recordings by their paths.

    It writes as it goes. If any node is lost or the disk is full, all stop with OnbodyError.
    """
    # The first node's clock drives the guide, and shoes cannot be that node.
    nodes = sorted(nodes, key=lambda node: is_shoes(node[1]["site"]))
    streams = [open_stream(link, status, test) for link, status in nodes]
    _check_distinct(nodes)
    with new_output(folder, is_folder=True) as output, display.active():
        drafts = _Drafts(nodes, streams, guide, output, subject, test)
        failures = _fetch_all(streams, guide, display, stop, drafts.save)
        written, empty_ports = _write_all(nodes, streams, guide, output, subject, test)
    failures += [f"{port}: no samples came." for port in empty_ports]
    if failures:
        held = f"\n{folder} holds what came before." if written else ""
        raise OnbodyError("\n".join(failures) + held)
    return written


def _check_distinct(nodes: Sequence[tuple[Link, Status]]) -> None:
    ids, sites = ([status[key] for _, status in nodes] for key in ("node", "site"))
    for link, status in nodes:
        if ids.count(status["node"]) > 1:
            raise OnbodyError(
                f"{link.port}: this node is named twice. Give it one {option('port')}."
            )
    if SHOES in sites and (sites.count(SHOES) > 1 or set(FEET) & set(sites)):
        raise OnbodyError(f"{nodes[sites.index(SHOES)][0].port}: another node is on the feet too.")


def _began(origin_s: float) -> str:
    """Return the time of day of a moment on `time.monotonic`."""
    began = datetime.fromtimestamp(time.time() - time.monotonic() + origin_s).astimezone()
    return began.isoformat(timespec="milliseconds")


class _Drafts:
    """Writes each node's draft. Its first second places a node on the shared timeline."""

    def __init__(
        self,
        nodes: Sequence[tuple[Link, Status]],
        streams: list[SampleStream],
        guide: Guide,
        output: Output,
        subject: str | None,
        test: ClinicTest | None,
    ) -> None:
        sites = [status["site"] for _, status in nodes]
        self._streams = streams
        self._shared = {"subject": subject, "test": test.name if test else None}
        self._drafts: list[tuple[SampleDraft | ShoeDraft, dict[str, str]]] = []
        for (_, status), stream in zip(nodes, streams, strict=True):
            if isinstance(stream, ShoeSampleStream):
                self._drafts.append((ShoeDraft(stream, guide, output), {}))
            else:
                draft = SampleDraft(stream, guide, output, output.path / _file_name(status, sites))
                self._drafts.append((draft, {key: f"{status[key]}" for key in ("site", "sensor")}))
        self._origins_s: dict[int, float] = {}

    def save(self) -> None:
        """Append what each node has sent since the last call. The first node must have begun."""
        for i, (stream, (draft, own)) in enumerate(zip(self._streams, self._drafts, strict=True)):
            if stream.host_origin_s is not None:
                origin_s = self._origins_s.setdefault(i, stream.host_origin_s)
                self._shared.setdefault("began", _began(origin_s))
                draft.save({**own, **self._shared}, origin_s - self._origins_s[0])


def _fetch_all(
    streams: list[SampleStream],
    guide: Guide,
    display: RecordDisplay,
    stop: threading.Event,
    save: Callable[[], None],
) -> list[str]:
    """Run the guide on the first stream and fetch the others in threads. Return what failed."""
    failures: list[str] = []
    done = threading.Event()

    def keep_fetching(stream: SampleStream) -> None:
        try:
            while not (done.is_set() or stream.finished):
                stream.fetch()
        except (OnbodyError, OSError) as error:
            failures.append(str(error))
            stop.set()

    threads = [threading.Thread(target=keep_fetching, args=(each,)) for each in streams[1:]]
    for thread in threads:
        thread.start()
    try:
        if failure := run_guide(streams[0], guide, display, stop, save):
            failures.append(str(failure))
        deadline = time.monotonic() + _CATCH_UP_S
        for thread in threads:
            thread.join(max(deadline - time.monotonic(), 0))
    finally:
        done.set()
        for thread in threads:
            thread.join()
    return failures


def _write_all(
    nodes: Sequence[tuple[Link, Status]],
    streams: list[SampleStream],
    guide: Guide,
    output: Output,
    subject: str | None,
    test: ClinicTest | None,
) -> tuple[dict[Path, Recording], list[str]]:
    """Write each stream. Return the recordings, and the ports that gave no samples."""
    fits = [
        None if s.count < 2 or isinstance(s, ShoeSampleStream) else on_host_clock(s)
        for s in streams
    ]
    origin_s = min((fit[1][0] for fit in fits if fit), default=0.0)
    undated = {"test": test.name} if test else {}
    dated = {**undated, "began": _began(origin_s)}
    # The first node's samples on the shared timeline, and on its own clock, which is the guide's.
    to_guide = fits[0] and (fits[0][1] - origin_s, streams[0].node_times_s())

    def labels_at(times_s: Floats, synced: bool) -> NDArray[np.object_]:
        return guide.labels_at(np.interp(times_s, *to_guide) if to_guide and synced else times_s)

    sites = [status["site"] for _, status in nodes]
    folder = output.path
    tables: dict[Path, str] = {}
    written: dict[Path, Recording] = {}
    empty_ports = []
    for (link, status), stream, fit in zip(nodes, streams, fits, strict=True):
        path, synced = folder / _file_name(status, sites), bool(fit)
        if isinstance(stream, ShoeSampleStream):
            synced = bool(to_guide and stream.stamps)
            if shoes := stream.shoes(origin_s if synced else None):
                labels = [labels_at(foot.times_s, synced) for foot in (shoes.left, shoes.right)]
                notes = {"subject": subject, **(dated if synced else undated)}
                tables |= folder_tables(folder, shoes, notes, labels)
                path = folder / f"{FEET[0]}.csv"
        elif stream.count > 1:
            shared_s = fit[1] - origin_s if fit else None
            at_s = shared_s if to_guide and shared_s is not None else stream.node_times_s()
            written[path] = replace(
                fit[0] if fit else stream.recording(),
                labels=labels_at(at_s, synced),
                site=status["site"],
                subject=subject,
            )
            lines = {"sensor": f"{status['sensor']}", **(dated if fit else undated)}
            tables[path] = recording_table(written[path], lines, shared_s, stream.gyr_dps())
        if path not in tables:
            empty_ports.append(link.port)
        elif not synced:
            _log.warning("%s: its samples did not come at a real pace, so have no time", path)
    output.finish(tables)
    if (left := folder / f"{FEET[0]}.csv") in tables and left not in written:
        written[left] = replace(read_recording(left), site=SHOES)
    return written, empty_ports


def _file_name(status: Status, sites: list[str]) -> str:
    """Name a file after the site, and after the node too if another shares that site."""
    site = status["site"]
    name = site if sites.count(site) == 1 else f"{site}-{status['node']}"
    return "".join(c for c in name if c.isalnum() or c in "_-") + ".csv"
