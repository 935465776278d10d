"""The work of `study`: a function for each of its commands."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from onbody.errors import (
    OnbodyError,
    OptionError,
    PartialFailure,
    check_choice,
    check_range,
    option,
)
from onbody.logs.period import Period
from onbody.models.standard import model_for_site
from onbody.models.tuning import Tuning
from onbody.recordings.csv.text import plain_label
from onbody.recordings.hints import NO_HINTS, Hints
from onbody.sites import check_site
from onbody.study import corrections
from onbody.study.folder import Study, make_study, open_study
from onbody.study.register import Prescription, Register, WearPeriod
from onbody.study.results import results_of
from onbody.study.series import series_of
from onbody.study.settings import Settings, settings_of
from onbody.study.tables import LEVELS, dictionary_of, entries_table, table_of
from onbody.study.visits import Visit, visits_of
from onbody.table import Cell, Table

if TYPE_CHECKING:
    from onbody.study.handover import Issued

Changes = Mapping[str, Any]  # Settings by keyword: those of `DaySettings`, and `valid_days`.
Result = TypeVar("Result")
_AS_TRAINED = Tuning()
_log = logging.getLogger("onbody")


@dataclass(frozen=True)
class StudyTable:
    """Holds a table, and the dictionary of its columns, settings and versions."""

    table: Table
    dictionary: Table


def new(folder: Path, settings: Changes | None = None) -> Table:
    """Make a study, and return its settings. Every later table and report starts from those."""
    chosen = Settings().changed(settings or {})
    make_study(folder, Register(chosen.as_dict()))
    rows = [row[1:] for row in dictionary_of([], "day", chosen).rows if row[0] == "setting"]
    return Table(["setting", "value"], rows)


def issue(
    folder: Path,
    participant: str,
    visit: str,
    site: str,
    port: str | None = None,
    tuning: Tuning = _AS_TRAINED,
    *,
    model: Path | None = None,
    board: str | None = None,
    clock_chip: str | None = None,
    may_replace: Callable[[str], bool] = lambda _: False,
) -> "Issued":
    """Download what is left on a node to its last wearer, and make it ready for this one."""
    from onbody.nodes.transport.ports import choose_port, is_wireless
    from onbody.study.handover import issue_node
    from onbody.tasks.flash import flash

    study, site = open_study(folder), check_site(site)
    chosen = tuning.apply(model_for_site(site, model, option("site"))).model
    if is_wireless(at := choose_port(port)):
        raise OnbodyError(f"{at}: a node is issued through its cable, not over Bluetooth.")
    with study.locked() as register:
        owner = register.name("participant", participant), register.name("visit", visit)
        wear = WearPeriod(0, *owner, site, "", (0, 0), exercises=chosen.labels[chosen.gaits :])
        for plan in register.prescriptions:
            if (plan.participant, plan.visit) == owner and plan.exercise not in chosen.labels:
                _log.warning("%s is prescribed, but this model does not count it", plan.exercise)
        return issue_node(
            *(study, register, at, wear),
            lambda: flash(
                at,
                site,
                tuning,
                may_replace=may_replace,
                board=board,
                model=model,
                clock_chip=clock_chip,
            ),
        )


def collect(folder: Path, ports: Sequence[str] = (), bluetooth: bool = False) -> Table:
    """Download each of the study's nodes, and end its wear period. Return whose each was."""
    from onbody.nodes.transport.ports import choose_ports
    from onbody.study.handover import collect_nodes

    study = open_study(folder)
    with study.locked() as register:
        done, failures = collect_nodes(study, register, choose_ports(ports, bluetooth), bool(ports))
    rows: list[list[Cell]] = [
        [e.port, e.wear.node, e.wear.entry, e.wear.participant, e.wear.visit, e.new_bytes]
        for e in done
    ]
    table = Table(["port", "node", "entry", "participant", "visit", "new_bytes"], rows)
    if failures and not rows:
        raise OnbodyError("\n".join(failures))
    return _unless(failures, table)


