"""Commands that work on boards."""

import math
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from onbody.commands import options
from onbody.errors import OnbodyError
from onbody.tables import Cell, print_table

if TYPE_CHECKING:
    from onbody.modelfiles import Tuning
    from onbody.recordings.hints import Hints


@click.command()
@options.port
@click.option("--board", help="The kind of board, where it cannot be recognised.")
@click.option("--site", required=True, help="Where it will be worn: shin_left, say, or feet.")
@options.model
@click.option("-y", "--yes", is_flag=True, help="Rename the board's own main.py without asking.")
@click.option(
    "--drive", type=options.PATH, help="A CircuitPython board's drive, if it is not found."
)
@click.option(
    "--bluetooth/--no-bluetooth",
    default=None,
    help="Default: as it was, and at first on if the board has it.",
)
@click.option("--new-key", is_flag=True, help="Replace its Bluetooth key, so that no copy works.")
@options.tuning
def flash(
    port: str | None,
    board: str | None,
    site: str,
    model: Path | None,
    yes: bool,
    drive: Path | None,
    bluetooth: bool | None,
    new_key: bool,
    tuning: "Tuning",
) -> None:
    """Install the firmware, settings and model on a board. Its log is kept."""
    from onbody.modelfiles import Tuning, model_for_site
    from onbody.nodes import flash as flasher
    from onbody.nodes.boards import board_named
    from onbody.nodes.link import warn_of_alarm
    from onbody.nodes.ports import choose_port
    from onbody.sites import SHOES, check_site, is_shoes
    from onbody_core.wireless import NAME_PREFIX

    def may_replace(name: str) -> bool:
        question = f"The board has its own {name}. Rename it, and run onbody in its place?"
        return yes or (sys.stdin.isatty() and click.confirm(question, err=True))

    if is_shoes(site) and (model or tuning != Tuning()):
        raise click.UsageError("--site feet has no model to choose or tune.")
    site = SHOES if is_shoes(site) else check_site(site)
    chosen = None if site == SHOES else tuning.apply(model_for_site(site, model, "--site"))
    wanted = board_named(board) if board else None
    port = choose_port(port)
    done = flasher.flash(port, site, chosen, wanted, may_replace, drive, bluetooth, new_key)
    status = done.status
    click.echo(
        f"{port}: node {status['node']} is running ({status['board']}, {status['sensor']} sensor, "
        f"{status['kernels']} kernels, {site}); {done.copied} files copied, "
        f"{done.unchanged} unchanged"
    )
    if done.bluetooth:
        click.echo(f"Over Bluetooth it is --port {NAME_PREFIX}{status['node']}.", err=True)
    if status.get("adapted"):
        click.echo("It has adapted to a wearer. `onbody unadapt` undoes that.", err=True)
    if status.get("calibrated") is False:
        click.echo("Its ranger is not calibrated yet. Run `onbody calibrate`.", err=True)
    warn_of_alarm(port, status)


@click.command()
@options.port
def unflash(port: str | None) -> None:
    """Give a board its own program back. The node's log stays on it."""
    from onbody.nodes import flash as flasher
    from onbody.nodes.ports import choose_port

    port = choose_port(port)
    restored = flasher.unflash(port)
    back = f"; {' and '.join(restored)} restored" if restored else ""
    click.echo(f"{port}: onbody no longer starts on this board{back}")


