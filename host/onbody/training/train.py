"""From labelled recordings to a model."""

import numpy as np

from onbody.errors import OnbodyError
from onbody.recordings.recording import Recording
from onbody.training.bank import published_bank, wide_bank
from onbody.training.encode import Search, encode_model
from onbody.training.network import learn_network
from onbody.training.templates import learn_templates
from onbody.training.tracks import GAITS, find_strides, subject_of, tracks_of
from onbody.training.variation import vary
from onbody_core.kernels import RATE_HZ
from onbody_core.model_reader import read_model

_TWO_STAGE = Search(across_quarters=1, still_mg=40, start=0.6, follow=0.45, pull=80, long_pull=40)
_PUBLISHED = Search(across_quarters=0, still_mg=40, start=0.7, follow=0)
# Where in the cycle the swing goes. Later times strides more evenly; midway names them better.
_TWO_STAGE_DIP, _PUBLISHED_DIP = 0.64, 0.55
_VARIATIONS = 3
_MIN_STRIDES = 10
_SEED = 0


def train(
    recordings: list[Recording], site: str, copies: int | None = None, note: str = ""
) -> bytes:
    """A two-stage model or, given a number of `copies`, one that names by correlation alone."""
    search = _PUBLISHED if copies else _TWO_STAGE
    tracks = [track for each in recordings for track in tracks_of(each, search.across_quarters)]
    templates = learn_templates(tracks, _PUBLISHED_DIP if copies else _TWO_STAGE_DIP)
    if not templates:
        raise _too_little(recordings)
    labels = [template.label for template in templates]
    info: dict[str, object] = {
        "site": site,
        "rate_hz": RATE_HZ,
        "units": "mg",
        "labels": labels,
        "method": "correlation" if copies else "two-stage",
        "trained_on": _describe_sources(recordings, note),
    }
    if copies:
        return encode_model(info, search, published_bank(templates, copies), None)

    bank = wide_bank(templates)
    finder_only = read_model(encode_model(info, search, bank, None))
    survey = [(track, find_strides(track, finder_only)) for track in tracks]
    if sum(len(strides) for _, strides in survey) < _MIN_STRIDES:
        raise _too_little(recordings)
    random = np.random.default_rng(_SEED)
    for recording in recordings * _VARIATIONS:
        for track in tracks_of(vary(recording, random), search.across_quarters):
            survey.append((track, find_strides(track, finder_only)))
    return encode_model(info, search, bank, learn_network(survey, labels, _SEED))


def _too_little(recordings: list[Recording]) -> OnbodyError:
    others = f" and {len(recordings) - 1} more" if len(recordings) > 1 else ""
    return OnbodyError(
        f"{recordings[0].source}{others}: too few steady strides to train on. "
        f"Give at least {_MIN_STRIDES} in a row, labelled {', '.join(GAITS[:-1])} or {GAITS[-1]}."
    )


def _describe_sources(recordings: list[Recording], note: str) -> str:
    """Counts only: a model may be passed around, so it carries no names or paths."""
    subjects = len({subject_of(recording) for recording in recordings})
    minutes = sum(recording.duration_s for recording in recordings) / 60
    counts = f"{len(recordings)} recordings, {subjects} subjects, {minutes:.0f} minutes"
    return f"{note}: {counts}" if note else counts
