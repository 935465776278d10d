"""Hold a user's choices of how days are cut and judged."""

import re
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real

from onbody.analysis.summary.diary import Diary
from onbody.errors import OptionError, check_choice, option

_PART = re.compile(r"([^=]+)=(\d{1,2})(?::([0-5]\d))?-(\d{1,2})(?::([0-5]\d))?")


@dataclass(frozen=True)
class Part:
    """Names a part of the day, by its times after midnight. It may end on the next day."""

    name: str
    start: timedelta
    end: timedelta


def _part(text: str) -> Part:
    if found := _PART.fullmatch(text.strip()):
        start, end = (
            timedelta(hours=int(found[i]), minutes=int(found[i + 1] or 0)) for i in (2, 4)
        )
        if start < timedelta(1) >= end:
            return Part(found[1].strip(), start, end + timedelta(end <= start))
    raise OptionError(f"{option('part', text)}: give a name and times, as in morning=06:00-12:00.")


@dataclass(frozen=True)
class DaySettings:
    """Holds the least non-wear, the least waking wear of a valid day, and how days are cut.

    `mvpa_mg` replaces the site's cut point. `day` is `calendar` or `wake`. Each of `parts` is like
    `morning=06:00-12:00`.
    """

    nonwear_min: float = 60
    valid_h: float = 10
    mvpa_mg: float | None = None
    day: str = "calendar"
    parts: tuple[str, ...] = ()
    diary: Diary | None = None

    def __post_init__(self) -> None:
        check_choice("day", self.day, ("calendar", "wake"))
        for name, least, most in (
            ("nonwear_min", 5, 1440),
            ("valid_h", 0, 24),
            ("mvpa_mg", 1, 4000),
        ):
            value = getattr(self, name)
            if not (isinstance(value, Real) and least <= float(value) <= most) and (
                value is not None or name != "mvpa_mg"
            ):
                raise OptionError(f"{option(name, value)}: give a number from {least} to {most}.")
        names = [part.name for part in self.named_parts()]
        if len(set(names)) < len(names):
            raise OptionError(f"{option('part')}: give each part a name of its own.")
        if names and self.day == "wake":
            raise OptionError(f"{option('part')} cuts calendar days, so drop {option('day')}.")

    def named_parts(self) -> list[Part]:
        """Return `parts`, parsed."""
        return [_part(text) for text in self.parts]
