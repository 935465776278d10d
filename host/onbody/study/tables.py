"""Lay a study out as one tidy table, and say what each column means and what made it."""

import platform
from collections.abc import Iterator
from importlib.metadata import version

from onbody import __version__
from onbody.analysis.summary.days import MAX_UNKNOWN_SHARE
from onbody.analysis.summary.table import COLUMNS, days_table
from onbody.study.measure import Row
from onbody.study.register import AddedFile, Entry
from onbody.study.results import LIBRARIES, code_digest
from onbody.study.settings import Settings
from onbody.study.visits import OF_POSTURE, Visit, by_site, exercise_days, mean_of, valid_days
from onbody.table import Cell, Table

LEVELS = ("day", "visit", "exercise", "test")
_OWNER = {
    "participant": "The participant's code",
    "visit": "The visit at which the sensor was issued, or the test was made",
}
_OF_VISIT = {
    "source": "The nodes and recordings at this site",
    "day": "How many days have a row in the table by day",
    "date": "The first of those dates",
    "valid": "1 if the visit has at least `valid_days` valid days, or else 0",
    "start": "The local time at which the first dated day starts",
    "end": "The local time at which the last one ends",
}
_AFTER_VISIT = {
    "valid_days": "How many days are valid. Only those are in the means",
    "falls_total": "Falls on all days, valid or not",
}
_OF_DAY = ("source", "site", "day", "date", "valid")
_LABELS = (*_OF_DAY, "start", "end", "part")  # The columns that are not averaged.
_OF_EXERCISE = {
    "exercise": "The taught movement",
    "repetitions": "How many were counted. Empty if nothing was recorded, or the model lacks it",
    "sets": "How many sets they were in",
    "prescribed": "The repetitions asked for on a day of exercise, over all its sets",
    "met": "1 if that many were done; 0 if not, on a valid day; or else empty",
}
_OF_TEST = {
    "test": "tug for Timed Up and Go, or agility for leg agility",
    "source": "The recording",
    "site": "Where the sensor was worn",
    "date": "When it was recorded, if the file says",
    "trial": "The test's number within the recording",
    "measure": "A column of `onbody tug`'s total, or of `onbody agility`. It ends in its unit",
    "value": "That measure's value",
    "note": "What was irregular about the test",
}


def meanings(by: str, settings: Settings) -> dict[str, str]:
    """Return the table's columns, in order, with what each means."""
    daily = {name: COLUMNS[name] for name in days_table([], settings.days)[0]}
    if by == "visit":
        known = f" with at most {MAX_UNKNOWN_SHARE:.0%} of their posture unknown"
        means = {
            name: f"Mean over valid days{known * (name in OF_POSTURE)}"
            f"{' worn for 20 hours' * (name == 'in_bed_min')}: {text}"
            for name, text in daily.items()
            if name not in _LABELS
        }
        return _OWNER | daily | means | _OF_VISIT | _AFTER_VISIT
    if by == "exercise":
        return _OWNER | {n: daily[n] for n in _OF_DAY} | _OF_EXERCISE
    return _OWNER | (daily if by == "day" else _OF_TEST)


def table_of(visits: list[Visit], by: str, settings: Settings) -> Table:
    """Return a row for each day, visit, day of an exercise, or measure of a clinic test."""
    columns = list(meanings(by, settings))
    return Table(
        columns,
        (
            [visit.participant, visit.name, *(row.get(name) for name in columns[2:])]
            for visit in visits
            for row in _rows(visit, by, settings)
        ),
    )


def _rows(visit: Visit, by: str, settings: Settings) -> list[Row]:
    if by == "visit":
        return list(_visit_rows(visit, settings))
    if by == "test":
        return [
            test | {"measure": name, "value": value}
            for test in visit.tests
            for name, value in (test["measures"] or {None: None}).items()
        ]
    return visit.rows if by == "day" else exercise_days(visit)


def _visit_rows(visit: Visit, settings: Settings) -> Iterator[Row]:
    """Yield a row for each site and part of the day. A wear that gave nothing has an empty one."""
    sites = by_site(visit.rows)
    for each in visit.results:
        if not (each.series.is_clinic or each.measured.rows or each.failure):
            sites.setdefault(each.series.site, [])
    for site, rows in sites.items():
        for part in dict.fromkeys(row.get("part") for row in rows) or [None]:
            own = [row for row in rows if row.get("part") == part]
            valid, falls = valid_days(own), [r["falls"] for r in own if r["falls"] is not None]
            yield {name: mean_of(valid, name) for name in COLUMNS if name not in _LABELS} | {
                "source": " ".join(dict.fromkeys(row["source"] for row in own)) or None,
                "site": site,
                "day": len(own),
                "date": min((row["date"] for row in own if row["date"]), default=None),
                "start": min((row["start"] for row in own if row["start"]), default=None),
                "end": max((row["end"] for row in own if row["end"]), default=None),
                "part": part,
                "valid": int(len(valid) >= settings.valid_days),
                "valid_days": len(valid),
                "falls_total": sum(falls) if falls else None,
            }


def dictionary_of(visits: list[Visit], by: str, settings: Settings) -> Table:
    """Return each column's meaning, each setting, and the versions of all that made the table."""
    rows: list[list[Cell]] = [["column", *each] for each in meanings(by, settings).items()]
    for name, value in settings.as_dict().items():
        text = " ".join(value) if isinstance(value, tuple) else value
        rows.append(["setting", name, "default" if text is None else str(text)])
    tools = {"onbody": __version__, "onbody_code": code_digest()}
    tools |= {"python": platform.python_version()} | {name: version(name) for name in LIBRARIES}
    rows += [["version", *each] for each in tools.items()]
    results = [each for visit in visits for each in visit.results]
    used = sorted({tuple(pair) for each in results for pair in each.measured.made_by})
    return Table(["kind", "name", "value"], rows + [["version", *each] for each in used])


def entries_table(entries: list[Entry]) -> Table:
    """Return a row for each wear period and each added file."""
    rows: list[list[Cell]] = []
    for each in entries:
        rest: list[Cell]
        if isinstance(each, AddedFile):
            rest = [each.kind, each.site, each.name, None, None]
        else:
            kind = "node" if each.issued else "logs"
            rest = [kind, each.site, each.node, each.issued, each.collected]
        rows.append([each.entry, each.participant, each.visit, *rest])
    return Table("entry participant visit kind site source issued collected".split(), rows)
