"""Learning to find and name strides."""

import json

import numpy as np

from onbody.encode import Search, Sections, encode_model, gait_sections
from onbody.errors import OnbodyError
from onbody.recordings.recording import Recording
from onbody.training.bank import published_bank, wide_bank
from onbody.training.leaning import leaning_at
from onbody.training.network import learn_network
from onbody.training.templates import learn_templates
from onbody.training.tracks import GAITS, LEVEL, find_strides, sources_of, tracks_of
from onbody.training.variation import vary
from onbody_core.kernels import RATE_HZ
from onbody_core.model_reader import read_model

_TWO_STAGE = Search(across_quarters=1, still_mg=40, start=0.6, follow=0.45, pull=80, long_pull=40)
_PUBLISHED = Search(across_quarters=0, still_mg=40, start=0.7, follow=0)
# Where in the cycle the swing goes. Later times strides more evenly; midway names them better.
_TWO_STAGE_DIP, _PUBLISHED_DIP = 0.64, 0.55
_VARIATIONS = 3
_MIN_STRIDES = 10


def has_gait(recording: Recording) -> bool:
    return recording.labels is not None and not {*GAITS, LEVEL}.isdisjoint(recording.labels)


def learn_gait(
    recordings: list[Recording], site: str, copies: int | None, seed: int
) -> tuple[list[str], Sections]:
    """The labels, and two stages or, given a number of `copies`, correlation alone."""
    if not any(map(has_gait, recordings)):
        raise _too_little(recordings)
    search = _PUBLISHED if copies else _TWO_STAGE
    tracks = [track for each in recordings for track in tracks_of(each, search.across_quarters)]
    templates = learn_templates(tracks, _PUBLISHED_DIP if copies else _TWO_STAGE_DIP)
    if not templates:
        raise _too_little(recordings)
    labels = [template.label for template in templates]
    if copies:
        return labels, gait_sections(search, published_bank(templates, copies), None)

    bank = wide_bank(templates)
    info = json.dumps({"site": "", "rate_hz": RATE_HZ, "labels": labels}).encode()
    finder_only = read_model(encode_model({b"INFO": info, **gait_sections(search, bank, None)}))
    survey = [(track, find_strides(track, finder_only)) for track in tracks]
    if sum(len(strides) for _, strides in survey) < _MIN_STRIDES:
        raise _too_little(recordings)
    leaning = leaning_at(site)
    random = np.random.default_rng(seed)
    for recording in recordings * _VARIATIONS:
        for track in tracks_of(vary(recording, leaning.slowest, random), search.across_quarters):
            survey.append((track, find_strides(track, finder_only)))
    return labels, gait_sections(search, bank, learn_network(survey, labels, leaning, seed))


def _too_little(recordings: list[Recording]) -> OnbodyError:
    return OnbodyError(
        f"{sources_of(recordings)}: too few steady strides to train on. "
        f"Give at least {_MIN_STRIDES} in a row, labelled {', '.join(GAITS[:-1])} or {GAITS[-1]}."
    )