def add(
    folder: Path,
    paths: Sequence[Path],
    participant: str,
    visit: str,
    hints: Hints = NO_HINTS,
    tuning: Tuning = _AS_TRAINED,
    *,
    model: Path | None = None,
    test: str | None = None,
) -> Table:
    """File recordings, clinic tests, diaries and logs: all of them or none. Return the entries."""
    from onbody.analysis.clinic.protocols import PROTOCOLS
    from onbody.study.filing import Reading, examine, file_arrivals

    study, site = open_study(folder), hints.site and check_site(hints.site)
    check_choice("test", test, PROTOCOLS)
    for path in paths:
        if path.is_dir() and folder.resolve().is_relative_to(path.resolve()):
            raise OnbodyError(f"{path}: this folder holds the study itself. Name the files.")
    arrivals = examine(paths, participant.strip(), Reading(hints, tuning, model, test))
    with study.locked() as register:
        owner = register.name("participant", participant), register.name("visit", visit)
        return entries_table(file_arrivals(study, register, arrivals, *owner, site))


def prescribe(
    folder: Path,
    participant: str,
    visit: str,
    exercise: str,
    repetitions: int,
    sets: int = 1,
    days_a_week: int = 7,
) -> Table:
    """Set an exercise's dose for a visit, or with 0 `repetitions` drop it. Return the visit's."""
    check_range("repetitions", repetitions, 0, 10_000)
    check_range("sets", sets, 1, 100)
    check_range("days_a_week", days_a_week, 1, 7)
    study, exercise = open_study(folder), plain_label(exercise)
    if not exercise or not exercise.isprintable():
        raise OptionError(f"{option('exercise')}: give the name that its model was taught.")
    with study.locked() as register:
        owner = register.name("participant", participant), register.name("visit", visit)
        plans = register.prescriptions
        plans[:] = [p for p in plans if (p.participant, p.visit, p.exercise) != (*owner, exercise)]
        if repetitions:
            plans.append(Prescription(*owner, exercise, repetitions, sets, days_a_week))
        study.save(register)
    worn = [w.exercises for w in register.wears if (w.participant, w.visit) == owner]
    if repetitions and worn and not any(names is None or exercise in names for names in worn):
        counted = ", ".join(sorted({name for names in worn for name in names or ()})) or "none"
        _log.warning(
            "the node of %s at %s does not count %s. It counts %s", *owner, exercise, counted
        )
    own = [list(vars(p).values()) for p in plans if (p.participant, p.visit) == owner]
    return Table("participant visit exercise repetitions sets days_a_week".split(), own)


def entries(folder: Path) -> Table:
    """Return a row for each wear period and each added file, with the number that names it."""
    with open_study(folder).locked(to_read=True) as register:
        return entries_table(register.entries)


def correct(
    folder: Path,
    entry: int,
    *,
    participant: str | None = None,
    visit: str | None = None,
    site: str | None = None,
    since: str | None = None,
    until: str | None = None,
) -> Table:
    """Change whose an entry is, or when its wear ended. Return the entries that changed.

    With `since`, only the wear from that time on changes hands, as a new entry.
    """
    if since is not None and participant is None and visit is None:
        raise OptionError(
            f"{option('since')} needs a {option('participant')} or a {option('visit')}."
        )
    if (participant, visit, site, until) == (None,) * 4:
        names = ", ".join(map(option, ("participant", "visit", "site")))
        raise OptionError(f"Give what is right: {names} or {option('until')}.")
    study = open_study(folder)
    with _changing(study) as register:
        changed = [chosen := register.entry(entry)]
        was = chosen.participant
        if since is not None or until is not None:
            if not isinstance(chosen, WearPeriod):
                raise OnbodyError(f"Entry {entry} is a file. A diary can leave part of it out.")
            if until is not None:
                corrections.move_end(study, register, chosen, until)
            if since is not None:
                changed.append(chosen := corrections.split(study, register, chosen, since))
        corrections.reassign(register, chosen, participant, visit, site and check_site(site))
        corrections.forget_results(study, was)
    return entries_table(changed)


