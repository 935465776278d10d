"""Read a model file into the tables that the pipeline uses. See docs/reference/formats.md."""

import binascii
import json
import struct
from array import array

from onbody_core.common_kernels import RATE_HZ
from onbody_core.compat import const, ptr16, ptr32

MAGIC = b"OBMD"
VERSION = const(4)
NORM = const(128)
MAX_LABELS = const(15)
SHORTEST_REPETITION = const(10)  # In samples.
LONGEST_REPETITION = const(300)
LONGEST_REST = const(375)  # Between two repetitions of one set.
_MAX_UNITS = const(128)
SHORTEST = const(12)  # Samples in a copy. The kernels' bounds rest on these limits.
LONGEST = const(76)
PUBLISHED = const(2)  # The `fall_rule` that needs no training.
PHYSICAL = const(3)  # The one that training makes. Rule 1 is that of older models.
FALL_FEATURES = const(48)
_SPAN_FEATURES = const(56)
WRIST_STEPS = const(1)
TRUNK_STEPS = const(2)
PENDULUM = const(1)  # The `speed_method` of the trunk...
FROUDE = const(2)  # ...and of the shin.
MIN_HEIGHT_MM = const(1000)
MAX_HEIGHT_MM = const(2300)
USUAL_HEIGHT_MM = const(1700)
STEP_LABELS = ("walk", "run")  # The gaits of a model that counts steps.


class Model:
    """Holds a model's settings (see docs/reference/formats.md), and its tables for the kernels."""

    checksum: int
    site: str
    labels: "list[str]"  # The gaits, then the taught movements.
    gaits: int
    movements: "list[tuple[tuple[int, ...], bytes]]"  # Settings and shapes.

    across: int  # Quarters of horizontal acceleration that the search signal subtracts.
    floor: int  # The least variance of a moving signal.
    start_score: int  # The least squared correlation of a first stride...
    follow_score: int  # ...and of a following one, or 0 to seek each afresh.
    length_penalty: int  # For differing from the last stride's length.
    short_penalty: int  # For a short first stride, which matches by chance more often.
    sure_score: int  # Under this, the period is measured.

    bank: bytes  # Empty if the model has no stride templates.
    rows: ptr16
    copy_labels: bytearray
    longest: int

    layers: "list[tuple[bytes, ptr32]]"  # Empty if the winning copy labels the stride.
    swing: bytes
    switch_cost: int
    cost_cap: int
    own: ptr16  # The wearer's templates, if it has any.
    anchors: ptr16  # Each gait's usual stride, if the model adapts.
    walk_bias: int  # How much its adapting templates favour level walking.

    detector_layers: "list[tuple[bytes, ptr32]]"  # Empty if the stride classifier detects gait.
    names_cycling: bool
    counts_steps = 0  # WRIST_STEPS or TRUNK_STEPS if it finds strides with no templates.

    speed_method = 0  # 0 for none, PENDULUM or FROUDE.
    height_mm = USUAL_HEIGHT_MM  # The wearer's.

    posture: int  # 0 for none, 1 at the thigh, 2 on the trunk.

    fall_rule: int  # 0 for none, or 1, PUBLISHED or PHYSICAL.
    fall_trigger_mg: int
    fall_restless_mg: int  # Of rule 1.
    fall_rest_margin: int  # Of PHYSICAL: how much more evidence it needs from a wearer at rest.
    fall_threshold: int
    fall_layers: "list[tuple[bytes, ptr32]]"
    cut_layers: "list[tuple[bytes, ptr32]]"  # For an impact that is cut short.

    def tasks(self) -> "list[str]":
        """Return the names of the tasks that the model performs."""
        has = zip(
            ("gait", "transfers", "falls", "movements"),
            (self.bank or self.counts_steps, self.posture, self.fall_rule, self.movements),
        )
        return [name for name, part in has if part]


def read_model(data: bytes) -> Model:
    """Parse a model file's bytes. Raise ValueError, with the cause, unless the model is sound."""
    model = Model()
    sections = read_sections(data)
    model.checksum = struct.unpack("<I", data[-4:])[0]
    try:
        _read_info(model, sections[b"INFO"])
        model.posture = sections.get(b"POSE", b"\0")[0]
        _require(model.posture <= 2, "posture")
        _read_falls(model, sections.get(b"FALL", b""))
        _read_detector(model, sections.pop(b"GAIT", b""))  # A large one is freed once read.
        model.bank = b""
        model.own = model.anchors = array("H")
        _read_movements(model, sections.get(b"REPS", b""))
        if b"STEP" in sections:
            model.counts_steps = sections[b"STEP"][0]
            _require(WRIST_STEPS <= model.counts_steps <= TRUNK_STEPS, "step counter")
            _require(tuple(model.labels[: model.gaits]) == STEP_LABELS, "step counter")
            _require(len(model.detector_layers) > 0, "step counter")
        elif model.gaits or not (model.posture or model.fall_rule or model.movements):
            _read_search(model, sections[b"FIND"])
            _read_bank(model, sections.pop(b"BANK"))
            _read_classifier(model, sections)
            if b"OWN " in sections or b"ADPT" in sections:
                _read_personal(model, sections)
        if b"SPED" in sections and "walk" in model.labels[: model.gaits]:
            _read_speed(model, sections[b"SPED"])
    except (KeyError, IndexError, TypeError):
        raise ValueError("the model is incomplete") from None
    return model


