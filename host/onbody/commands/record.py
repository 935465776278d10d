"""The command that captures a labelled recording."""

import math
import os
import shlex
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from onbody.commands import options
from onbody.errors import OnbodyError

if TYPE_CHECKING:
    from onbody.capture.guide import Guide, Step
    from onbody.clinic.protocols import Protocol
    from onbody.nodes.link import Link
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
@click.option(
    "--test",
    type=click.Choice(["tug", "agility"]),
    help="Guide a clinic test instead, with the gyroscope on.",
)
def record(
    steps: tuple[str, ...],
    output: Path,
    ports: tuple[str, ...],
    subject: str | None,
    manual: bool,
    ready: int,
    pings: int | None,
    test: str | None,
) -> None:
    """Guide a wearer through some movements, and write a labelled recording.

    For example: onbody record squat:45 walk:30 -o me.csv. A step with no SECONDS lasts until
    Enter. The default is walk:60 stairs_up stairs_down. Keys 1 to 9 switch to that label, space
    pauses labelling, and q or Ctrl-C finishes.

    From a shoe node, it writes a folder for `onbody gait`, and the default is walk:60. From
    several nodes, it writes a folder with a recording of each, on one timeline. From anchors, it
    writes a file for `onbody arm`, and the default is the five postures.
    """
    from onbody.capture.guide import Guide, check_name, parse_step
    from onbody.capture.take import capture
    from onbody.capture.together import capture_together
    from onbody.clinic.protocols import PROTOCOLS
    from onbody.nodes.contact import connect
    from onbody.nodes.ports import choose_port
    from onbody.ranging.captures import write_capture
    from onbody.ranging.live import check_shoes, take_pings
    from onbody.sites import ARM_SITES, is_shoes

    try:
        guide = Guide([parse_step(text) for text in steps or _GAIT], ready, manual)
        subject = subject and check_name(subject)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    if pings and (steps or manual):
        raise click.UsageError("--pings takes no steps and no --manual.")
    if test and (steps or manual or pings):
        raise click.UsageError("--test takes no steps, no --manual and no --pings.")
    ports = tuple(dict.fromkeys(ports))
    if pings and len(ports) > 1:
        raise click.UsageError("--pings takes one --port.")
    if steps or manual:
        _check_keys(guide, manual)
    if output.exists():
        raise OnbodyError(f"{output}: this exists, and a capture replaces nothing. Name another.")
    folder = next(each for each in output.absolute().parents if each.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise OnbodyError(f"{output}: it cannot be written there. Choose another folder.")
    with ExitStack() as stack:
        links = [stack.enter_context(connect(port)) for port in ports or [choose_port(None)]]
        if pings:
            check_shoes(links[0])
            write_capture(output, take_pings(links[0], pings))
            click.echo(f"{output}: {pings} pings")
            return
        if any(link.status()["site"] in ARM_SITES for link in links):
            if test:
                raise click.UsageError("Anchors take no --test.")
            from onbody.commands.arm import record_arm

            record_arm(links, guide if steps else None, ready, manual, output, subject)
            return
        protocol = PROTOCOLS[test] if test else None
        if protocol:
            guide = Guide(_steps_of(protocol, links), ready, manual)
        elif not steps and len(links) == 1 and is_shoes(links[0].status()["site"]):
            guide = Guide([parse_step(_GAIT[0])], ready, manual)
        _check_keys(guide, manual)
        if len(links) > 1:
            written = capture_together(links, guide, output, subject, protocol)
        else:
            written = {output: capture(links[0], guide, output, subject, protocol)}
    for path, recording in written.items():
        _say_recorded(path, recording)
    if test:
        name = shlex.quote(str(output))
        click.echo(f"Next: onbody {test} {name}, or onbody report {name}", err=True)


def _steps_of(test: "Protocol", links: list["Link"]) -> list["Step"]:
    from onbody.capture.guide import Step

    sites = [link.status()["site"] for link in links]
    if not any(map(test.suits, sites)):
        raise OnbodyError(
            f"{links[0].port}: this node is for the {sites[0]}, and {test.title} needs "
            f"{test.needs}. Flash it with that --site."
        )
    seconds = math.inf if sys.stdin.isatty() else test.keyless_s
    return [Step(label, seconds, words) for label, words in test.orders(sites)]


def _say_recorded(output: Path, recording: "Recording") -> None:
    from onbody.recordings.recording import labelled_s

    parts = [f"{label} {seconds:.0f} s" for label, seconds in labelled_s(recording).items()]
    click.echo(
        f"{output}: {recording.duration_s:.0f} s from the {recording.site}; "
        f"{', '.join(parts) or 'no labels'}"
    )
