"""What a user can tell the reader about a file that does not say it."""

import csv
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from onbody.recordings.units import Unit, parse_units


@dataclass(frozen=True)
class Hints:
    """--rate, --unit by kind, --columns and --site."""

    rate_hz: float | None = None
    units: Mapping[str, Unit] = field(default_factory=dict)
    columns: tuple[str, ...] = ()
    site: str | None = None

    @property
    def choices(self) -> list[str]:
        """--columns, less any NAME=VALUE."""
        return [each for each in self.columns if "=" not in each]

    @property
    def about_the_file(self) -> bool:
        return bool(self.rate_hz or self.units or self.columns)


NO_HINTS = Hints()


def hints_from(
    rate_hz: float | None,
    unit: str | float | None,
    columns: str | Sequence[str | int] | None,
    site: str | None = None,
) -> Hints:
    """A ValueError starts with the name of what is wrong."""
    if rate_hz is not None and not 0 < rate_hz < math.inf:
        raise ValueError("rate: give a positive number.")
    try:
        units = {} if unit is None else parse_units(str(unit))
    except ValueError as error:
        raise ValueError(f"unit: {error}") from None
    if isinstance(columns, str):
        columns = next(csv.reader([" ".join(columns.splitlines())], skipinitialspace=True), [""])
    hints = Hints(rate_hz, units, tuple(str(each).strip() for each in columns or ()), site)
    if "" in hints.columns or len(hints.choices) not in (0, 1, 3, 4, 6, 7):
        raise ValueError(
            "columns: give x, y and z, perhaps after the time and before the gyroscope's."
        )
    if len(hints.columns) > len(hints.choices) + 1:
        raise ValueError("columns: give only one NAME=VALUE.")
    return hints
