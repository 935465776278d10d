"""Provide the standard models, which lie in this folder, and choose the model for a site."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

from onbody.errors import OnbodyError, option
from onbody.models.encode import (
    THRESHOLDS,
)
from onbody.models.loading import ModelFile, load_model
from onbody.models.tuning import Tuning, sensitivity_of
from onbody.recordings.recording import Recording
from onbody.sites import SITES, check_site, family, segment, warn_of_other_site
from onbody_core.model import read_sections

_STANDARD = Path(__file__).parent
# What trained the standard models of earlier releases, which nodes still hold.
_EARLIER = (
    "HuGaDB, NC State ECE 542 and Ensink et al. 2024: 570 recordings, 24 subjects, 695 minutes",
    "HuGaDB and Altun et al. 2010: 367 recordings, 18 subjects, 356 minutes",
    "SisFall: 3042 recordings, 26 subjects, 895 minutes",
    "WEDA-FALL and Altun et al. 2010: 709 recordings, 20 subjects, 228 minutes",
)


@cache
def standard_models() -> dict[str, ModelFile]:
    """Return the models that come with onbody, by site."""
    return {path.stem: load_model(path) for path in sorted(_STANDARD.glob("*.obm"))}


def is_standard(data: bytes) -> bool:
    """Say whether a model is a standard one of any release, however it is tuned."""

    def trained_on(model: bytes) -> object:
        return json.loads(read_sections(model)[b"INFO"]).get("trained_on")

    return trained_on(data) in (
        *_EARLIER,
        *(trained_on(m.data) for m in standard_models().values()),
    )


def named_model(name: str) -> ModelFile:
    """Load the model that `name` gives: a file, or a site for its standard model."""
    if name.lower() not in SITES or Path(name).is_file():
        return load_model(Path(name))
    if family(name.lower()) not in standard_models():
        raise OnbodyError(
            f"{option('from_', name)}: that site has no standard model. Train without "
            f"{option('from_')}."
        )
    return standard_models()[family(name.lower())]


def standard_names() -> dict[str, str]:
    """Return a name for each standard model, and each tuned version of it, by its id."""
    names: dict[str, str] = {}
    for site, standard in standard_models().items():
        choices = {"": Tuning(), ", published fall rule": Tuning("published")}
        if sensitivity_of(standard.model):
            choices |= {f", {name} sensitivity": Tuning(None, name) for name in THRESHOLDS}
            if standard.model.tasks() != ["falls"]:
                choices[", no falls"] = Tuning("off")
        if standard.model.bank:
            choices |= {f"{w}, adapting": replace(c, adapt=True) for w, c in choices.items()}
        for words, choice in choices.items():
            names.setdefault(
                f"{choice.apply(standard).model.checksum:08x}", f"standard {site}{words}"
            )
    return names


def model_for_site(site: str, path: Path | None, source: object) -> ModelFile:
    """Load the model at `path` and check that it suits the site, or return the standard one."""
    if path is None:
        if family(site) not in standard_models():
            raise OnbodyError(
                f"{source}: there is no standard model for the {segment(site)}. "
                f"Make one with `onbody train`, and pass {option('model')}."
            )
        return standard_models()[family(site)]
    chosen = load_model(path)
    if family(chosen.model.site) != family(site):
        raise OnbodyError(
            f"{path}: this model is for the {chosen.model.site}, but {source} says {site}. "
            f"Use a model for the {segment(site)}."
        )
    return chosen


def model_for(recording: Recording, site: str | None, path: Path | None) -> ModelFile:
    """Return the model for a recording. A `site` overrides the recording's own, with a warning."""
    if site:
        warn_of_other_site(recording.source, recording.site, check_site(site))
        return model_for_site(check_site(site), path, option("site"))
    if recording.site:
        return model_for_site(check_site(recording.site, recording.source), path, recording.source)
    if path:
        return load_model(path)
    raise OnbodyError(
        f"{recording.source}: it does not say where the sensor was worn. "
        f"Pass {option('site')}, or add a first line such as '# site: shin'."
    )
