"""Measure a visit's clinic tests, as `onbody tug` and `onbody agility` do."""

from collections import defaultdict
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from onbody.analysis.clinic.io import ClinicSensor, read_sensors
from onbody.analysis.clinic.protocols import PROTOCOLS, TUG
from onbody.analysis.clinic.results import agility_results, tug_results
from onbody.errors import OnbodyError
from onbody.recordings.hints import Hints
from onbody.study.folder import Study
from onbody.study.options import hints_of
from onbody.study.register import AddedFile
from onbody.table import Cell, plain_cell


def clinic_tests(study: Study, files: list[AddedFile]) -> list[dict[str, Any]]:
    """Return each test's measures. Files that are read alike may have been recorded together."""
    groups = defaultdict(list)
    for file in files:
        groups[file.kind, repr(file.options)].append(file)
    rows = []
    for (kind, _), group in groups.items():
        sensors, failures = list[ClinicSensor](), list[str]()
        for hints, paths in _by_hints(study, group):
            more, failed = read_sensors(paths, PROTOCOLS[kind], hints)
            sensors, failures = sensors + more, failures + failed
        if failures:
            raise OnbodyError("\n".join(failures))
        if kind == TUG.name:
            results = [
                (each.sensor, each.number, asdict(each.total)) for each in tug_results(sensors)
            ]
        else:
            results = [(e.sensor, e.number, asdict(e.summary)) for e in agility_results(sensors)]
        for sensor, number, values in results:
            began = sensor.recording.began
            rows.append(
                {"test": kind, "source": sensor.path.name, "site": sensor.site, "trial": number}
                | {"date": began.date().isoformat() if began else None}
                | {"note": values.get("note") or None}
                | {"measures": _measures(values)}
            )
    return rows


def _by_hints(study: Study, files: list[AddedFile]) -> list[tuple[Hints, list[Path]]]:
    """Read together the files whose own site lines are right, and each of the others alone."""
    hints, together, alone = replace(hints_of(files[0]), site=None), [], []
    for file in files:
        sensors, _ = read_sensors([path := study.path_of(file)], PROTOCOLS[file.kind], hints)
        if sensors and sensors[0].site == file.site:
            together.append(path)
        else:
            alone.append((hints_of(file), [path]))
    return [(hints, together), *alone]


def _measures(values: dict[str, Any]) -> dict[str, Cell]:
    plain = {name: plain_cell(v) for name, v in values.items() if name not in ("start_s", "end_s")}
    return {name: value for name, value in plain.items() if isinstance(value, int | float)}
