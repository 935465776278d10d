"""Write a study's pages: an overview, and one for each participant."""

import hashlib
import logging
import math
import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from onbody.errors import OnbodyError
from onbody.reporting import study_strips
from onbody.reporting.frame import check_page, write_page

Row = dict[str, Any]
OVERVIEW = "index.html"
_log = logging.getLogger("onbody")


@dataclass(frozen=True)
class Quality:
    """Judges one site's wear at a visit. Its `state` is enough, again, out or failed."""

    site: str | None
    days: list[Row]
    valid_days: int
    worn_min: float | None
    state: str
    reason: str


@dataclass(frozen=True)
class Exercise:
    """Holds an exercise's days, and its prescription in words and as repetitions a day."""

    name: str
    site: str | None
    words: str
    daily: int | None
    days: list[Row]

    @property
    def tallest(self) -> int:
        return max([1, self.daily or 0, *(day["repetitions"] or 0 for day in self.days)])


@dataclass(frozen=True)
class VisitView:
    """Holds what the pages show of one visit. `days` are by site."""

    name: str
    date: str | None
    qualities: list[Quality]
    days: dict[str | None, list[Row]]
    exercises: list[Exercise]
    tests: int
    warnings: list[str]


@dataclass(frozen=True)
class Comparison:
    """Sets visits side by side. A line has words, a number format and a value for each visit."""

    title: str
    visits: list[tuple[str, str]]
    lines: list[tuple[str, str, list[float | None]]]


@dataclass(frozen=True)
class Person:
    """Holds a participant's visits, and the change in their days and in their clinic tests."""

    name: str
    visits: list[VisitView]
    changes: list[Comparison]
    tests: list[Comparison]

    @property
    def page(self) -> str:
        """The page's file name, which is safe on any system and in a link, whatever the name."""
        plain = re.sub(r"[^A-Za-z0-9_-]+", "_", self.name)
        digest = "." + hashlib.sha256(self.name.encode()).hexdigest()[:12]
        return f"participant-{plain}{digest * (plain != self.name)}.html"


def _day_name(day: Row) -> str:
    if not day["date"]:
        return f"Day {day['day']}, undated"
    when = date.fromisoformat(day["date"])
    return f"{when:%a} {when.day} {when:%b}"


def _change(value: float | None, baseline: float | None, style: str) -> str:
    if value is None or baseline is None:
        return ""
    places = int(style[-2])  # The change is that between the figures as they are shown.
    if not (amount := round(value, places) - round(baseline, places)):
        return "no change"
    change, share = format(amount, "+" + style), round(100 * amount / (baseline or math.inf))
    percent = f" ({share:+d}%)" if baseline > 0 and share else ""
    return (change + percent).replace("-", "\N{MINUS SIGN}")


def remove_pages(folder: Path, keep: frozenset[str] = frozenset()) -> None:
    """Delete the pages that onbody wrote there, but for those named."""
    for path in [*folder.glob(OVERVIEW), *folder.glob("participant-*.html")]:
        if path.name not in keep:
            try:
                check_page(path)
                path.unlink()
            except OnbodyError:
                _log.warning("%s: it is out of date, but stays, as someone has changed it", path)


def write_study_pages(folder: Path, title: str, people: list[Person], settings: Row) -> Path:
    """Write every page, and return the overview's path."""
    shared = {"settings": settings, "day_name": _day_name}
    for person in people:
        write_page(
            folder / person.page,
            "study_participant.html",
            f"Participant {person.name}",
            person=person,
            study=title,
            overview=OVERVIEW,
            strips=study_strips,
            change=_change,
            **shared,
        )
    wears = [(p, visit, each) for p in people for visit in p.visits for each in visit.qualities]
    states = {
        state: [each for each in wears if each[2].state == state]
        for state in ("enough", "again", "out", "failed")
    }
    write_page(folder / OVERVIEW, "study.html", title, people=people, states=states, **shared)
    remove_pages(folder, frozenset([OVERVIEW, *(person.page for person in people)]))
    return folder / OVERVIEW
