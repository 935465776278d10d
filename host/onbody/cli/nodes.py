"""Commands that work on boards."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from onbody.cli import options
from onbody.cli.output import Style, print_table, show_result
from onbody.table import Table

if TYPE_CHECKING:
    from onbody.models.tuning import Tuning


@click.command()
@options.port
@click.option("--board", help="The kind of board, where it cannot be recognised.")
@click.option(
    "--site",
    required=True,
    help="Where it will be worn: shin_left, say; auto, to let it find out; feet; or for an "
    "arm's posture upper_arm, forearm or anchor.",
)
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
@click.option(
    "--locator", type=options.PATH, metavar="MODEL", help="What it checks or finds its site with."
)
@options.clock_chip
@options.rules
@options.tuning
def flash(port: str | None, site: str, yes: bool, tuning: "Tuning", **choices: Any) -> None:
    """Install the firmware, settings and model on a board. Its log is kept.

    Its model is replaced, with a warning if it then loses what it was taught.
    """
    from onbody.tasks.flash import flash

    def may_replace(name: str) -> bool:
        question = f"The board has its own {name}. Rename it, and run onbody in its place?"
        return yes or (sys.stdin.isatty() and click.confirm(question, err=True))

    done = flash(port, site, tuning, may_replace=may_replace, **choices)
    click.echo(
        f"{done.port}: node {done.node} is running ({done.board}, {done.sensor} sensor, "
        f"{done.kernels} kernels, {done.site}); {done.copied} files copied, "
        f"{done.unchanged} unchanged"
    )
    if done.bluetooth_port:
        click.echo(f"Over Bluetooth it is --port {done.bluetooth_port}.", err=True)


@click.command()
@options.port
def unflash(port: str | None) -> None:
    """Give a board its own program back. The node's log stays on it."""
    from onbody.tasks.flash import unflash

    port, restored = unflash(port)
    back = f"; {' and '.join(restored)} restored" if restored else ""
    click.echo(f"{port}: onbody no longer starts on this board{back}")


@click.command()
@click.option("--port", help="Ask only this port.")
@options.bluetooth
@options.style
def nodes(port: str | None, bluetooth: bool, style: Style) -> None:
    """List the connected nodes."""
    from onbody.tasks.nodes import nodes

    table = nodes(port, bluetooth)
    if not table:
        click.echo("No board is connected. `onbody virtual` starts a virtual one.", err=True)
    if table or style != "text":
        print_table(table.columns, table.rows, style)


@click.command()
@options.port
def clear(port: str | None) -> None:
    """Clear a node's fall alarm. The fall stays in its log."""
    from onbody.tasks.nodes import clear

    done = clear(port)
    words = "its fall alarm is cleared" if done.changed else "it has no alarm to clear"
    click.echo(f"{done.port}: node {done.node}: {words}")


@click.command()
@options.port
def unadapt(port: str | None) -> None:
    """Undo all that a node has learned of its wearer by --adapt."""
    from onbody.tasks.nodes import unadapt

    done = unadapt(port)
    words = "its templates are as they were flashed" if done.changed else "it has not adapted"
    click.echo(f"{done.port}: node {done.node}: {words}")


@click.command()
@options.ports
@options.bluetooth
@click.option("-o", "--output", required=True, type=options.PATH, metavar="DIR")
@click.option("--keep", is_flag=True, help="Leave the log on the node too.")
def download(ports: tuple[str, ...], bluetooth: bool, output: Path, keep: bool) -> None:
    """Move what is new in each node's log into DIR. The nodes keep recording.

    A node frees its space only once the copy is on this computer's disk, and checked. If it is
    interrupted, run it again.
    """
    from onbody.tasks.nodes import download

    def show(table: Table) -> None:
        for row in table:
            click.echo(f"{output}: {row['new_bytes']} new bytes from node {row['node']}")

    show_result(lambda: download(output, ports, bluetooth, keep), show)
