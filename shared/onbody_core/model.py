"""A model as the pipeline uses it. `onbody_core.model_reader` makes one from a file."""

from onbody_core.compat import const, ptr16, ptr32

SHORTEST = const(12)  # Samples in a copy. The kernels' bounds rest on these limits.
LONGEST = const(76)
PUBLISHED = const(2)


class Model:
    """docs/formats.md says what each setting means; the kernels, how each table is laid out."""

    checksum: int
    site: str
    labels: "list[str]"  # The gaits, then the taught movements.
    gaits: int
    movements: "list[tuple[tuple[int, ...], bytes]]"  # Settings and shapes.

    across: int
    floor: int
    start_score: int
    follow_score: int
    pull: int
    long_pull: int
    sure_score: int

    bank: bytes  # Empty if the model counts no strides.
    rows: ptr16
    copy_labels: bytearray
    longest: int

    layers: "list[tuple[bytes, ptr32]]"  # Empty if the winning copy names the stride.
    swing: bytes
    switch_cost: int
    cost_cap: int
    own: ptr16  # The wearer's templates, if it has any.
    anchors: ptr16  # Each gait's usual stride, if the model adapts.
    lean: int  # How much its drifting templates favour level walking.

    posture: int  # 0 for none, 1 at the thigh, 2 on the trunk.

    fall_rule: int  # 0 for none, 1 for the trained one, or PUBLISHED.
    fall_trigger_mg: int
    fall_restless_mg: int
    fall_threshold: int
    fall_layers: "list[tuple[bytes, ptr32]]"

    def tasks(self) -> "list[str]":
        """What it looks for."""
        has = zip(
            ("gait", "transfers", "falls", "movements"),
            (self.bank, self.posture, self.fall_rule, self.movements),
        )
        return [name for name, part in has if part]
