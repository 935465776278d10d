"""Train a model from labelled recordings, either anew or from an existing model."""

import json
import logging
from collections.abc import Collection

from onbody.errors import OnbodyError, option
from onbody.models.encode import (
    Sections,
    encode_model,
    fall_section,
    posture_section,
    repetitions_section,
    speed_section,
)
from onbody.models.loading import ModelFile
from onbody.recordings.recording import Recording
from onbody.sites import LEGS, family
from onbody.training.falls.examples import fall_count
from onbody.training.falls.learn import learn_fall_classifier
from onbody.training.gait.detector import learn_detector
from onbody.training.gait.learn import has_gait, learn_gait
from onbody.training.gait.personal import MIN_STRIDES, personalise
from onbody.training.gait.steps import step_counter
from onbody.training.labels import GAITS, LEVEL
from onbody.training.movements.learn import decode_movement, learn_movements, movement_labels
from onbody.training.tracks import labels_in, sources_of, subject_of
from onbody_core.kernels import RATE_HZ
from onbody_core.model import MAX_LABELS, read_sections

_SEED = 0
_DETECTOR_PEOPLE = 16
_log = logging.getLogger("onbody")


def tasks_in(recordings: list[Recording]) -> list[str]:
    """Return the tasks that the recordings can train, or else gait, whose error says what lacks."""
    present = {
        "gait": any(map(has_gait, recordings)),
        "movements": movement_labels(recordings),
        "falls": any(map(fall_count, recordings)),
    }
    return [task for task in present if present[task]] or ["gait"]


def train(
    recordings: list[Recording],
    site: str,
    copies: int | None = None,
    note: str = "",
    tasks: Collection[str] = ("gait",),
    fall_rule: str | None = None,
    detector: Sections | None = None,
) -> bytes:
    """Return the bytes of a new model for those `tasks`.

    Given a number of `copies`, strides are classified by correlation alone. Posture and transfers
    are not learned: a model has them wherever its site can tell them. A task that cannot be learned
    gives a warning, or an OnbodyError if nothing else is learned. Gait's failure is always an error
    unless `tasks` has movements too. A gait `detector` that is given is not learned again.
    """
    gaits: list[str] = []
    sections: Sections = {}
    problems: list[str] = []
    if "gait" in tasks:
        labelled = [each for each in recordings if each.labels is not None]
        try:
            gaits, sections = _learn_gait(labelled or recordings, site, copies, detector)
        except OnbodyError as error:
            if "movements" not in tasks:
                raise
            problems.append(str(error))
    sections |= posture_section(site)
    labels = movement_labels(recordings) if "movements" in tasks else []
    movements, refusals = learn_movements(recordings, labels, {}, MAX_LABELS - len(gaits))
    sections |= repetitions_section([each.encode() for each in movements.values()])
    if "movements" in tasks and not labels:
        refusals.append("no label names a movement of your own.")
    problems += [f"{sources_of(recordings)}: {refusal}" for refusal in refusals]
    if "falls" in tasks:
        try:
            score = (
                None if fall_rule == "published" else learn_fall_classifier(recordings, site, _SEED)
            )
            sections |= fall_section(score)
        except OnbodyError as error:
            problems.append(f"{error} This model will find no falls." if gaits else str(error))
    _report_problems(problems, learned=bool(gaits or movements or b"FALL" in sections))
    info = {
        "site": site,
        "rate_hz": RATE_HZ,
        "units": "mg",
        "labels": gaits,
        "method": ("correlation" if copies else "two-stage") if gaits else None,
        "trained_on": _describe_sources(recordings, note),
    }
    return _encode(info, list(movements), sections)


def _learn_gait(
    recordings: list[Recording], site: str, copies: int | None, detector: Sections | None
) -> tuple[list[str], Sections]:
    """Return the gaits and their sections of a model.

    With people enough to train a gait detector on, a leg gets one beside its templates, and the
    trunk or wrist gets one and a step counter. With fewer, any site gets templates alone.
    """
    people = len({subject_of(each) for each in recordings if has_gait(each)})
    if copies or not (detector or people >= _DETECTOR_PEOPLE):
        return learn_gait(recordings, site, copies, _SEED)
    on_leg = family(site) in LEGS
    gaits, sections = learn_gait(recordings, site, None, _SEED) if on_leg else step_counter(site)
    if not {"stairs_up", "stairs_down"}.isdisjoint(labels_in(recordings)):
        sections |= speed_section(site)  # It is for level walking, so stairs must be known.
    return gaits, sections | (detector or learn_detector(recordings, site, _SEED))


def train_from(
    base: ModelFile, recordings: list[Recording], note: str = "", tasks: Collection[str] = ()
) -> bytes:
    """Return the bytes of `base`, personalised to the wearer's gait and with any new movements."""
    sections, model, sources = read_sections(base.data), base.model, sources_of(recordings)
    info, gaits = json.loads(sections[b"INFO"]), model.labels[: model.gaits]
    problems: list[str] = []
    strides: dict[str, int] = {}
    present = {"walk" if label == LEVEL else label for label in labels_in(recordings)} & set(GAITS)
    if b"NAM2" in sections and (not tasks or "gait" in tasks):
        sections, strides = personalise(sections, recordings)
        if present and not strides:
            problems.append(
                f"{sources}: too little data: no gait has {MIN_STRIDES} steady strides."
            )
        present -= set(gaits)
    labels = movement_labels(recordings) if not tasks or "movements" in tasks else []
    # Beside a movement, a gait may be there only to show what is not that movement.
    if present and ("gait" in tasks or not (tasks or labels)):
        problems.append(
            f"{sources}: the model to start from cannot learn {' or '.join(sorted(present))}. "
            f"Only a leg's model with stride templates can. To learn gait anew, train without "
            f"{option('from_')}."
        )
    pairs = zip(model.labels[model.gaits :], model.movements, strict=True)
    known = {label: decode_movement(*stored) for label, stored in pairs}
    movements, refusals = learn_movements(recordings, labels, known, MAX_LABELS - len(gaits))
    sections |= repetitions_section([each.encode() for each in movements.values()])
    problems += [f"{sources}: {refusal}" for refusal in refusals]
    if not (learned := bool(strides) or len(refusals) < len(labels)) and not problems:
        problems.append(
            f"{sources}: no label names a gait or a movement, so there is nothing to add."
        )
    _report_problems(problems, learned)
    info["trained_on"] = f"{info.get('trained_on')}; then {_describe_sources(recordings, note)}"
    return _encode(info, list(movements), sections)


def _report_problems(problems: list[str], learned: bool) -> None:
    """Log the problems as warnings, or raise them if nothing was learned."""
    if problems and not learned:
        raise OnbodyError("\n".join(problems))
    for problem in problems:
        _log.warning("%s", problem)


def _encode(info: dict[str, object], movements: list[str], sections: Sections) -> bytes:
    info = info | {"movements": movements} if movements else info
    text = json.dumps(info, ensure_ascii=False, separators=(",", ":"))
    return encode_model({b"INFO": b"", **sections} | {b"INFO": text.encode()})


def _describe_sources(recordings: list[Recording], note: str) -> str:
    """Describe the data by counts only. A model may be shared, so it carries no names or paths."""
    subjects = len({subject_of(recording) for recording in recordings})
    minutes = sum(recording.duration_s for recording in recordings) / 60
    amounts = {"recording": len(recordings), "subject": subjects, "minute": round(minutes)}
    counts = ", ".join(f"{count} {what}{'s' * (count != 1)}" for what, count in amounts.items())
    return f"{note}: {counts}" if note else counts
