"""The functions in `onbody.__all__`. Each does a command's work, with its options as keywords.

`data` is a path, a `Recording` or a DataFrame; or, where the command takes several, a list of them.
`rate_hz`, `unit` and `columns` say what a file or a DataFrame does not. `fall_rule`, `sensitivity`,
`adapt` and the wearer's `height_m` tune the model. Bad input raises `OnbodyError`, and warnings go
to the logger `onbody`.
"""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from onbody.errors import OnbodyError as OnbodyError
from onbody.errors import os_errors_named
from onbody.events import Event as Event
from onbody.logs.reader import read_logs
from onbody.models.tuning import Tuning
from onbody.recordings.hints import hints_from
from onbody.recordings.reader import read_everything
from onbody.recordings.recording import Recording as Recording
from onbody.table import Table as Table
from onbody.tasks import events
from onbody.tasks.arguments import (
    Data,
    PathLike,
    day_settings,
    inputs_from,
    listed,
    one_input,
    path_or_none,
)

if TYPE_CHECKING:
    import pandas as pd

    from onbody.tasks.flash import FlashedNode
    from onbody.tasks.train import TrainedModel

Columns = str | Sequence[str | int] | None


@os_errors_named()
def read_recording(
    path: "PathLike | pd.DataFrame",
    *,
    rate_hz: float | None = None,
    unit: str | float | None = None,
    columns: Columns = None,
) -> Recording:
    """Read a table, a device's export or a DataFrame whole, with any labels and gyroscope."""
    hints = hints_from(rate_hz, unit, columns)
    given = one_input(path, hints)
    return read_everything(given, hints) if isinstance(given, Path) else given


@os_errors_named()
def read_events(path: PathLike) -> list[Event]:
    """Return the events in a downloaded log, or a folder of them, by node, boot and start."""
    return [event for period in read_logs(Path(path)) for event in period.events]


@os_errors_named()
def run(
    recording: "Data | Iterable[Data]",
    *,
    site: str | None = None,
    model: PathLike | None = None,
    rules: PathLike | None = None,
    runtime: str = "host",
    jobs: int = 1,
    rate_hz: float | None = None,
    unit: str | float | None = None,
    columns: Columns = None,
    fall_rule: str | None = None,
    sensitivity: str | None = None,
    adapt: bool = False,
    height_m: float | None = None,
) -> list[Event]:
    """Return the events that a node would have logged for a recording, in order of their start.

    `site` defaults to the recording's, and `model` to the standard one for the site. A file is
    streamed, so it may be of any length.
    """
    hints = hints_from(rate_hz, unit, columns, site)
    tuning = Tuning(fall_rule, sensitivity, adapt, height_m)
    inputs = inputs_from(recording, hints)
    return list(
        events.run(inputs, hints, tuning, path_or_none(model), path_or_none(rules), runtime, jobs)
    )


@os_errors_named()
def daily(
    data: "Data | Iterable[Data]",
    *,
    site: str | None = None,
    model: PathLike | None = None,
    rate_hz: float | None = None,
    unit: str | float | None = None,
    columns: Columns = None,
    fall_rule: str | None = None,
    sensitivity: str | None = None,
    adapt: bool = False,
    height_m: float | None = None,
    nonwear_min: float = 60,
    valid_h: float = 10,
    mvpa_mg: float | None = None,
    day: str = "calendar",
    part: str | Sequence[str] | None = None,
    diary: PathLike | None = None,
    periods: bool = False,
) -> Table:
    """Return a row for each day of downloaded logs or of a recording, as `export --daily` does.

    With `periods`, return one label for every moment instead, as `export --periods` does.
    """
    hints = hints_from(rate_hz, unit, columns, site)
    tuning = Tuning(fall_rule, sensitivity, adapt, height_m)
    days = day_settings(nonwear_min, valid_h, mvpa_mg, diary, day, tuple(listed(part)))
    return events.daily(inputs_from(data, hints), hints, tuning, path_or_none(model), days, periods)


