"""Finding and loading models."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from onbody.errors import OnbodyError
from onbody.recordings.recording import Recording
from onbody.sites import check_site, segment
from onbody_core.model import Model
from onbody_core.model_reader import read_model

_STANDARD = Path(__file__).parent / "models"
_MAX_BYTES = 1 << 20


@dataclass(frozen=True)
class ModelFile:
    data: bytes
    model: Model


def load_model(path: Path) -> ModelFile:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES)
        return ModelFile(data, read_model(data))
    except OSError as error:
        raise OnbodyError(f"{path}: {error.strerror}.") from None
    except ValueError as error:
        raise OnbodyError(f"{path}: {error}. `onbody train` makes models.") from None


@cache
def standard_models() -> dict[str, ModelFile]:
    return {path.stem: load_model(path) for path in sorted(_STANDARD.glob("*.obm"))}


def model_for_site(site: str, path: Path | None, source: object) -> ModelFile:
    """The model at `path` if it suits the site, or with no path the site's standard model."""
    if path is None:
        if segment(site) not in standard_models():
            raise OnbodyError(
                f"{source}: there is no standard model for the {segment(site)}, only for the "
                f"{', '.join(standard_models())}. Make one with `onbody train`, and pass --model."
            )
        return standard_models()[segment(site)]
    chosen = load_model(path)
    if segment(chosen.model.site) != segment(site):
        raise OnbodyError(
            f"{path}: this model is for the {chosen.model.site}, but {source} says {site}. "
            f"Use a model for the {segment(site)}."
        )
    return chosen


def model_for(recording: Recording, site: str | None, path: Path | None) -> ModelFile:
    if site:
        return model_for_site(check_site(site), path, "--site")
    if recording.site:
        return model_for_site(check_site(recording.site, recording.source), path, recording.source)
    if path:
        return load_model(path)
    raise OnbodyError(
        f"{recording.source}: it does not say where the sensor was worn. "
        "Pass --site, or add a first line such as '# site: shin'."
    )
