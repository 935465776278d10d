"""Encode a model file from its sections. docs/reference/formats.md gives the layout."""

import struct
import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from onbody.sites import family
from onbody_core.kernels import SCORE_ONE, SHAPE, SHAPE_POINTS
from onbody_core.model import (
    FROUDE,
    MAGIC,
    PENDULUM,
    PHYSICAL,
    PUBLISHED,
    TRUNK_STEPS,
    VERSION,
    WRIST_STEPS,
)

Ints = NDArray[np.int64]
Sections = dict[bytes, bytes]

LOGIT_ZERO = 32768
PER_NAT = 64  # Logits and costs are in 64ths of a natural logarithm.
# Each sensitivity needs this logit for a fall. A step changes the odds by a factor of 7.
THRESHOLDS = {
    "low": LOGIT_ZERO + 2 * PER_NAT,
    "normal": LOGIT_ZERO,
    "high": LOGIT_ZERO - 2 * PER_NAT,
}
TRAINED_TRIGGER_MG = 1400
_PUBLISHED_TRIGGER_MG = 3000


@dataclass(frozen=True)
class DetectorSettings:
    """Sets how the stride detector searches. `start`, `follow` and `sure` are correlations."""

    across_quarters: int
    still_mg: int
    start: float
    follow: float  # 0 for the published method, which looks for every stride afresh.
    length_penalty: int = 0  # For differing from the last stride's length.
    short_penalty: int = 0  # For short copies, which match by chance more often than long ones.
    sure: float = 0  # After a poorer match than this, the period is measured.


@dataclass(frozen=True)
class Layer:
    """Holds one quantised layer of a multilayer perceptron (MLP)."""

    weights: Ints  # Units by inputs, within +-127.
    biases: Ints
    shift: int


@dataclass(frozen=True)
class ClassifierWeights:
    """Holds the stride classifier's forward curve, its MLP and its costs for Viterbi smoothing."""

    swing: Ints
    layers: list[Layer]
    switch_cost: int
    cost_cap: int


@dataclass(frozen=True)
class PersonalTemplate:
    """Holds a template of a wearer's strides. `onbody_core.personal_kernels` defines the fields."""

    kind: int
    spread: int
    bias: int
    radius: int
    strides: int
    stride: NDArray[np.float64]


@dataclass(frozen=True)
class FallClassifier:
    """Holds the trained fall rule's MLPs: for a whole impact, and for one that is cut short."""

    layers: list[Layer]
    cut_layers: list[Layer]
    rest_margin: float  # The log odds that it needs beyond its threshold from a wearer at rest.


def offset_bytes(values: Ints) -> bytes:
    """Encode signed 8-bit values in offset binary, with 128 for 0."""
    return (values + 128).astype(np.uint8).tobytes()


def layer_bytes(layers: list[Layer]) -> bytes:
    """Encode an MLP's layers, as `onbody_core.model.read_layers` reads them."""
    return b"".join(
        bytes([len(layer.biases), layer.shift])
        + layer.biases.astype("<i4").tobytes()
        + offset_bytes(layer.weights)
        for layer in layers
    )


def bank_section(bank: list[tuple[int, Ints]]) -> Sections:
    """Encode the template bank, from each copy's label index and samples."""
    copies = (bytes([len(copy), label]) + offset_bytes(copy) for label, copy in bank)
    return {b"BANK": b"".join(copies)}


def gait_sections(
    detector: DetectorSettings, bank: list[tuple[int, Ints]], network: ClassifierWeights | None
) -> Sections:
    """Encode the stride detector, its bank and, if there is one, the stride classifier."""
    start, follow, sure = (
        round(r * r * SCORE_ONE) for r in (detector.start, detector.follow, detector.sure)
    )
    floor = round((detector.still_mg / 4) ** 2)
    settings = [
        detector.across_quarters,
        floor,
        start,
        follow,
        detector.length_penalty,
        detector.short_penalty,
    ]
    settings += [sure] if sure else []
    sections = {b"FIND": struct.pack(f"<{len(settings)}H", *settings), **bank_section(bank)}
    if network:
        costs = struct.pack("<HH", network.switch_cost, network.cost_cap)
        sections[b"NAM2"] = costs + offset_bytes(network.swing) + layer_bytes(network.layers)
    return sections