def remove(
    folder: Path,
    participant: str | None = None,
    entry: int | None = None,
    *,
    may_delete: Callable[[Table], bool],
) -> Table:
    """Delete a participant, or one entry, with all its data. Return the entries that are gone.

    `may_delete` is first shown those entries, and asked.
    """
    if (participant is None) == (entry is None):
        raise OptionError(f"Give either {option('participant')} or {option('entry')}.")

    def chosen(register: Register) -> tuple[str, list[Any]]:
        if entry is not None:
            return register.entry(entry).participant, [register.entry(entry)]
        name = register.name("participant", participant or "", known=True)
        return name, [each for each in register.entries if each.participant == name]

    study = open_study(folder)
    with study.locked() as register:
        shown = entries_table(chosen(register)[1])
    if not may_delete(shown):  # With no lock held, as a person may take their time.
        raise OnbodyError(
            f"{folder}: nothing was removed. To go ahead, give {option('yes', True)}."
        )
    with _changing(study) as register:
        name, doomed = chosen(register)
        if entries_table(doomed) != shown:
            raise OnbodyError(f"{folder}: another command changed those entries. Run this again.")
        corrections.remove_entries(study, register, doomed)
        corrections.forget_results(study, name)
        if entry is None:
            register.prescriptions = [p for p in register.prescriptions if p.participant != name]
    return shown


@contextmanager
def _changing(study: Study) -> Iterator[Register]:
    """Give the register for a change that makes the pages wrong, and then save it."""
    from onbody.reporting.study import remove_pages

    with study.deriving(), study.locked() as register:
        yield register
        remove_pages(study.report)
        study.save(register)


def table(
    folder: Path, by: str = "day", settings: Changes | None = None, jobs: int = 1
) -> StudyTable:
    """Return the study's table. `settings` replace the study's own, for this table only."""
    check_choice("by", by, LEVELS)
    study = open_study(folder)
    with study.deriving():
        people, chosen, failures = _measured(study, settings, jobs)
    visits = [visit for own in people.values() for visit in own]
    both = StudyTable(table_of(visits, by, chosen), dictionary_of(visits, by, chosen))
    return _unless(failures, both)


def report(folder: Path, settings: Changes | None = None, jobs: int = 1) -> Path:
    """Write the overview and a page for each participant. Return the overview's path."""
    from onbody.reporting.study import write_study_pages
    from onbody.study.pages import person_of

    study = open_study(folder)
    with study.deriving():
        people, chosen, failures = _measured(study, settings, jobs)
        views = [person_of(name, visits, chosen) for name, visits in people.items()]
        title = f"Study: {folder.resolve().name}"
        return _unless(failures, write_study_pages(study.report, title, views, chosen.as_dict()))


def _measured(
    study: Study, changes: Changes | None, jobs: int
) -> tuple[dict[str, list[Visit]], Settings, list[str]]:
    """Return each participant's visits, the settings used, and what failed. Log every warning."""
    check_range("jobs", jobs, 0, float("inf"))
    with study.locked(to_read=True) as register:
        settings = settings_of(study, register).changed(changes or {})
        series = series_of(study, register)
    people = visits_of(register, results_of(study, series, settings, _recognise, jobs))
    failures = []
    for visit in (visit for own in people.values() for visit in own):
        for warning in visit.warnings:
            _log.warning("%s at %s: %s", visit.participant, visit.name, warning)
        failures += [f"{visit.participant} at {visit.name}: {each}" for each in visit.failures]
    return people, settings, failures


def _recognise(path: Path, hints: Hints, model: Path | None, tuning: Tuning) -> list[Period]:
    from onbody.tasks.contents import periods_in  # A study of logs alone does without its memory.

    return periods_in(path, hints, model, tuning, shoes=False)


def _unless(failures: list[str], result: Result) -> Result:
    if failures:
        raise PartialFailure("\n".join(failures), result)
    return result