@os_errors_named()
def report(
    data: Data,
    output: PathLike | None = None,
    *,
    site: str | None = None,
    model: PathLike | None = None,
    rules: PathLike | None = None,
    rate_hz: float | None = None,
    unit: str | float | None = None,
    columns: Columns = None,
    fall_rule: str | None = None,
    sensitivity: str | None = None,
    adapt: bool = False,
    height_m: float | None = None,
    nonwear_min: float = 60,
    valid_h: float = 10,
    mvpa_mg: float | None = None,
    diary: PathLike | None = None,
) -> Path:
    """Write the HTML page of logs, a recording or a folder of clinic tests, and return its path.

    `output` defaults to a file beside or inside the path that was given.
    """
    from onbody.tasks.report import report

    hints = hints_from(rate_hz, unit, columns, site)
    tuning = Tuning(fall_rule, sensitivity, adapt, height_m)
    given, page = one_input(data, hints), path_or_none(output)
    days = day_settings(nonwear_min, valid_h, mvpa_mg, diary)
    return report(given, page, hints, tuning, path_or_none(model), path_or_none(rules), days)


@os_errors_named()
def train(
    data: "Data | Iterable[Data]",
    output: PathLike,
    *,
    site: str | None = None,
    task: str | Sequence[str] | None = None,
    from_: PathLike | None = None,
    method: str | None = None,
    copies: int | None = None,
    labels: PathLike | Sequence[PathLike] | None = None,
    note: str = "",
    picture: PathLike | None = None,
    nodes: int | None = None,
    rate_hz: float | None = None,
    unit: str | float | None = None,
    columns: Columns = None,
    fall_rule: str | None = None,
    sensitivity: str | None = None,
    adapt: bool = False,
    height_m: float | None = None,
) -> "TrainedModel":
    """Make a model from labelled recordings, and write it to `output`.

    The result has its `path`, `summary` and `picture`, and can be passed on as a `model`.
    """
    from onbody.tasks.train import train

    hints = hints_from(rate_hz, unit, columns, site)
    tuning = Tuning(fall_rule, sensitivity, adapt, height_m)
    return train(
        inputs_from(data, hints),
        Path(output),
        hints,
        tuning,
        site=site,
        task=listed(task),
        from_=os.fspath(from_) if from_ else None,
        method=method,
        copies=copies,
        labels=list(map(Path, listed(labels))),
        note=note,
        picture=path_or_none(picture),
        nodes=nodes,
    )


@os_errors_named()
def evaluate(
    data: "Data | Iterable[Data]",
    *,
    site: str | None = None,
    task: str | None = None,
    model: PathLike | None = None,
    folds: int = 7,
    by_lab: bool = False,
    method: str | None = None,
    copies: int | None = None,
    labels: PathLike | Sequence[PathLike] | None = None,
    nodes: int | None = None,
    rate_hz: float | None = None,
    unit: str | float | None = None,
    columns: Columns = None,
    fall_rule: str | None = None,
    sensitivity: str | None = None,
    adapt: bool = False,
    height_m: float | None = None,
) -> Table:
    """Return the scores of a `model`, or of cross-validation by subject or `by_lab`.

    Each path is a lab. A `Recording` belongs to the lab of its source's folder.
    """
    from onbody.tasks.evaluate import evaluate

    hints = hints_from(rate_hz, unit, columns, site)
    tuning = Tuning(fall_rule, sensitivity, adapt, height_m)
    return evaluate(
        inputs_from(data, hints),
        hints,
        tuning,
        site=site,
        task=task,
        model=path_or_none(model),
        folds=folds,
        by_lab=by_lab,
        method=method,
        copies=copies,
        labels=list(map(Path, listed(labels))),
        nodes=nodes,
    )


