"""Hold the rules that a study's days are summarised by. The register keeps the study's own."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from onbody.analysis.summary.settings import DaySettings
from onbody.errors import OnbodyError, OptionError, check_range, option
from onbody.study.folder import Study
from onbody.study.register import Register

_OF_DAYS = tuple(each.name for each in fields(DaySettings) if each.name != "diary")


@dataclass(frozen=True)
class Settings:
    """Holds the rules for a day, and how many valid days make a valid visit."""

    days: DaySettings = DaySettings()
    valid_days: int = 4

    def __post_init__(self) -> None:
        check_range("valid_days", self.valid_days, 1, float("inf"))

    def as_dict(self) -> dict[str, Any]:
        """Return every setting by its keyword."""
        return {name: getattr(self.days, name) for name in _OF_DAYS} | {
            "valid_days": self.valid_days
        }

    def changed(self, changes: Mapping[str, Any]) -> "Settings":
        """Return these settings, but for those that `changes` names."""
        values = self.as_dict()
        for name in changes.keys() - values.keys():
            remedy = " Give each diary to `onbody study add`." * (name == "diary")
            raise OptionError(f"{option(name)} is not a setting of a study.{remedy}")
        if changes.keys() & {"day", "parts"}:  # Either way of cutting days replaces the other.
            values |= {"day": "calendar", "parts": ()}
        values |= changes
        valid_days = values.pop("valid_days")
        values["parts"] = tuple(values["parts"])
        return Settings(DaySettings(**values), valid_days)


def settings_of(study: Study, register: Register) -> Settings:
    """Return the study's own settings."""
    try:
        return Settings().changed(register.settings)
    except (OnbodyError, TypeError, ValueError, AttributeError) as error:
        raise OnbodyError(f"{study.register_path}: its settings are wrong: {error}") from None
