"""A model as the pipeline uses it. `onbody_core.model_reader` makes one from a file."""

from onbody_core.compat import const, ptr16, ptr32

SHORTEST = const(12)  # Samples in a copy. The kernels' bounds rest on these limits.
LONGEST = const(76)


class Model:
    """docs/formats.md says what each setting means; the kernels, how each table is laid out."""

    checksum: int
    site: str
    labels: "list[str]"

    across: int
    floor: int
    start_score: int
    follow_score: int
    pull: int
    long_pull: int

    bank: bytes
    rows: ptr16
    copy_labels: bytearray
    longest: int

    layers: "list[tuple[bytes, ptr32]]"  # Empty if the winning copy names the stride.
    swing: bytes
    switch_cost: int
    cost_cap: int
