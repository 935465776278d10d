"""The work of `report`."""

import logging
from pathlib import Path

from onbody.analysis.clinic.io import tests_in
from onbody.analysis.summary.settings import DaySettings
from onbody.errors import OptionError, option
from onbody.logs.reader import log_files_in
from onbody.models.tuning import Tuning
from onbody.recordings.hints import Hints
from onbody.recordings.recording import Input
from onbody.reporting.page import write_report
from onbody.tasks.contents import periods_in

_log = logging.getLogger("onbody")


def _page_for(given: Input, output: Path | None) -> Path:
    if output:
        return output / "report.html" if output.is_dir() else output
    if not isinstance(given, Path):
        raise OptionError(
            f"{given.source}: it is in memory, so the page needs an {option('output')}."
        )
    name = given.name.removesuffix(".gz").rpartition(".")[0] or given.name
    return given / "report.html" if given.is_dir() else given.with_name(f"{name}.html")


def report(
    given: Input,
    output: Path | None,
    hints: Hints,
    tuning: Tuning,
    model: Path | None = None,
    rules: Path | None = None,
    days: DaySettings | None = None,
) -> Path:
    """Write the page of downloaded logs, recordings and clinic tests, and return its path."""
    tests = tests_in(given) if isinstance(given, Path) and not rules else {}
    if tests and isinstance(given, Path) and not log_files_in(given):
        from onbody.tasks.clinic import report_tests

        report_tests(page := _page_for(given, output), tests, hints)
        return page
    periods = periods_in(given, hints, model, tuning, rules=rules)
    page, clinic, failures = _page_for(given, output), None, list[str]()
    if tests:
        from onbody.reporting.clinic import clinic_context
        from onbody.tasks.clinic import analyse_tests

        tugs, legs, failures = analyse_tests(tests, hints)
        clinic = clinic_context(tugs, legs)
    write_report(page, periods, settings=days, clinic=clinic)
    for failure in failures:
        _log.warning("%s", failure)
    return page
