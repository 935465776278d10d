"""Telling recordings, models and logs apart by what they hold, and describing each."""

import json
import logging
from collections import Counter
from pathlib import Path

import numpy as np

from onbody.errors import OnbodyError
from onbody.events import Period, Trace
from onbody.logs.reader import read_logs
from onbody.modelfiles import Tuning, load_model, model_for, sensitivity_of
from onbody.recognise import recognise_stream
from onbody.recordings.checks import check_rate
from onbody.recordings.hints import NO_HINTS, Hints
from onbody.recordings.reader import open_stream
from onbody.recordings.source import Wanted
from onbody.recordings.stream import Stream
from onbody.sites import SHOES, check_site
from onbody.walking.files import holds_shoes, read_folder
from onbody.walking.signals import Shoes
from onbody_core import logformat
from onbody_core import model_reader as model_format
from onbody_core.kernels import RATE_HZ
from onbody_core.model import PUBLISHED
from onbody_core.wearer import ROW

_TRACE_S = 4


def kind_of(path: Path) -> str:
    if path.is_dir():
        return "log"
    start = b""
    if path.is_file():  # A pipe can be read only once.
        with path.open("rb") as file:
            start = file.read(4)
    if start == model_format.MAGIC or path.suffix == ".obm":
        return "model"
    is_log = start.startswith(logformat.MAGIC) and start[3:] < b" "
    return "log" if is_log or path.suffix == ".oblog" else "recording"


def period_of_shoes(name: str, shoes: Shoes) -> Period:
    duration_s = max(foot.times_s[-1] for foot in (shoes.left, shoes.right))
    return Period(name, SHOES, duration_s, [], origin="recordings", tasks=(), shoes=shoes)


def _periods_of_folder(path: Path) -> list[Period]:
    return (
        [period_of_shoes(path.resolve().name, read_folder(path))]
        if holds_shoes(path)
        else read_logs(path)
    )


def shoe_periods(path: Path) -> list[tuple[Period, Shoes]]:
    """From a shoe node's logs, or from the folder that `record` made of it."""
    found = [(period, period.shoes) for period in _periods_of_folder(path) if period.shoes]
    if not found:
        raise OnbodyError(
            f"{path}: these logs are not a shoe node's. See `onbody flash --site feet`."
        )
    return found


def periods_in(
    path: Path, hints: Hints, model: Path | None, tuning: Tuning, shoes: bool = True
) -> list[Period]:
    """Unless `shoes`, a folder must be one of logs."""
    kind = kind_of(path)
    if kind == "model":
        raise OnbodyError(f"{path}: this is a model. Give a recording, or a folder of logs.")
    if kind == "log":
        if hints != NO_HINTS or model or tuning != Tuning():
            raise OnbodyError(
                f"{path}: logs are already recognised. Drop the options that are for recordings."
            )
        return _periods_of_folder(path) if shoes else read_logs(path)
    with open_stream(path, hints) as stream:
        chosen = tuning.apply(model_for(stream.head, hints.site, model)).model
        events = list(recognise_stream(stream, chosen))
        period = Period(
            wearable=path.name,
            site=check_site(hints.site) if hints.site else stream.head.site,
            duration_s=stream.duration_s,
            events=events,
            clock=stream.clock(),
            origin="a recording, recognised on the computer",
            traces=tuple(_trace(stream, e.start_s) for e in events if e.kind == "fall"),
            tasks=tuple(chosen.tasks()),
        )
    return [period]


def _trace(stream: Stream, at_s: float) -> Trace:
    """What a node would have kept: the seconds around that moment, up to any gap."""
    rate_hz, passed = stream.head.rate_hz, 0
    for start, end, lost in stream.stretches():
        if (row := round(at_s * rate_hz) - passed) < end or not lost:
            reach = round(_TRACE_S * rate_hz)
            first, last = max(min(row, end) - reach, start), min(max(row, start) + reach, end)
            break
        passed += lost
    return Trace((first + passed) / rate_hz, rate_hz, stream.store.read(first, last)["acc"])


def describe(path: Path, hints: Hints) -> dict[str, object]:
    kind = kind_of(path)
    if kind == "recording":
        return {"type": kind, **_recording(path, hints)}
    if hints.about_the_file:
        raise OnbodyError(f"{path}: this is a {kind}. Drop the options that are for recordings.")
    return {"type": kind, **(_model if kind == "model" else _log)(path)}


def _recording(path: Path, hints: Hints) -> dict[str, object]:
    with open_stream(path, hints, Wanted(labels=True), any_rate=True) as stream:
        head, sums, peak_mg = stream.head, np.zeros(3), 0
        counts = np.zeros(len(stream.labels), int)
        for records, _ in stream.blocks():
            sums += records["acc"].sum(axis=0)
            peak_mg = max(peak_mg, int(np.abs(records["acc"].astype(int)).max(initial=0)))
            if stream.labels:
                counts += np.bincount(records["label"], minlength=len(counts))
    try:
        check_rate(path, head.rate_hz)
    except OnbodyError as error:
        logging.getLogger("onbody").warning("%s", error)
    labelled = zip(stream.labels, (counts / head.rate_hz).tolist(), strict=True)
    facts = {
        **stream.understood,
        "site": head.site,
        "subject": head.subject,
        "began": head.began and head.began.isoformat(timespec="milliseconds"),
        "duration_s": round(stream.duration_s, 3),
        "falls": head.falls,
        "gaps": len(head.gaps),
        "missing_s": round(head.duration_s, 3),
        "mean_mg": np.rint(sums / stream.store.count).astype(int).tolist(),
        "peak_mg": peak_mg,
        "labels_s": {label: round(seconds, 1) for label, seconds in labelled if label},
    }
    if head.rate_hz != facts["rate_hz"]:
        facts["averaged_to_hz"] = head.rate_hz
    return facts


def _model(path: Path) -> dict[str, object]:
    chosen = load_model(path)
    model, info = chosen.model, json.loads(model_format.read_sections(chosen.data)[b"INFO"])
    rule = "published" if model.fall_rule == PUBLISHED else "trained"
    return {
        "id": f"{model.checksum:08x}",
        **{
            key: info.get(key)
            for key in ("site", "rate_hz", "units", "labels", "method", "trained_on")
        },
        "tasks": model.tasks(),
        "copies": len(model.copy_labels) if model.bank else 0,
        "shortest_stride_s": model.rows[0] / RATE_HZ if model.bank else None,
        "longest_stride_s": model.longest / RATE_HZ if model.bank else None,
        "movements": model.labels[model.gaits :],
        "wearer_templates": len(model.own) // ROW,
        "adapts": bool(model.anchors),
        "fall_rule": rule if model.fall_rule else None,
        "sensitivity": sensitivity_of(model),
        "bytes": len(chosen.data),
    }


def _log(path: Path) -> dict[str, object]:
    periods = read_logs(path)
    starts = [period.began for period in periods if period.began]
    return {
        "nodes": sorted({period.wearable for period in periods}),
        "sites": sorted({period.site for period in periods if period.site}),
        "boots": len(periods),
        "began": min(starts).isoformat(timespec="seconds") if starts else None,
        "duration_s": round(sum(period.duration_s for period in periods), 2),
        "events": dict(Counter(event.kind for period in periods for event in period.events)),
        "warnings": [warning for period in periods for warning in period.warnings],
    }
