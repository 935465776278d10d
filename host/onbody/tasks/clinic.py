"""The work of `tug` and `agility`."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, fields
from pathlib import Path
from typing import Any

from onbody.analysis.clinic.agility import Leg, Repetition, Summary
from onbody.analysis.clinic.io import read_sensors
from onbody.analysis.clinic.protocols import AGILITY, TUG, ClinicTest
from onbody.analysis.clinic.results import agility_results, tug_results
from onbody.analysis.clinic.tug import Phase, Tug
from onbody.errors import OnbodyError, PartialFailure
from onbody.recordings.hints import Hints
from onbody.recordings.recording import Input
from onbody.table import Table


def _field_names(kind: Any) -> list[str]:
    return [each.name for each in fields(kind)]


def _finish(
    report: Path | None,
    tugs: Sequence[Tug],
    legs: Sequence[Leg],
    failures: list[str],
    table: Table | None,
) -> None:
    """Write any page that was asked for, then raise for whatever failed."""
    if report and (tugs or legs):
        from onbody.reporting.clinic import write_clinic_report

        try:
            write_clinic_report(report, tugs, legs)
        except OnbodyError as error:
            failures.append(str(error))
    elif report:
        failures.append(f"{report}: not written, as no test was found.")
    if failures:
        raise PartialFailure("\n".join(failures), table)


def tug(inputs: Sequence[Input], hints: Hints, report: Path | None = None) -> Table:
    """Return a row for each phase of each Timed Up and Go, and one for its total."""
    found, failures = read_sensors(inputs, TUG, hints)
    tugs = tug_results(found)
    table = Table(
        ["source", *_field_names(Phase), "test"],
        (
            [str(each.sensor.path), *astuple(phase), each.number]
            for each in tugs
            for phase in (*each.phases, each.total)
        ),
    )
    _finish(report, tugs, [], failures, table if found else None)
    return table


def agility(
    inputs: Sequence[Input], hints: Hints, repetitions: bool = False, report: Path | None = None
) -> Table:
    """Return a row for each leg's set of heel stamps, or for each of its `repetitions`."""
    found, failures = read_sensors(inputs, AGILITY, hints)
    legs = agility_results(found)
    table = Table(
        ["source", "site", "set", *_field_names(Repetition if repetitions else Summary)],
        (
            [str(leg.sensor.path), leg.sensor.site, leg.number, *astuple(each)]
            for leg in legs
            for each in (leg.repetitions if repetitions else [leg.summary])
        ),
    )
    _finish(report, [], legs, failures, table if found else None)
    return table


def analyse_tests(
    tests: Mapping[ClinicTest, list[Path]], hints: Hints
) -> tuple[Sequence[Tug], Sequence[Leg], list[str]]:
    """Return the results of both kinds of test, and why any file failed."""
    (walks, some), (stamps, more) = (
        read_sensors(tests.get(t, []), t, hints) for t in (TUG, AGILITY)
    )
    return tug_results(walks), agility_results(stamps), some + more


def report_tests(output: Path, tests: Mapping[ClinicTest, list[Path]], hints: Hints) -> None:
    """Write one page of both kinds of test."""
    _finish(output, *analyse_tests(tests, hints), None)
