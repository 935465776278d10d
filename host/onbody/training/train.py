"""From labelled recordings to a model."""

import json
import logging
from collections.abc import Collection

from onbody.encode import Sections, encode_model, fall_section, posture_section
from onbody.errors import OnbodyError
from onbody.recordings.recording import Recording
from onbody.training.falls import fall_count, learn_fall_score
from onbody.training.gait import has_gait, learn_gait
from onbody.training.tracks import subject_of
from onbody_core.kernels import RATE_HZ

_SEED = 0
_log = logging.getLogger("onbody")


def tasks_in(recordings: list[Recording]) -> list[str]:
    """What these recordings can teach. With nothing, gait, which then says what it lacks."""
    falls = ["falls"] if any(map(fall_count, recordings)) else []
    return ["gait", *falls] if any(map(has_gait, recordings)) else falls or ["gait"]


def train(
    recordings: list[Recording],
    site: str,
    copies: int | None = None,
    note: str = "",
    tasks: Collection[str] = ("gait",),
    fall_rule: str | None = None,
) -> bytes:
    """Given a number of `copies`, strides are named by correlation alone.

    Posture and transfers are not learned: a model has them wherever its site can tell them.
    """
    labels: list[str] = []
    sections: Sections = {}
    if "gait" in tasks:
        labelled = [each for each in recordings if each.labels is not None]
        labels, sections = learn_gait(labelled or recordings, site, copies, _SEED)
    sections |= posture_section(site)
    if "falls" in tasks:
        try:
            score = None if fall_rule == "published" else learn_fall_score(recordings, _SEED)
            sections |= fall_section(score)
        except OnbodyError as error:
            if not labels:
                raise
            _log.warning("%s This model will find no falls.", error)
    info = {
        "site": site,
        "rate_hz": RATE_HZ,
        "units": "mg",
        "labels": labels,
        "method": ("correlation" if copies else "two-stage") if labels else None,
        "trained_on": _describe_sources(recordings, note),
    }
    text = json.dumps(info, ensure_ascii=False, separators=(",", ":"))
    return encode_model({b"INFO": text.encode(), **sections})


def _describe_sources(recordings: list[Recording], note: str) -> str:
    """Counts only: a model may be passed around, so it carries no names or paths."""
    subjects = len({subject_of(recording) for recording in recordings})
    minutes = sum(recording.duration_s for recording in recordings) / 60
    counts = f"{len(recordings)} recordings, {subjects} subjects, {minutes:.0f} minutes"
    return f"{note}: {counts}" if note else counts
