"""The command that checks a computer and a board."""

import sys

import click

from onbody.cli import options
from onbody.cli.output import Style, print_table


@click.command()
@options.port
@options.style
def doctor(port: str | None, style: Style) -> None:
    """Check this computer and a board, for a bug report.

    Lay the board still. A node on a cable stops recording for up to a minute, and keeps its log.
    The exit code is 1 if a check fails.
    """
    from onbody.tasks.doctor import doctor

    table = doctor(port)
    print_table(table.columns, table.rows, style)
    if "failed" in table["result"]:
        click.echo("A check failed. Paste this table into a bug report.", err=True)
        sys.exit(1)
