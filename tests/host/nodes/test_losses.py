"""What `flash` says that a node will lose."""

import json
import zlib
from types import SimpleNamespace

import pytest

from onbody.models.encode import encode_model
from onbody.models.standard import standard_models
from onbody.models.tuning import Tuning
from onbody.nodes.install import roles
from onbody.nodes.install.losses import losses
from onbody_core.model import read_sections

WAIST = standard_models()["waist"]


def trained_on(words):
    sections = read_sections(WAIST.data)
    info = json.loads(sections[b"INFO"]) | {"trained_on": words}
    return encode_model({**sections, b"INFO": json.dumps(info).encode()})


OWN = trained_on("20 recordings, 1 subject, 9 minutes")


@pytest.mark.parametrize(
    ("site", "path", "data", "is_lost"),
    [
        ("waist", roles.MODEL, OWN, True),
        ("auto", f"{roles.SITES}/waist.obm", OWN, True),
        ("auto", roles.MODEL, OWN, False),
        ("waist", roles.MODEL, OWN[:99], False),
        ("waist", roles.MODEL, Tuning(sensitivity="high").apply(WAIST).data, False),
        (
            "waist",
            roles.MODEL,
            trained_on("SisFall: 3042 recordings, 26 subjects, 895 minutes"),
            False,
        ),
    ],
    ids=["own", "own, of several", "unused", "damaged", "tuned standard", "earlier standard"],
)
def test_only_a_model_of_ones_own_that_is_in_use_is_a_loss(site, path, data, is_lost):
    repl = SimpleNamespace(
        digests=lambda under: (
            {path: str(zlib.crc32(data.hex().encode()))} if path.startswith(under) else {}
        ),
        read=lambda _: data,
        read_start=lambda _: b"{}",
    )
    for role in (roles.for_site(WAIST), roles.for_any_site(None, Tuning()), roles.SHOE_ROLE):
        assert ("trained for it" in "".join(losses(repl, role, site))) == is_lost
