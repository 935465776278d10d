"""Makes one check of the sensor's placement for `site_check`. It is loaded only for that."""

from array import array

from onbody_core import common_kernels, log_format, placement_kernels
from onbody_core.compat import const, ptr16, zeros
from onbody_core.events import PLACE
from onbody_core.placement import (
    CURRENT,
    NOWHERE,
    PERCENT,
    SEGMENTS,
    UNSURE,
    Window,
    is_walking,
    new_evidence,
    update_evidence,
)
from onbody_node import paths
from onbody_node.service import NEVER_CS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from onbody_core.frontend import Frontend
    from onbody_node.site_check import SiteCheck

_TRUNK = ("lower_back", "chest")  # One model serves both.
_MAX_BACKOFF_CS = const(6000)  # Between checks of movement that is not walking.
# After a verdict, the next check waits as long as the node has run, within these bounds.
_MIN_INTERVAL_CS = const(12_000)
_MAX_INTERVAL_CS = const(180_000)
_MAX_AUTO_INTERVAL_CS = const(30_000)  # An auto node that is moved is using the wrong model.


def _run_locator(values: ptr16) -> ptr16:
    """Return the placement MLP's logits for those features, as `placement.logits_of` would.

    It reads the weights from flash four units at a time, so that they never fill the heap.
    """
    with open(paths.LOCATOR, "rb") as file:
        while head := file.read(16):
            part, out = array("I", head + bytes(16)), zeros("H", 4)
            biases, weights = array("I", file.read(4 * part[1])), bytearray(4 * part[0])
            inputs, values = values, zeros("H", len(biases))
            for i in range(0, len(biases), 4):
                part[1] = count = min(len(biases) - i, 4)
                part[4 : 4 + count] = biases[i : i + count]
                file.readinto(memoryview(weights)[: count * part[0]])
                common_kernels.dense(weights, 0, inputs, part, out)
                values[i : i + count] = out[:count]
    return values


def _segment_of(site: str) -> int:
    for i, name in enumerate(SEGMENTS):
        if ("lower_back" if site == "waist" else site).startswith(name):
            return i
    return NOWHERE


def _model_site(segment: str) -> str:
    return "waist" if segment in _TRUNK else segment


def _describe(frontend: "Frontend") -> "tuple[ptr16, tuple[int, ...]] | None":
    """Return the newest window's features and up, or None if its movement has no rhythm."""
    first = frontend.count - frontend.base - placement_kernels.WINDOW_SAMPLES
    window = Window(placement_kernels, frontend.acc, first)
    return (window.features, window.axes[0]) if window.moving else None


def check_site(check: "SiteCheck", now_cs: int) -> "tuple[str, str] | None":
    """Add the last few seconds to the evidence, log any change, and set the time of the next check.

    If an auto node must change its model, return its segment and the site of that model.
    """
    node, flashed = check.node, _segment_of(check.site)
    if node.sampler.pipeline.frontend.count < placement_kernels.WINDOW_SAMPLES:
        return None
    check.evidence = evidence = check.evidence or new_evidence(flashed)
    described = _describe(node.sampler.pipeline.frontend)
    try:
        logits = described and _run_locator(described[0])
    except OSError:  # The node has no locator.
        check.due_cs = NEVER_CS
        return None
    if not (described and logits and is_walking(logits)):
        if evidence[CURRENT] != NOWHERE:
            check.due_cs += check.backoff_cs
            check.backoff_cs = min(2 * check.backoff_cs + 100, _MAX_BACKOFF_CS)
        return None
    check.backoff_cs = 0
    found = update_evidence(evidence, logits)
    if found == evidence[CURRENT]:
        most_cs = _MAX_AUTO_INTERVAL_CS if check.site == "auto" else _MAX_INTERVAL_CS
        check.due_cs = now_cs + min(max(now_cs, _MIN_INTERVAL_CS), most_cs)
        if check.features:
            check.features.upright = described[1]
    elif found != UNSURE:  # Checks go on until the next windows bear that out.
        evidence[CURRENT], segment = found, SEGMENTS[found]
        node.log.records.event(PLACE, found, now_cs, now_cs, evidence[PERCENT])
        if check.site == "auto":
            return segment, _model_site(segment)
        fits = flashed != NOWHERE and _model_site(segment) == _model_site(SEGMENTS[flashed])
        node.identity["misplaced"] = None if fits else segment
        node.log.records.note(log_format.START, node.update_header())
    return None
