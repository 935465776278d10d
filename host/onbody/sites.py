"""Name the sites on the body where a sensor is placed."""

import logging

from onbody.errors import OnbodyError, option
from onbody_core.protocol import ARM_TARGETS

LIMBS = ("shin", "thigh", "foot", "wrist")
LEGS = ("shin", "thigh", "foot")
SITES = (
    *(limb + side for limb in LIMBS for side in ("", "_left", "_right")),
    "waist",
    "lower_back",
    "chest",
)
AUTO = "auto"  # The node detects its own placement.
BODY = "body"  # Several nodes classify the activity together.
ANCHOR = "anchor"
ARM_SITES = (*ARM_TARGETS, ANCHOR)
SHOES = "feet"  # Not a sensor's place, but the set-up with a sensor on each foot and the ranger.

_log = logging.getLogger("onbody")


def normalise_site(site: str) -> str:
    """Normalise a site's case and separators."""
    return site.strip().lower().replace("-", "_").replace(" ", "_")


def check_site(site: str, source: object = None) -> str:
    """Return the site's standard spelling. An error names `source`, or else the option."""
    name, source = normalise_site(site), source or option("site")
    if name == SHOES:
        raise OnbodyError(f"{source}: `feet` is the shoe set-up. `onbody gait` analyses its files.")
    if name not in SITES:
        raise OnbodyError(
            f"{source}: {site!r} is not a site. Use shin, thigh, foot or wrist (each optionally "
            "with _left or _right), waist, lower_back or chest."
        )
    return name


def is_shoes(site: str | None) -> bool:
    """Say whether the site names the shoe set-up."""
    return (site or "").strip().lower() == SHOES


def segment(site: str) -> str:
    """Return the site without its side."""
    return site.removesuffix("_left").removesuffix("_right")


def sites_agree(one: str, other: str) -> bool:
    """Say whether two sites can be one place. A site with no side agrees with either side."""
    return one == other or one == segment(other) or other == segment(one)


def warn_of_other_site(
    source: object, stated: str | None, given: str | None, outcome: str = ""
) -> None:
    """Warn if the site that a recording states is not the one that the option gives.

    `outcome` says what comes of it, unless the option overrides the recording.
    """
    if stated and given and not sites_agree(stated, given := normalise_site(given)):
        outcome = outcome or f"It is taken as from the {in_words(given)}."
        _log.warning(
            "%s: it says that it is from the %s, but %s was given. %s",
            *(source, in_words(stated), option("site", given), outcome),
        )


def family(site: str) -> str:
    """Return the site whose model serves this one. The trunk falls, lies and rises as one piece."""
    return "waist" if site in ("chest", "lower_back") else segment(site)


def in_words(site: str | None) -> str:
    """Return the site as prose, such as "left shin"."""
    part, _, side = (site or "an unknown site").partition("_")
    return f"{side} {part}" if side in ("left", "right") else f"{part} {side}".strip()


def difference_pct(left: float, right: float) -> float:
    """Return the symmetry index: left less right, as a percentage of their mean."""
    return 200 * (left - right) / (left + right) if left + right else 0.0
