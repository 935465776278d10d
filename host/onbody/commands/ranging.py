"""Commands for the ultrasound ranger."""

import logging
import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from onbody.commands import options
from onbody.errors import OnbodyError
from onbody.tables import Cell, print_table

if TYPE_CHECKING:
    from onbody.nodes.link import Link
    from onbody.ranging.captures import Reading, Setup

_PINGS = 16
_TRIES = 3
_STEADY_MM = 6
_log = logging.getLogger("onbody")

_gate = click.option(
    "--gate",
    type=options.Number(0, 999),
    metavar="SNR",
    help="Reject pings under this. Default: 5.",
)


def _given(**choices: Any) -> dict[str, Any]:
    return {name: value for name, value in choices.items() if value is not None}


@click.command("range")
@click.argument("files", nargs=-1, required=True, type=options.PATH, metavar="FILE...")
@click.option("--echo", is_flag=True, help="The sound went there and back: halve its path.")
@click.option(
    "--blank-us",
    type=click.IntRange(0, 100_000),
    metavar="N",
    help="How long the crosstalk lasts. Default: 250.",
)
@_gate
@click.option("--celsius", type=options.Number(-40, 60), help="Of the air. Default: 20.")
@options.as_csv
def range_(
    files: tuple[Path, ...],
    echo: bool,
    blank_us: int | None,
    gate: float | None,
    celsius: float | None,
    as_csv: bool,
) -> None:
    """Measure saved pings with the node's code, or list the pings in downloaded logs.

    A capture's own lines, such as `# celsius: 23`, come before the defaults.
    """
    from onbody.contents import kind_of
    from onbody.ranging.captures import measure, read_capture

    choices = _given(echo=echo or None, blank_us=blank_us, gate=gate, celsius=celsius)
    rows: list[list[Cell]] = []
    failures = []
    for file in files:
        try:
            if kind_of(file) == "log":
                rows += _logged(file, bool(choices))
                continue
            capture = read_capture(file)
            capture = replace(capture, setup=replace(capture.setup, **choices))
            longest_us = max(len(burst) for _, burst in capture.bursts) / capture.rate_hz * 1e6
            if longest_us < capture.setup.blank_us + 500:
                _log.warning("%s: its pings end before, or just after, the blank does", file)
            for each in measure(capture):
                accepted = int(each.distance_mm is not None)
                rows.append([str(file), each.ping, each.distance_mm, each.snr, accepted, None])
        except OnbodyError as error:
            failures.append(str(error))
    columns = ["source", "ping", "distance_mm", "snr", "accepted", "time_s"]
    if all(row[-1] is None for row in rows):
        columns.pop()
    if len(failures) < len(files):
        print_table(columns, [row[: len(columns)] for row in rows], as_csv, (0, 0, 1, 1, 0, 3))
    if failures:
        raise OnbodyError("\n".join(failures))


def _logged(path: Path, with_options: bool) -> list[list[Cell]]:
    from onbody.contents import shoe_periods

    if with_options:
        raise OnbodyError(f"{path}: these pings are already measured. Drop every option but --csv.")
    return [
        [period.source, number, 1000 * metres, snr, int(metres > 0), time_s]
        for period, shoes in shoe_periods(path)
        for number, (time_s, metres, snr) in enumerate(
            zip(shoes.pings.times_s, shoes.pings.metres, shoes.pings.snr, strict=True)
        )
    ]


@click.command()
@click.argument("distances", nargs=-1, type=options.Number(50, 1000), metavar="[MM]...")
@options.port
@_gate
@click.option(
    "--blank-us",
    type=click.IntRange(0, 3000),
    metavar="N",
    help="How long the crosstalk lasts. Default: as on the node, at first 250.",
)
def calibrate(
    distances: tuple[float, ...], port: str | None, gate: float | None, blank_us: int | None
) -> None:
    """Calibrate a shoe node's ranger at known distances, and store the result on it.

    The default distances are 100, 250, 400, 600 and 900 mm.
    """
    from onbody.nodes.contact import connect
    from onbody.nodes.ports import choose_port
    from onbody.ranging.calibration import DISTANCES_MM, fit
    from onbody.ranging.live import check_shoes, store

    wanted = sorted(set(distances or DISTANCES_MM))
    if wanted[-1] - wanted[0] < 100:
        raise click.UsageError("Give two distances or more, in millimetres, at least 100 apart.")
    readings = {}
    with connect(choose_port(port)) as link:
        check_shoes(link)
        click.echo(
            "Hold the transducers face to face, well clear of the floor and walls.", err=True
        )
        for true_mm in wanted:
            readings[true_mm], setup = _at(link, true_mm, _given(gate=gate, blank_us=blank_us))
        try:
            result = fit(readings)
        except OnbodyError as error:
            raise OnbodyError(
                f"{link.port}: {error}, so nothing was stored. Check the distances, and try again."
            ) from None
        store(link, replace(setup, calibration=result.numbers))
    worst = max(map(abs, result.errors_mm.values()))
    click.echo(
        f"{link.port}: calibrated at {setup.celsius:.0f} C; the worst error left is {worst:.1f} mm"
    )


def _at(link: "Link", true_mm: float, choices: dict[str, Any]) -> "tuple[list[Reading], Setup]":
    import numpy as np

    from onbody.ranging.captures import measure
    from onbody.ranging.live import take_pings

    for _ in range(_TRIES):
        click.echo(f"Put their faces {true_mm:g} mm apart, and press Enter. ", err=True, nl=False)
        answer = sys.stdin.readline()
        if not (answer and sys.stdin.isatty()):
            click.echo(err=True)
        if not answer:
            raise OnbodyError(f"{link.port}: the input ended, so nothing was stored.")
        capture = take_pings(link, _PINGS, true_mm)
        capture = replace(capture, setup=replace(capture.setup, **choices))
        readings = measure(capture)
        paths = [each.path_mm for each in readings if each.path_mm]
        spread = np.ptp(np.percentile(paths, (10, 90))) if paths else math.inf
        if len(paths) < 0.75 * _PINGS:
            problem = f"only {len(paths)} of {_PINGS} pings were heard: check the aim and wiring"
        elif spread > _STEADY_MM:
            problem = f"the pings differ by {spread:.0f} mm: hold the transducers still"
        else:
            snr = np.median([each.snr for each in readings])
            click.echo(f"  {np.median(paths):.1f} mm before calibration, SNR {snr:.0f}", err=True)
            return readings, capture.setup
        click.echo(f"  {problem.capitalize()}.", err=True)
    raise OnbodyError(f"{link.port}: at {true_mm:g} mm {problem}. Nothing was stored.")
