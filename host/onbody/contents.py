"""Telling recordings, models and logs apart by what they hold, and describing each."""

import json
from collections import Counter
from pathlib import Path

import numpy as np

from onbody.errors import OnbodyError
from onbody.events import Period, Trace
from onbody.logs.reader import read_logs
from onbody.modelfiles import Tuning, load_model, model_for, sensitivity_of
from onbody.recognise import recognise
from onbody.recordings.reader import read_recording
from onbody.recordings.recording import Recording, labelled_s, stretches, times_s
from onbody.sites import SHOES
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


def periods_in(path: Path, site: str | None, model: Path | None, tuning: Tuning) -> list[Period]:
    kind = kind_of(path)
    if kind == "model":
        raise OnbodyError(f"{path}: this is a model. Give a recording, or a folder of logs.")
    if kind == "log":
        if site or model or tuning != Tuning():
            raise OnbodyError(f"{path}: logs are already recognised. Drop every option but -o.")
        return _periods_of_folder(path)
    recording = read_recording(path)
    chosen = tuning.apply(model_for(recording, site, model)).model
    events = recognise(recording, chosen)
    return [
        Period(
            wearable=path.name,
            site=site or recording.site,
            duration_s=recording.duration_s,
            events=events,
            origin="a recording, recognised on the computer",
            traces=tuple(_trace(recording, e.start_s) for e in events if e.kind == "fall"),
            tasks=tuple(chosen.tasks()),
        )
    ]


def _trace(recording: Recording, at_s: float) -> Trace:
    """What a node would have kept: the seconds around that moment, up to any gap."""
    times = times_s(recording)
    row = min(int(times.searchsorted(at_s)), len(times) - 1)
    rows = next(rows for rows, _ in stretches(recording) if row < rows.stop)
    reach = round(_TRACE_S * recording.rate_hz)
    first, last = max(row - reach, rows.start), min(row + reach, rows.stop)
    return Trace(
        times[first] - 0.5 / recording.rate_hz, recording.rate_hz, recording.acc_mg[first:last]
    )


def describe(path: Path) -> dict[str, object]:
    kind = kind_of(path)
    facts = {"recording": _recording, "model": _model, "log": _log}[kind](path)
    return {"type": kind, **facts}


def _recording(path: Path) -> dict[str, object]:
    recording = read_recording(path)
    return {
        "site": recording.site,
        "subject": recording.subject,
        "rate_hz": recording.rate_hz,
        "samples": len(recording.acc_mg),
        "duration_s": round(recording.duration_s, 3),
        "falls": recording.falls,
        "gaps": len(recording.gaps),
        "mean_mg": np.rint(recording.acc_mg.mean(axis=0)).astype(int).tolist(),
        "peak_mg": max(int(recording.acc_mg.max()), -int(recording.acc_mg.min())),
        "labels_s": {label: round(seconds, 1) for label, seconds in labelled_s(recording).items()},
    }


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
