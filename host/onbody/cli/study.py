"""Commands that run a study."""

import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from onbody.cli import options
from onbody.cli.output import Style, print_table, printable, show_result
from onbody.errors import OptionError
from onbody.table import Table

if TYPE_CHECKING:
    from onbody.analysis.summary.settings import DaySettings
    from onbody.models.tuning import Tuning
    from onbody.recordings.hints import Hints
    from onbody.tasks.study import StudyTable

_folder = click.argument("folder", type=options.PATH, metavar="DIR")
_participant = click.option("--participant", required=True, help="Their code, such as p01.")
_visit = click.option("--visit", required=True, help="The visit's name, such as baseline.")
_jobs = click.option(
    "-j",
    "--jobs",
    type=click.IntRange(0),
    default=1,
    metavar="N",
    help="Measure this many wears at once; 0 is one for each core. Default: 1.",
)


def _settings(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options of a day and --valid-days. The command gets those that were given."""

    @options.days
    @click.option(
        "--valid-days",
        type=click.IntRange(1),
        metavar="N",
        help="The valid days that a visit needs. Default: 4.",
    )
    @wraps(command)
    def with_settings(days: "DaySettings", valid_days: int | None, **others: object) -> None:
        context = click.get_current_context()
        values = vars(days) | {"valid_days": valid_days}
        given = (
            n for n in values if context.get_parameter_source(n) is ParameterSource.COMMANDLINE
        )
        command(settings={name: values[name] for name in given}, **others)

    return with_settings


def _print(table: Table, style: Style) -> None:
    print_table(table.columns, table.rows, style)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)  # In the order that they are used.

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except OptionError as error:
            name = ctx.invoked_subcommand or ""
            inner = click.Context(self.commands[name], ctx, name)
            raise click.UsageError(printable(str(error)), inner) from None


@click.group(cls=_Commands)
def study() -> None:
    """Keep participants and visits, and tabulate their days.

    A study is a folder of plain files. Start with `onbody study new DIR`.
    """


@study.command()
@_folder
@_settings
def new(folder: Path, settings: dict[str, Any]) -> None:
    """Make a study. Its tables and reports will use these settings."""
    from onbody.tasks.study import new

    chosen = ", ".join(f"{name} {value or 'none'}" for name, value in new(folder, settings).rows)
    click.echo(printable(f"{folder}: a new study, with {chosen}"))


@study.command()
@_folder
@_participant
@_visit
@click.option("--site", required=True, help="Where it will be worn, such as thigh_right.")
@options.port
@options.model
@click.option("--board", help="The kind of board, where it cannot be recognised.")
@click.option("-y", "--yes", is_flag=True, help="Rename the board's own main.py without asking.")
@options.clock_chip
@options.tuning
def issue(folder: Path, yes: bool, tuning: "Tuning", **choices: Any) -> None:
    """Hand a node to a participant.

    What is left on it goes to its last wearer. It is then flashed, forgets any adaptation, has its
    clock set, and has its battery and space checked.
    """
    from onbody.tasks.study import issue

    def may_replace(name: str) -> bool:
        question = f"The board has its own {name}. Rename it, and run onbody in its place?"
        return yes or (sys.stdin.isatty() and click.confirm(question, err=True))

    done = issue(folder, tuning=tuning, may_replace=may_replace, **choices)
    battery = f"battery {done.battery_v:.2f} V" if done.battery_v else "battery not measured"
    room = "over a year" if done.room_days > 365 else f"about {done.room_days} days"
    click.echo(
        f"{done.port}: node {done.node} is issued to {done.participant} at {done.visit}, for the "
        f"{done.site} (entry {done.entry}); {battery}, room for {room}"
    )


@study.command()
@_folder
@options.ports
@options.bluetooth
@options.style
def collect(folder: Path, ports: tuple[str, ...], bluetooth: bool, style: Style) -> None:
    """Download every connected node to whoever wore it.

    This ends each wear period. It goes on only if a later `collect` finds that the node was worn.
    """
    from onbody.tasks.study import collect

    show_result(lambda: collect(folder, ports, bluetooth), lambda table: _print(table, style))


@study.command()
@_folder
@click.argument("paths", nargs=-1, required=True, type=options.PATH, metavar="FILE...")
@_participant
@_visit
@options.site
@click.option(
    "--test",
    type=click.Choice(["tug", "agility"]),
    help="The clinic test that they hold. Default: each file's test line.",
)
@options.model
@options.reading
@options.tuning
@options.style
def add(folder: Path, site: str | None, hints: "Hints", style: Style, **choices: Any) -> None:
    """File recordings, clinic tests, diaries or downloaded logs.

    The study keeps a copy of each, and the options that it is read with. A FILE may be a folder.
    """
    from onbody.tasks.study import add

    _print(add(folder, hints=hints, **choices), style)


@study.command()
@_folder
@_participant
@_visit
@click.option("--exercise", required=True, help="Its name, as the model was taught it.")
@click.option("--repetitions", required=True, type=int, help="In a set. 0 drops the exercise.")
@click.option("--sets", type=int, default=1, help="In a day. Default: 1.")
@click.option("--days-a-week", type=int, default=7, help="Default: 7.")
@options.style
def prescribe(folder: Path, style: Style, **choices: Any) -> None:
    """Say how much of an exercise a participant is to do."""
    from onbody.tasks.study import prescribe

    _print(prescribe(folder, **choices), style)


@study.command("list")
@_folder
@options.style
def list_(folder: Path, style: Style) -> None:
    """List the entries: each wear period and each added file."""
    from onbody.tasks.study import entries

    _print(entries(folder), style)


@study.command()
@_folder
@click.option("--entry", required=True, type=int, help="Its number, from `onbody study list`.")
@click.option("--participant", help="Whose it really is.")
@click.option("--visit", help="The visit that it really belongs to.")
@click.option("--site", help="Where it was really worn. Of a node, only the side can change.")
@click.option("--since", metavar="TIME", help="Change only the wear from then on, as a new entry.")
@click.option(
    "--until", metavar="TIME|end", help="When the wear ended; or `end`, for all that is logged."
)
@options.style
def correct(folder: Path, style: Style, **choices: Any) -> None:
    """Correct a mistaken assignment. A TIME is as 2026-03-09T14:30."""
    from onbody.tasks.study import correct

    _print(correct(folder, **choices), style)


@study.command()
@_folder
@click.option("--participant", help="Remove this participant, with all their data.")
@click.option("--entry", type=int, help="Remove just this entry.")
@click.option("-y", "--yes", is_flag=True, help="Do not ask first.")
def remove(folder: Path, participant: str | None, entry: int | None, yes: bool) -> None:
    """Delete a participant, or an entry, with all its data. This can't be undone."""
    from onbody.tasks.study import remove

    def may_delete(entries: Table) -> bool:
        if not yes:
            _print(entries, "text")
        return yes or (sys.stdin.isatty() and click.confirm("Delete these for good?", err=True))

    gone = remove(folder, participant, entry, may_delete=may_delete)
    click.echo(
        printable(f"{folder}: entries removed: {', '.join(map(str, gone['entry'])) or 'none'}")
    )
    for row in gone:
        if row["kind"] == "node" and not row["collected"]:
            click.echo(f"Node {row['source']} is still out. Collecting it will erase it.", err=True)


@study.command()
@_folder
@click.option(
    "--by",
    type=click.Choice(["day", "visit", "exercise", "test"]),
    default="day",
    help="What a row is. Default: day.",
)
@click.option(
    "--dictionary", is_flag=True, help="Print its columns' meanings, settings and versions instead."
)
@_jobs
@_settings
@options.style
def table(
    folder: Path, by: str, dictionary: bool, jobs: int, settings: dict[str, Any], style: Style
) -> None:
    """Print one tidy table of the whole study. Settings default to the study's own."""
    from onbody.tasks.study import table

    def show(made: "StudyTable") -> None:
        if dictionary:
            return _print(made.dictionary, style)
        columns = made.table.columns
        finer = {"day": 0, "test": 2}.get(by, 1)  # Means are finer than the days they are of.
        places = [finer + (2 if name.endswith("_mps") else 1) for name in columns]
        return print_table(columns, made.table.rows, style, places)

    show_result(lambda: table(folder, by, settings, jobs), show)


@study.command()
@_folder
@_jobs
@_settings
def report(folder: Path, jobs: int, settings: dict[str, Any]) -> None:
    """Write an overview, and a page for each participant."""
    from onbody.tasks.study import report

    show_result(lambda: report(folder, settings, jobs), click.echo)
