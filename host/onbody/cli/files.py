"""Commands that work on recordings, logs and models."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from onbody.cli import options
from onbody.cli.output import Style, print_table, printable, show_result
from onbody.events import events_table

if TYPE_CHECKING:
    from onbody.analysis.summary.settings import DaySettings
    from onbody.models.tuning import Tuning
    from onbody.recordings.hints import Hints


@click.command()
@click.argument("files", nargs=-1, required=True, type=options.PATH, metavar="FILE...")
@options.site
@options.model
@click.option(
    "--runtime",
    type=click.Choice(["host", "micropython"]),
    default="host",
    help="What runs the pipeline. The events are the same; the host is faster.",
)
@click.option(
    "-j",
    "--jobs",
    type=click.IntRange(0),
    default=1,
    metavar="N",
    help="Work on this many files at once; 0 is one for each core. Default: 1.",
)
@options.rules
@options.reading
@options.tuning
@options.style
def run(
    files: tuple[Path, ...],
    site: str | None,
    model: Path | None,
    runtime: str,
    jobs: int,
    rules: Path | None,
    hints: "Hints",
    tuning: "Tuning",
    style: Style,
) -> None:
    """Print the events that a node would find in recordings."""
    from onbody.tasks import events

    show_result(
        lambda: events.run(files, hints, tuning, model, rules, runtime, jobs),
        lambda found: print_table(*events_table(found, found.dated), style),
    )


@click.command(short_help="Print the events, each day, or what each moment was.")
@click.argument("paths", nargs=-1, required=True, type=options.PATH, metavar="PATH...")
@click.option("--daily", is_flag=True, help="Print a row for each day instead.")
@click.option("--periods", is_flag=True, help="Print one label for every moment instead.")
@options.style
@options.site
@options.model
@options.rules
@options.days
@options.reading
@options.tuning
def export(
    paths: tuple[Path, ...],
    daily: bool,
    periods: bool,
    style: Style,
    site: str | None,
    model: Path | None,
    rules: Path | None,
    days: "DaySettings",
    hints: "Hints",
    tuning: "Tuning",
) -> None:
    """Print the events in downloaded logs or recordings, a summary of each day, or its periods."""
    from onbody.tasks import events

    if daily and periods:
        raise click.UsageError("Give --daily or --periods, not both.")
    if not (daily or periods):
        if days != type(days)():
            raise click.UsageError("The options for days need --daily or --periods.")
        found = events.export(paths, hints, tuning, model, rules)
        print_table(*events_table(found, found.dated), style)
        return
    if rules:
        flag = "--daily" if daily else "--periods"
        raise click.UsageError(f"{flag} takes no --rules. The report has each day's activity.")
    table = events.daily(paths, hints, tuning, model, days, periods)
    decimals = [2 if name.endswith(("_s", "_mps")) else 1 for name in table.columns]
    print_table(table.columns, table.rows, style, decimals)


@click.command(short_help="Write a page from logs, a recording or clinic tests.")
@click.argument("path", type=options.PATH)
@click.option("-o", "--output", type=options.PATH, help="Default: beside or inside PATH.")
@options.site
@options.model
@options.rules
@options.judging
@options.reading
@options.tuning
def report(
    path: Path,
    output: Path | None,
    site: str | None,
    model: Path | None,
    rules: Path | None,
    days: "DaySettings",
    hints: "Hints",
    tuning: "Tuning",
) -> None:
    """Write an HTML page from downloaded logs, recordings and clinic tests."""
    from onbody.tasks.report import report

    click.echo(report(path, output, hints, tuning, model, rules, days))


@click.command()
@click.argument("file", type=options.PATH)
@click.option("--json", "as_json", is_flag=True, help="Print a JSON object.")
@options.site
@options.reading
def inspect(file: Path, as_json: bool, site: str | None, hints: "Hints") -> None:
    """Describe a recording, a model, rules or a log. Of a recording: what was understood."""
    from onbody.tasks.describe import describe

    facts = describe(file, hints)
    if as_json:
        click.echo(json.dumps(facts, indent=2))
        return
    width = max(map(len, facts))
    for key, value in facts.items():
        if isinstance(value, dict):
            parts = (f"{name}: {amount}" for name, amount in value.items())
            value = ("; " if key == "columns" else ", ").join(parts)
        if isinstance(value, list):
            value = (f"\n{'':{width}}  " if key == "rules" else ", ").join(map(str, value))
        click.echo(f"{key:{width}}  {printable('-' if value in (None, '') else str(value))}")
