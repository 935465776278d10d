"""The work of `inspect`."""

import json
import logging
from collections import Counter
from pathlib import Path

import numpy as np

from onbody.analysis.activity.io import load_rules
from onbody.errors import OnbodyError
from onbody.logs.reader import read_logs
from onbody.models.loading import is_locator, load_model
from onbody.models.tuning import sensitivity_of
from onbody.recordings.checks import check_rate
from onbody.recordings.hints import Hints
from onbody.recordings.reader import open_stream
from onbody.recordings.source import Wanted
from onbody.sites import warn_of_other_site
from onbody.tasks.contents import kind_of
from onbody_core import model as model_format
from onbody_core.kernels import RATE_HZ
from onbody_core.model import PUBLISHED
from onbody_core.personal_kernels import ROW


def describe(path: Path, hints: Hints) -> dict[str, object]:
    """Return the facts about a recording, a model, a locator, rules or logs."""
    kind = kind_of(path)
    if kind == "recording":
        return {"type": kind, **_recording(path, hints)}
    if hints.about_the_file:
        raise OnbodyError(f"{path}: this is a {kind}. Drop the options that are for recordings.")
    if kind == "rules":
        rules = load_rules(path)
        facts = {"sites": list(rules.upright), "rules": rules.lines, "trained_on": rules.trained_on}
        return {"type": kind, **facts}
    if kind == "model" and is_locator(path):
        from onbody.models.locator import load_locator

        locator = load_locator(path)
        facts = {"trained_on": locator.info.get("trained_on", {})}
        return {"type": "locator", **facts, "gyroscope": bool(locator.gyroscope_layers)}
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
    warn_of_other_site(path, head.site, hints.site, "Its own site is shown.")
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
        "gait_detector": bool(model.detector_layers),
        "step_counter": bool(model.counts_steps),
        "names_cycling": model.names_cycling,
        "walking_speed": bool(model.speed_method),
        "height_m": model.height_mm / 1000 if model.speed_method else None,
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
        "duration_s": round(sum(each.duration_s - each.start_s for each in periods), 2),
        "events": dict(Counter(event.kind for period in periods for event in period.events)),
        "warnings": [warning for period in periods for warning in period.warnings],
    }