@os_errors_named()
def gait(
    left: Data,
    right: "Data | None" = None,
    *,
    ranges: PathLike | None = None,
    inset_mm: float = 0,
    report: PathLike | None = None,
    rate_hz: float | None = None,
    unit: str | float | None = None,
    columns: Columns = None,
) -> Table:
    """Return a row for each stride, from a recording of each foot with its gyroscope.

    In place of `left` and `right`, give the folder that was downloaded from a shoe node.
    """
    from onbody.tasks.shoes import gait

    hints = hints_from(rate_hz, unit, columns)
    feet = [one_input(left, hints)] if right is None else inputs_from([left, right], hints)
    other = feet[1] if feet[1:] else None
    return gait(feet[0], other, hints, path_or_none(ranges), inset_mm, path_or_none(report))


@os_errors_named()
def tug(
    data: "Data | Iterable[Data]",
    *,
    site: str | None = None,
    report: PathLike | None = None,
    rate_hz: float | None = None,
    unit: str | float | None = None,
    columns: Columns = None,
) -> Table:
    """Return a row for each phase of each Timed Up and Go, and one for its total."""
    from onbody.tasks.clinic import tug

    hints = hints_from(rate_hz, unit, columns, site)
    return tug(inputs_from(data, hints), hints, path_or_none(report))


@os_errors_named()
def agility(
    data: "Data | Iterable[Data]",
    *,
    site: str | None = None,
    repetitions: bool = False,
    report: PathLike | None = None,
    rate_hz: float | None = None,
    unit: str | float | None = None,
    columns: Columns = None,
) -> Table:
    """Return a row for each leg's set of seated heel stamps, or for each of its `repetitions`."""
    from onbody.tasks.clinic import agility

    hints = hints_from(rate_hz, unit, columns, site)
    return agility(inputs_from(data, hints), hints, repetitions, path_or_none(report))


@os_errors_named()
def locate(
    data: "Data | Iterable[Data]",
    *,
    together: bool = False,
    sites: str | Sequence[str] | None = None,
    windows: bool = False,
    model: PathLike | None = None,
    rate_hz: float | None = None,
    unit: str | float | None = None,
    columns: Columns = None,
) -> Table:
    """Return where each sensor was worn. Sensors that were worn `together` get their sides too."""
    from onbody.tasks.locate import locate

    hints = hints_from(rate_hz, unit, columns)
    places = sites.split(",") if isinstance(sites, str) else sites
    return locate(inputs_from(data, hints), hints, together, places, windows, path_or_none(model))


@os_errors_named()
def flash(
    port: str | None = None,
    *,
    site: str,
    board: str | None = None,
    model: PathLike | None = None,
    yes: bool = False,
    drive: PathLike | None = None,
    bluetooth: bool | None = None,
    new_key: bool = False,
    locator: PathLike | None = None,
    rules: PathLike | None = None,
    fall_rule: str | None = None,
    sensitivity: str | None = None,
    adapt: bool = False,
    height_m: float | None = None,
    clock_chip: str | None = None,
) -> "FlashedNode":
    """Install the firmware, settings and model on a board. Its log is kept.

    `port` may be left out if only one board is connected. It never asks: only with `yes` does it
    rename a main.py of the board's own. The result has the `port`, `node`, `board` and `sensor`.
    """
    from onbody.tasks.flash import flash

    return flash(
        port,
        site,
        Tuning(fall_rule, sensitivity, adapt, height_m),
        may_replace=lambda _: yes,
        board=board,
        model=path_or_none(model),
        drive=path_or_none(drive),
        bluetooth=bluetooth,
        new_key=new_key,
        locator=path_or_none(locator),
        rules=path_or_none(rules),
        clock_chip=clock_chip,
    )


@os_errors_named()
def download(
    output: PathLike,
    *,
    port: str | Sequence[str] | None = None,
    bluetooth: bool = False,
    keep: bool = False,
) -> Table:
    """Move what is new in each node's log into a folder. Return its `port`, `node` and `new_bytes`.

    With no `port`, every node that is plugged in is taken. The nodes keep recording.
    """
    from onbody.tasks.nodes import download

    return download(Path(output), listed(port), bluetooth, keep)
