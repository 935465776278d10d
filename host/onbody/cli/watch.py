"""The command that shows what nodes are doing now."""

import sys
from pathlib import Path

import click

from onbody.cli import options
from onbody.cli.output import Style


@click.command(short_help="Show what nodes are doing now, and pass falls on.")
@options.ports
@click.option("--bluetooth", is_flag=True, help="Also look for each node whose key is here.")
@click.option(
    "--on-fall",
    metavar="COMMAND",
    help="A shell command to run for each fall, which it reads as a line of JSON.",
)
@click.option("--seconds", type=options.Number(0, min_open=True), help="Stop after this long.")
@options.rules
@options.style
def watch(
    ports: tuple[str, ...],
    bluetooth: bool,
    on_fall: str | None,
    seconds: float | None,
    rules: Path | None,
    style: Style,
) -> None:
    """Show what nodes are doing now. It reconnects by itself, and the nodes keep recording.

    A fall from while a node was away is passed on as soon as it is back. Press c to clear
    alarms, and q or Ctrl-C to stop. With --json, it prints one object a line. It exits with
    code 1 if the --on-fall command has not succeeded for every fall.
    """
    from onbody.cli.terminal import enable_redrawing
    from onbody.cli.watch_display import RowPrinter, Screen
    from onbody.tasks import watch as task

    display = Screen() if style == "text" and enable_redrawing(sys.stdout) else RowPrinter(style)
    task.watch(
        port=ports,
        bluetooth=bluetooth,
        on_fall=on_fall,
        seconds=seconds,
        rules=rules,
        display=display,
        stop=display.stop,
    )