def _read_info(model: Model, data: bytes) -> None:
    info = json.loads(data)
    model.site = info["site"]
    model.gaits = len(info["labels"])
    model.labels = info["labels"] + info.get("movements", [])
    _require(info["rate_hz"] == RATE_HZ and isinstance(model.site, str), "rate or site")
    _require(len(model.labels) <= MAX_LABELS, "labels")
    _require(all(isinstance(label, str) for label in model.labels), "labels")


def _read_detector(model: Model, data: bytes) -> None:
    model.detector_layers, model.names_cycling = [], False
    if data:
        from onbody_core.detector_kernels import COSTS, WINDOW_FEATURES

        model.names_cycling = data[0] == 1
        model.detector_layers = read_layers(data, 1, WINDOW_FEATURES, COSTS)
        _require(len(model.detector_layers) == 2, "gait detector")


def _read_speed(model: Model, data: bytes) -> None:
    model.speed_method = data[0]
    model.height_mm = data[1] | data[2] << 8 or USUAL_HEIGHT_MM
    _require(PENDULUM <= model.speed_method <= FROUDE, "speed")
    _require(MIN_HEIGHT_MM <= model.height_mm <= MAX_HEIGHT_MM, "height")


def _read_search(model: Model, data: bytes) -> None:
    _require(len(data) in (12, 14), "search settings")
    values = struct.unpack("<7H", (data + b"\0\0")[:14])
    model.across = values[0]
    model.floor = values[1]
    model.start_score = values[2]
    model.follow_score = values[3]
    model.length_penalty = values[4]
    model.short_penalty = values[5]
    model.sure_score = values[6]
    _require(model.across <= 4 and model.floor > 0, "search settings")


def _read_bank(model: Model, data: bytes) -> None:
    bank = bytearray()
    rows: list[int] = []
    model.copy_labels = bytearray()
    model.longest = 0
    at = 0
    while at < len(data):
        length, label = data[at], data[at + 1]
        copy = data[at + 2 : at + 2 + length]
        at += 2 + length
        _require(max(SHORTEST, model.longest) <= length <= LONGEST, "template length")
        _require(label < model.gaits and len(copy) == length, "template")
        energy = sum((value - 128) ** 2 for value in copy)
        _require(sum(copy) == 128 * length and abs(energy - NORM * NORM) <= 160, "template")
        if length > model.longest:
            model.longest = length
            rows.extend((length, len(bank), 0))
        rows[-1] += 1
        model.copy_labels.append(label)
        bank.extend(copy + bytes(-length & 3))
    _require(0 < len(bank) < 65536, "bank size")
    model.bank = bytes(bank)
    model.rows = array("H", rows)


def _read_classifier(model: Model, sections: "dict[bytes, bytes]") -> None:
    from onbody_core.gait_kernels import FEATURES, POINTS

    model.layers = []
    data = sections.get(b"NAM2") or sections.get(b"NAME")
    if not data:
        return
    model.switch_cost = data[0] | data[1] << 8
    model.cost_cap = data[2] | data[3] << 8
    model.swing = data[4 : 4 + POINTS]
    _require(model.switch_cost + model.cost_cap < 65536, "costs")
    inputs = FEATURES if b"NAM2" in sections else 3 * POINTS + 4
    model.layers = read_layers(data, 4 + POINTS, inputs, model.gaits + 1)


def _read_personal(model: Model, sections: "dict[bytes, bytes]") -> None:
    from onbody_core.gait_kernels import SHAPE
    from onbody_core.personal_kernels import CLASS, ROW

    _require(len(sections[b"NAM2"]) > 0, "wearer's templates")
    model.own = _read_templates(sections.get(b"OWN ", b""), ROW)
    for at in range(0, len(model.own), ROW):
        _require(model.own[at + CLASS] <= model.gaits, "wearer's templates")
    model.walk_bias = sections.get(b"ADPT", b"\0")[0]
    if b"ADPT" in sections:
        model.anchors = _read_templates(sections[b"MEAN"], SHAPE)
        _require(len(model.anchors) == model.gaits * SHAPE, "usual strides")


