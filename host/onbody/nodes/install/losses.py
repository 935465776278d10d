"""Finds what a node was taught or set up to do, and would not do in a new role."""

from collections.abc import Iterator
from contextlib import suppress

from onbody.errors import option
from onbody.models.standard import is_standard, standard_models
from onbody.nodes.install.copy import matches
from onbody.nodes.install.repl import Repl
from onbody.nodes.install.roles import MODEL, SITES, Role
from onbody.nodes.install.settings import SETTINGS
from onbody.sites import ARM_SITES, AUTO, SHOES
from onbody_core.model import Model, read_model


def losses(repl: Repl, role: Role, old_site: str | None) -> Iterator[str]:
    """Yield a sentence or two for each loss, with how to get it back."""
    if old_site in (None, SHOES, *ARM_SITES):  # Any model there is left from an earlier role.
        return
    old = list(_own_models(repl, SITES if old_site == AUTO else MODEL, role))
    kept = {label for model in role.models for label in model.labels}
    taught = [label for model in old for label in model.labels[model.gaits :]]
    lost = []
    if names := [label for label in dict.fromkeys(taught) if label not in kept]:
        lost.append(f"the exercises that it was taught ({', '.join(names)})")
    if any(len(model.own) for model in old) and not any(len(model.own) for model in role.models):
        lost.append("its wearer's own stride templates")
    new = [data for path, data in role.files.items() if path.endswith(".obm")]
    if old and not lost and all(map(is_standard, new)):
        lost.append("the model that was trained for it")
    if lost:
        yield (
            f"this node loses {' and '.join(lost)}. To undo that, flash it again with "
            f"{option('model')} and the file that `onbody train` made."
        )
    if "upright" not in role.settings and b'"upright"' in (repl.read_start(SETTINGS) or b""):
        yield (
            "this node stops logging the features that rules classify. To keep them, flash it "
            f"again with {option('rules')}."
        )


def _own_models(repl: Repl, folder_or_file: str, role: Role) -> Iterator[Model]:
    """Read the node's models, but for those that are standard or stay. Reading is slow."""
    known = [*role.files.values(), *(each.data for each in standard_models().values())]
    for path, digest in repl.digests(folder_or_file).items():
        if not any(matches(digest, data) for data in known):
            with suppress(ValueError):  # A damaged model does nothing, so nothing is lost.
                model = read_model(data := repl.read(path))
                if not is_standard(data):
                    yield model