@click.command()
@click.option("--port", help="Ask only this port.")
@options.bluetooth
@options.as_csv
def nodes(port: str | None, bluetooth: bool, as_csv: bool) -> None:
    """List the connected nodes."""
    from onbody.modelfiles import standard_names
    from onbody.nodes.contact import connect
    from onbody.nodes.link import NoAnswer, health
    from onbody.nodes.ports import reachable_ports

    standard = standard_names()
    rows: list[list[Cell]] = []
    for each in [port] if port else reachable_ports(bluetooth):
        try:
            with connect(each) as link:
                status = link.status(patience_s=3)
        except OnbodyError as error:
            if port and not isinstance(error, NoAnswer):
                raise
            rows.append([each, *[None] * 6, str(error).removeprefix(f"{each}: ")])
            continue
        volts = status["battery_mv"] and status["battery_mv"] / 1000
        model = standard.get(status["model"], status["model"])
        known = [status[key] for key in ("node", "board", "site")]
        rows.append([each, *known, model, volts, status["free_bytes"] // 1024, health(status)])
    if not rows:
        click.echo("No board is connected. `onbody virtual` starts a virtual one.", err=True)
    columns = ["port", "id", "board", "site", "model", "battery_v", "free_kib", "health"]
    if rows or as_csv:
        print_table(columns, rows, as_csv)


def _speed(_context: click.Context, _option: click.Parameter, text: str) -> float:
    try:
        speed = math.inf if text == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed >= 0.01:
        raise click.BadParameter("give a number from 0.01 up, or max.")
    return 0 if speed > 1e6 else speed


@click.command()
@click.argument("recording", required=False, type=options.PATH)
@click.option(
    "--speed",
    default="1",
    callback=_speed,
    metavar="N|max",
    help="Replay this many times faster than real time.",
)
@click.option("--storage", type=options.PATH, metavar="DIR", help="Keep the board's files here.")
@click.option(
    "--doing",
    type=click.Choice(["squat", "heel_raise", "knee_bend"]),
    help="Replay a generated workout: 20 of these, a walk, then 12 more.",
)
@click.option("--feet", is_flag=True, help="Wire it to simulated shoes, for `flash --site feet`.")
@options.reading
def virtual(
    recording: Path | None,
    speed: float,
    storage: Path | None,
    doing: str | None,
    feet: bool,
    hints: "Hints",
) -> None:
    """Start a virtual board and print its port.

    Once flashed, it replays RECORDING as its sensor, from the start at each reset or `record`.
    With no RECORDING it replays a generated walk. Ctrl-C stops it.
    """
    from onbody.nodes.desktop import desktop_runtime
    from onbody.nodes.registry import announce
    from onbody.nodes.virtual import virtual_board
    from onbody.recordings.reader import read_recording

    if sum(map(bool, (recording, doing, feet))) > 1:
        raise click.UsageError("Give only one of a RECORDING, --doing and --feet.")
    if recording:
        replayed = read_recording(recording, hints)
    else:
        from onbody.recordings.generated import generate, workout

        replayed = generate(workout(doing)) if doing else generate()
    what = recording or f"a generated {'workout' if doing else 'walk'}"
    sensor, shoes = f"Its sensor is {what} ({replayed.duration_s:.0f} s)", None
    if feet:
        from onbody.nodes.virtual_shoes import shoe_replay
        from onbody.walking.generated import generate_walk

        walk = generate_walk()
        sensor, shoes = (
            f"Its shoes take a simulated walk ({walk.times_s[-1]:.0f} s)",
            shoe_replay(walk),
        )
    runtime = desktop_runtime()
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: sys.exit(0))
    with virtual_board(replayed, speed, runtime, storage, shoes) as port, announce(port):
        click.echo(port)
        click.echo(
            f"A virtual board on {runtime.description}. {sensor}. Ctrl-C stops it.", err=True
        )
        while True:
            signal.pause()


@click.command()
@options.port
def clear(port: str | None) -> None:
    """Clear a node's fall alarm. The fall stays in its log."""
    from onbody.nodes.contact import connect
    from onbody.nodes.ports import choose_port

    with connect(choose_port(port)) as link:
        status = link.status()
        if status.get("alarm"):
            link.ask("clear")
    done = "its fall alarm is cleared" if status.get("alarm") else "it has no alarm to clear"
    click.echo(f"{link.port}: node {status['node']}: {done}")


@click.command()
@options.port
def unadapt(port: str | None) -> None:
    """Undo all that a node has learned of its wearer by --adapt."""
    from onbody.nodes.contact import connect
    from onbody.nodes.ports import choose_port

    with connect(choose_port(port)) as link:
        status = link.status()
        forgot = link.ask("unadapt")[0]["forgot"] or status.get("adapted")
    done = "its templates are as they were flashed" if forgot else "it has not adapted"
    click.echo(f"{link.port}: node {status['node']}: {done}")
