"""Commands that work on recordings, logs and models."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from onbody.commands import options
from onbody.errors import OnbodyError
from onbody.tables import print_events, printable

if TYPE_CHECKING:
    from onbody.modelfiles import Tuning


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
@options.tuning
@options.as_csv
def run(
    files: tuple[Path, ...],
    site: str | None,
    model: Path | None,
    runtime: str,
    tuning: "Tuning",
    as_csv: bool,
) -> None:
    """Print the events that a node would find in recordings."""
    from onbody.modelfiles import model_for
    from onbody.nodes.desktop import recognise_on_micropython
    from onbody.recognise import recognise
    from onbody.recordings.reader import read_recording

    events, failures = [], []
    for file in files:
        try:
            recording = read_recording(file)
            chosen = tuning.apply(model_for(recording, site, model))
            if runtime == "host":
                events += recognise(recording, chosen.model)
            else:
                events += recognise_on_micropython(recording, chosen)
        except OnbodyError as error:
            failures.append(str(error))
    if len(failures) < len(files):
        print_events(events, as_csv)
    if failures:
        raise OnbodyError("\n".join(dict.fromkeys(failures)))


@click.command()
@click.argument("folder", type=options.PATH, metavar="DIR")
@options.as_csv
def export(folder: Path, as_csv: bool) -> None:
    """Print the events in downloaded logs."""
    from onbody.logs.reader import read_logs

    print_events([event for period in read_logs(folder) for event in period.events], as_csv)


@click.command()
@click.argument("path", type=options.PATH)
@click.option("-o", "--output", type=options.PATH, help="Default: beside or inside PATH.")
@options.site
@options.model
@options.tuning
def report(
    path: Path, output: Path | None, site: str | None, model: Path | None, tuning: "Tuning"
) -> None:
    """Write an HTML page from downloaded logs or a recording."""
    from onbody.contents import periods_in
    from onbody.report.page import write_report

    periods = periods_in(path, site, model, tuning)
    if output is None:
        name = path.name.removesuffix(".gz").rpartition(".")[0] or path.name
        output = path / "report.html" if path.is_dir() else path.with_name(f"{name}.html")
    elif output.is_dir():
        output = output / "report.html"
    write_report(output, periods)
    click.echo(output)


@click.command()
@click.argument("file", type=options.PATH)
@click.option("--json", "as_json", is_flag=True, help="Print a JSON object.")
def inspect(file: Path, as_json: bool) -> None:
    """Describe a recording, a model or a log."""
    from onbody.contents import describe

    facts = describe(file)
    if as_json:
        click.echo(json.dumps(facts, indent=2))
        return
    width = max(map(len, facts))
    for key, value in facts.items():
        if isinstance(value, dict):
            value = [f"{name}: {amount}" for name, amount in value.items()]
        if isinstance(value, list):
            value = ", ".join(map(str, value))
        click.echo(f"{key:{width}}  {printable('-' if value in (None, '') else str(value))}")