def detector_section(layers: list[Layer], names_cycling: bool) -> Sections:
    """Encode the gait detector's MLP, and whether the cycling that it finds is reported."""
    return {b"GAIT": bytes([names_cycling]) + layer_bytes(layers)}


def steps_section(site: str) -> Sections:
    """Turn on the step counter of the trunk, or at any other site that of the wrist."""
    return {b"STEP": bytes([TRUNK_STEPS if family(site) == "waist" else WRIST_STEPS])}


def speed_section(site: str) -> Sections:
    """Turn on walking speed for the usual height, if the site can tell it."""
    method = {"waist": PENDULUM, "shin": FROUDE}.get(family(site))
    return {b"SPED": struct.pack("<BH", method, 0)} if method else {}


def with_height(section: bytes, height_m: float) -> Sections:
    """Return the speed section for a wearer of that height."""
    return {b"SPED": section[:1] + struct.pack("<H", round(1000 * height_m))}


def _template_bytes(stride: NDArray[np.float64]) -> bytes:
    return np.rint(8 * stride[:SHAPE]).clip(0, 16383).astype("<u2").tobytes()


def mean_section(strides: list[NDArray[np.float64]]) -> Sections:
    """Encode each gait's usual stride, from which adaptation starts."""
    return {b"MEAN": b"".join(map(_template_bytes, strides))}


def personal_section(templates: list[PersonalTemplate]) -> Sections:
    """Encode a wearer's templates. With none, there is no section."""
    rows = [
        struct.pack("<5H", each.kind, each.spread, each.bias, each.radius, each.strides)
        + _template_bytes(each.stride)
        for each in templates
    ]
    return {b"OWN ": b"".join(rows)} if rows else {}


def adaptation_section(site: str) -> Sections:
    """Turn adaptation on. It is biased to walking at the thigh; elsewhere the MLP already is."""
    return {b"ADPT": bytes([PER_NAT // 2 if family(site) == "thigh" else 0])}


def repetitions_section(movements: list[tuple[tuple[int, ...], bytes]]) -> Sections:
    """Encode taught movements from their settings and shapes, as a `Model` holds them."""
    rows = [
        struct.pack("<7HB", *settings, len(shapes) // (3 * SHAPE_POINTS)) + shapes
        for settings, shapes in movements
    ]
    return {b"REPS": b"".join(rows)} if rows else {}


def posture_section(site: str) -> Sections:
    """Turn on posture and transfers, if the site can tell them."""
    kind = {"thigh": 1, "waist": 2}.get(family(site))
    return {b"POSE": bytes([kind])} if kind else {}


def fall_section(score: FallClassifier | None) -> Sections:
    """Encode the trained fall rule, or with no classifier the published one."""
    if score is None:
        return {b"FALL": struct.pack("<4H", PUBLISHED, _PUBLISHED_TRIGGER_MG, 0, 0)}
    margin = round(PER_NAT * score.rest_margin)
    settings = struct.pack("<4H", PHYSICAL, TRAINED_TRIGGER_MG, margin, THRESHOLDS["normal"])
    return {b"FALL": settings + layer_bytes(score.layers + score.cut_layers)}


def with_threshold(section: bytes, sensitivity: str) -> Sections:
    """Return the fall section with that sensitivity's threshold."""
    return {b"FALL": section[:6] + struct.pack("<H", THRESHOLDS[sensitivity]) + section[8:]}


def encode_model(sections: Sections) -> bytes:
    """Join the sections into a model file, with its header and CRC-32.

    The version is the lowest whose readers skip none of them, so that older releases read more.
    """
    version = 2 if sections.keys() & {b"NAM2", b"POSE", b"FALL"} else 1
    if len(sections.get(b"FIND", b"")) > 12 or sections.keys() & {b"OWN ", b"ADPT", b"REPS"}:
        version = 3
    physical = sections.get(b"FALL", b"").startswith(bytes([PHYSICAL]))
    if physical or sections.keys() & {b"GAIT", b"STEP", b"SPED"}:
        version = VERSION
    body = MAGIC + struct.pack("<H", version)
    body += b"".join(tag + struct.pack("<I", len(data)) + data for tag, data in sections.items())
    return body + struct.pack("<I", zlib.crc32(body))
