"""Measure the tables of chair transfers and postures."""

import zlib
from collections import Counter

import numpy as np
from pages import put_table
from people import recordings_at, rotated
from scipy.spatial.transform import Rotation

from onbody.analysis.pipeline.recognise import recognise
from onbody.models.standard import standard_models
from onbody.recordings.recording import sample_times_s
from onbody.training.evaluation.transfers import transfer_counts, transfer_f1


def randomly_rotated(recording):
    seed = zlib.crc32(recording.acc_mg.tobytes())
    return rotated(recording, Rotation.random(None, np.random.default_rng(seed)))


def transfers(data, page):
    """Score chair transfers by F1, and postures by time."""
    thighs = recordings_at("thigh", data / "hugadb")
    rows, missed, postures = [], [], []
    for name, site, recordings, target in (
        ("Thigh, HuGaDB", "thigh", thighs, 0.96),
        ("The same, turned at random", "thigh", list(map(randomly_rotated, thighs)), 0),
        ("Phone in a pocket, Timed Up and Go", "thigh", recordings_at("thigh", data / "tug"), 0),
        ("Waist, HAPT", "waist", recordings_at("waist", data / "hapt"), 0.9),
    ):
        model = standard_models()[site].model
        found = [(each, recognise(each, model)) for each in recordings]
        count = transfer_counts(found)["all"]
        f1 = transfer_f1(count)
        rows.append([name, f"{f1:.3f}", *(str(count[key]) for key in ("found", "missed", "false"))])
        missed += [f"transfers: {name}"] * (f1 < target)
        postures += posture_rows(name, found) if target else ()
    put_table(page, "transfers", ["Recordings", "F1", "Found", "Missed", "False"], rows)
    put_table(
        page,
        "postures",
        ["Recordings", "Labelled", "Upright", "Sitting", "Lying", "Unnamed"],
        postures,
    )
    return missed


def posture_rows(name, found):
    seconds = Counter()
    for recording, events in found:
        times, predicted = sample_times_s(recording), np.full(len(recording.labels), "", object)
        for event in events:
            if event.kind == "posture":
                predicted[slice(*times.searchsorted((event.start_s, event.end_s)))] = event.label
        seconds.update(zip(recording.labels, predicted, strict=True))
    for label in ("stand", "sit", "lie"):
        parts = np.array([seconds[label, each] for each in ("upright", "sitting", "lying", "")])
        if parts.any():
            yield [name, f"`{label}`", *(f"{share:.0%}" for share in parts / parts.sum())]
