"""The commands that capture a labelled recording, and line another one up with it."""

import math
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from onbody.commands import options
from onbody.errors import OnbodyError
from onbody.tables import Cell, print_table

if TYPE_CHECKING:
    from onbody.capture.guide import Guide
    from onbody.recordings.hints import Hints
    from onbody.recordings.recording import Recording

_GAIT = ("walk:60", "stairs_up", "stairs_down")


def _check_keys(guide: "Guide", manual: bool) -> None:
    if not sys.stdin.isatty() and (manual or any(s.seconds == math.inf for s in guide.steps[:-1])):
        raise click.UsageError("Keys need a terminal. Give each step its time, as in walk:30.")


@click.command()
@click.argument("steps", nargs=-1, metavar="[LABEL[:SECONDS]]...")
@click.option("-o", "--output", required=True, type=options.PATH, metavar="FILE")
@click.option(
    "--port",
    "ports",
    multiple=True,
    help="A serial port or a Bluetooth name. Give several to record those nodes together.",
)
@click.option("--subject", help="Who wears the node, such as p01.")
@click.option("--manual", is_flag=True, help="Give no guidance: keys alone set the label.")
@click.option(
    "--ready",
    type=click.IntRange(0, 600),
    default=3,
    show_default=True,
    metavar="SECONDS",
    help="Unlabelled time before each step.",
)
@click.option(
    "--pings",
    type=click.IntRange(1, 10_000),
    metavar="N",
    help="Save this many of a shoe node's raw pings instead, for `onbody range`.",
)
def record(
    steps: tuple[str, ...],
    output: Path,
    ports: tuple[str, ...],
    subject: str | None,
    manual: bool,
    ready: int,
    pings: int | None,
) -> None:
    """Guide a wearer through some movements, and write a labelled recording.

    For example: onbody record squat:45 walk:30 -o me.csv. A step with no SECONDS lasts until
    Enter. The default is walk:60 stairs_up stairs_down. Keys 1 to 9 switch to that label, space
    pauses labelling, and q or Ctrl-C finishes.

    From a shoe node, it writes a folder for `onbody gait`, and the default is walk:60. From
    several nodes, it writes a folder with a recording of each, on one timeline.
    """
    from onbody.capture.guide import Guide, check_name, parse_step
    from onbody.capture.take import capture
    from onbody.capture.together import capture_together
    from onbody.nodes.contact import connect
    from onbody.nodes.ports import choose_port
    from onbody.ranging.captures import write_capture
    from onbody.ranging.live import check_shoes, take_pings
    from onbody.sites import is_shoes

    try:
        guide = Guide([parse_step(text) for text in steps or _GAIT], ready, manual)
        subject = subject and check_name(subject)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    if pings and (steps or manual):
        raise click.UsageError("--pings takes no steps and no --manual.")
    ports = tuple(dict.fromkeys(ports))
    if pings and len(ports) > 1:
        raise click.UsageError("--pings takes one --port.")
    if steps or manual or len(ports) > 1:
        _check_keys(guide, manual)
    if output.exists():
        raise OnbodyError(f"{output}: this exists, and a capture replaces nothing. Name another.")
    folder = next(each for each in output.absolute().parents if each.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise OnbodyError(f"{output}: it cannot be written there. Choose another folder.")
    if len(ports) > 1:
        for path, each in capture_together(ports, guide, output, subject).items():
            _say_recorded(path, each)
        return
    with connect(choose_port(ports[0] if ports else None)) as link:
        if pings:
            check_shoes(link)
            write_capture(output, take_pings(link, pings))
            click.echo(f"{output}: {pings} pings")
            return
        if not steps and is_shoes(link.status()["site"]):
            guide = Guide([parse_step(_GAIT[0])], ready, manual)
        _check_keys(guide, manual)
        recording = capture(link, guide, output, subject)
    _say_recorded(output, recording)


def _say_recorded(output: Path, recording: "Recording") -> None:
    from onbody.recordings.recording import labelled_s

    parts = [f"{label} {seconds:.0f} s" for label, seconds in labelled_s(recording).items()]
    click.echo(
        f"{output}: {recording.duration_s:.0f} s from the {recording.site}; "
        f"{', '.join(parts) or 'no labels'}"
    )


@click.command()
@click.argument("reference", type=options.PATH)
@click.argument("other", type=options.PATH)
@click.option("-o", "--output", type=options.PATH, metavar="FILE", help="Write OTHER, retimed.")
@click.option(
    "--column",
    metavar="NAME",
    help="Match this column of OTHER, such as a vertical force. Default: its acceleration.",
)
@options.reading
@options.as_csv
def sync(
    reference: Path,
    other: Path,
    output: Path | None,
    column: str | None,
    hints: "Hints",
    as_csv: bool,
) -> None:
    """Find when OTHER began on REFERENCE's timeline, by cross-correlation.

    Both must hold the same movement. A few jumps near the start and the end make it certain.
    --rate, --unit and --columns are for OTHER.
    """
    from onbody.syncing.align import align
    from onbody.syncing.files import read_signal, write_retimed

    if output and output.exists():
        raise OnbodyError(f"{output}: this exists, and sync replaces nothing. Name another.")
    theirs = read_signal(other, column, hints)
    found = align(read_signal(reference), theirs)
    if output:
        write_retimed(other, column, hints, output, found)
    row: list[Cell] = [
        str(other),
        found.offset_s,
        found.drift_ppm,
        found.correlation,
        found.overlap_s,
    ]
    columns = ["source", "offset_s", "drift_ppm", "correlation", "overlap_s"]
    print_table(columns, [row], as_csv, [0, 3, 0, 2, 1])