def _read_templates(data: bytes, width: int) -> ptr16:
    _require(len(data) % (2 * width) == 0, "wearer's templates")
    values = array("H", data)
    _require(all(value < 16384 for value in values), "wearer's templates")
    return values


def _read_movements(model: Model, data: bytes) -> None:
    model.movements = []
    at = 0
    while at + 15 <= len(data):
        settings = struct.unpack("<7H", data[at : at + 14])
        end = at + 15 + 48 * data[at + 14]
        shapes, at = data[at + 15 : end], end
        shortest, usual, longest, smallest, largest = settings[:5]
        _require(
            SHORTEST_REPETITION <= shortest <= usual <= longest <= LONGEST_REPETITION, "movement"
        )
        _require(0 < smallest < largest < 16384 and 256 <= settings[5] <= 1024, "movement")
        _require(len(shapes) > 0 and at <= len(data), "movement")
        for first in range(0, len(shapes), 16):
            _require(sum(shapes[first : first + 16]) == 128 * 16, "movement")
        for first in range(0, len(shapes), 48):
            energy = sum((value - 128) ** 2 for value in shapes[first : first + 48])
            _require(energy <= (NORM + 2) ** 2, "movement")
        model.movements.append((settings, shapes))
    _require(
        at == len(data) and len(model.movements) == len(model.labels) - model.gaits, "movement"
    )


def _read_falls(model: Model, data: bytes) -> None:
    model.fall_rule = 0
    if not data:
        return
    _require(len(data) >= 8, "fall settings")
    values = struct.unpack("<4H", data[:8])
    model.fall_rule = values[0]
    model.fall_trigger_mg = values[1]
    model.fall_restless_mg = model.fall_rest_margin = values[2]
    model.fall_threshold = values[3]
    _require(0 < model.fall_rule <= PHYSICAL, "fall settings")
    if model.fall_rule == PHYSICAL:  # Its two MLPs are of one shape.
        middle = 4 + len(data) // 2
        model.fall_layers = read_layers(data[:middle], 8, FALL_FEATURES, 1)
        model.cut_layers = read_layers(data, middle, FALL_FEATURES, 1)
    elif model.fall_rule != PUBLISHED:
        model.fall_layers = read_layers(data, 8, _SPAN_FEATURES, 1)


def read_layers(data: bytes, at: int, inputs: int, outputs: int) -> "list[tuple[bytes, ptr32]]":
    """Return the weights and settings of each layer from `data[at]` on, as `dense` takes them.

    Raise ValueError unless they lead from that many `inputs` to that many `outputs`.
    """
    layers = []
    while at < len(data):
        units, shift = data[at], data[at + 1]
        weights_at = at + 2 + 4 * units
        end = weights_at + units * inputs
        _require(end <= len(data) and 0 < units <= _MAX_UNITS and shift < 30, "layer")
        last = end == len(data)
        _require(units == outputs if last else units % 4 == 0, "layer")
        layer = array("I", [inputs, units, shift, 65535 if last else 4095])
        for bias in struct.unpack(f"<{units}i", data[at + 2 : weights_at]):
            _require(abs(bias) <= 1 << 28, "bias")
            layer.append(bias + (1 << 28))
        layers.append((data[weights_at:end], layer))
        at, inputs = end, units
    _require(len(layers) > 0, "layer")
    return layers


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise ValueError("the model is malformed (" + what + ")")


def read_sections(data: bytes) -> "dict[bytes, bytes]":
    """Return each section's data by its tag. Raise ValueError for a foreign, bad or newer file."""
    if data[:4] != MAGIC:
        raise ValueError("this is not an onbody model")
    body = memoryview(data)[:-4]  # A copy would be as large as the model.
    if len(data) < 10 or binascii.crc32(body) != struct.unpack("<I", data[-4:])[0]:
        raise ValueError("the model is damaged or cut short (wrong checksum)")
    if data[4] | data[5] << 8 > VERSION:
        raise ValueError("the model needs a newer onbody")
    sections = {}
    at = 6
    while at + 8 <= len(data) - 4:
        size = struct.unpack("<I", data[at + 4 : at + 8])[0]
        _require(size < len(data), "section size")  # A 32-bit runtime can't slice by any number.
        sections[data[at : at + 4]] = data[at + 8 : at + 8 + size]
        at += 8 + size
    _require(at == len(data) - 4, "section size")
    return sections
