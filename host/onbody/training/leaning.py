"""How far a site's model leans toward calling a doubtful stride level walking."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Leaning:
    """The last two are in natural logarithms of the odds."""

    slowest: float  # The least speed of the altered copies in training.
    to_walk: float  # Training evens the gaits out. In life, most strides are level.
    to_stride: float  # An impaired stride is unlike those in training too, as "no stride" is.


def leaning_at(site: str) -> Leaning:
    """A thigh tells stairs by how far it swings, which gentler copies blur. It also swings in
    rowing and cycling, so there a doubtful stride is more often none.
    """
    return Leaning(0.75, 0.0, 0.25) if site == "thigh" else Leaning(0.48, 1.0, 0.75)
