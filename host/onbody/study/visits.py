"""Gather results by participant and visit: valid days, their means, and exercises."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from onbody.analysis.summary.days import MAX_UNKNOWN_SHARE, WHOLE_DAY_S
from onbody.study.measure import Row
from onbody.study.register import Prescription, Register
from onbody.study.results import Result

OF_POSTURE = (
    *("sitting_min", "standing_min", "sedentary_min"),
    *("sedentary_bouts", "sedentary_breaks", "sedentary_over_30_min"),
)
_FIRST_NAMES = ("baseline", "pre")


@dataclass
class Visit:
    """Holds all the results of one participant's visit, and what was prescribed at it."""

    participant: str
    name: str
    results: list[Result] = field(default_factory=list)
    prescriptions: list[Prescription] = field(default_factory=list)
    overlaps: list[str] = field(default_factory=list)  # Earlier visits that share valid dates.

    @property
    def rows(self) -> list[Row]:
        return [row for each in self.results for row in each.measured.rows]

    @property
    def days(self) -> list[Row]:
        return [day for each in self.results for day in each.measured.days]

    @property
    def tests(self) -> list[Row]:
        return [test for each in self.results for test in each.measured.tests]

    @property
    def first_date(self) -> str | None:
        issued = [w.issued[:10] for each in self.results for w in each.series.wears if w.issued]
        dates = [row["date"] for row in self.days + self.tests if row["date"]]
        return min(dates or issued, default=None)

    @property
    def failures(self) -> list[str]:
        return list(dict.fromkeys(each.failure for each in self.results if each.failure))

    @property
    def warnings(self) -> list[str]:
        """What was said of each series, and what only shows when they are put together."""
        found = [warning for each in self.results for warning in each.measured.warnings]
        for site, days in by_site(self.days).items():
            if twice := sum(day["valid"] == 1 for day in days) - len(valid_days(days)):
                found.append(
                    f"{twice} of its dates at the {site} are valid from two sensors. Its means use "
                    "the one that was worn for longer"
                )
        found += [
            f"it shares valid dates with {name}. Is an entry under the wrong participant or visit?"
            for name in self.overlaps
        ]
        worn = [each.measured for each in self.results if each.measured.days]
        for each in self.prescriptions:
            if worn and not any(each.exercise in measured.counted for measured in worn):
                found.append(f"{each.exercise} is prescribed, but no model that was used counts it")
        return list(dict.fromkeys(found))


def natural(name: str) -> list[Any]:
    """Return a key that sorts p2 before p10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [[int(part) if i % 2 else part for i, part in enumerate(parts)], name]


def visits_of(register: Register, results: list[Result]) -> dict[str, list[Visit]]:
    """Return each participant's visits: by date if all have one, and else as they were entered."""
    found: dict[str, dict[str, Visit]] = defaultdict(dict)
    owners = [
        (each.participant, each.visit) for each in (*register.entries, *register.prescriptions)
    ]
    for participant, name in owners:
        found[participant].setdefault(name, Visit(participant, name))
    for result in results:
        found[result.series.participant][result.series.visit].results.append(result)
    for each in register.prescriptions:
        found[each.participant][each.visit].prescriptions.append(each)
    people = {}
    for participant in sorted(found, key=natural):
        visits = sorted(
            found[participant].values(), key=lambda v: v.name.lower() not in _FIRST_NAMES
        )
        if all(visit.first_date or not visit.results for visit in visits):
            visits.sort(key=lambda visit: visit.first_date or "9999")
        dates = [{day["date"] for day in v.days if day["valid"] and day["date"]} for v in visits]
        for i, visit in enumerate(visits):
            visit.overlaps = [visits[j].name for j in range(i) if dates[i] & dates[j]]
        people[participant] = visits
    return people


def by_site(rows: list[Row]) -> dict[str | None, list[Row]]:
    """Group rows by site. Two sensors on one person see the same walk, so they are never pooled."""
    groups = defaultdict(list)
    for row in rows:
        groups[row["site"]].append(row)
    return groups


def valid_days(rows: list[Row]) -> list[Row]:
    """Return the valid ones of a site's days. Of two with one date, the more worn counts."""
    best: dict[object, Row] = {}
    for i, row in enumerate(each for each in rows if each["valid"] == 1):
        # A sensor's own days never overlap, though two from wake to wake can start on one date.
        rival = best.get(key := row["date"] or i)
        if rival and rival["source"] == row["source"] and rival["day"] != row["day"]:
            best[i] = row
        elif not rival or (row["worn_min"] or 0) > (rival["worn_min"] or 0):
            best[key] = row
    return list(best.values())


def mean_of(rows: list[Row], column: str) -> float | None:
    """Return the mean over the rows that have a value. A posture's needs the postures known.

    Time in bed needs a day that was worn nearly throughout, as a valid one may lack its night.
    """
    if column == "in_bed_min":
        rows = [
            row for row in rows if row.get("part") or (row["worn_min"] or 0) >= WHOLE_DAY_S / 60
        ]
    if column in OF_POSTURE:
        rows = [
            r for r in rows if (r["unknown_min"] or 0) <= MAX_UNKNOWN_SHARE * (r["worn_min"] or 0)
        ]
    known = [row[column] for row in rows if row.get(column) is not None]
    return fmean(known) if known else None


def exercise_days(visit: Visit) -> list[Row]:
    """Return a row for each exercise and day, with None for what could not be counted.

    A day that falls short is only known to have been missed if it is valid. Otherwise the exercise
    may have been done with the node off.
    """
    plans, rows = {each.exercise: each for each in visit.prescriptions}, []
    worn = [each.measured for each in visit.results if each.measured.days]
    for name in sorted({*plans, *(name for measured in worn for name in measured.counted)}):
        daily = plans[name].daily if name in plans else None
        for measured in [each for each in worn if name in each.counted] or worn:
            for day in measured.days:
                known = name in measured.counted and bool(day["recorded_min"])
                done = day["repetitions"].get(name, 0) if known else None
                met = None
                if daily and done is not None and (done >= daily or day["valid"]):
                    met = int(done >= daily)
                rows.append(
                    {key: day[key] for key in ("source", "site", "day", "date", "valid")}
                    | {"exercise": name, "repetitions": done}
                    | {"sets": day["sets"].get(name, 0) if known else None}
                    | {"prescribed": daily, "met": met}
                )
    return rows
