"""Commands that make and score models."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

from onbody.commands import options
from onbody.errors import OnbodyError
from onbody.tables import print_table

if TYPE_CHECKING:
    from onbody.modelfiles import FallChoice

_paths = click.argument("paths", nargs=-1, required=True, type=options.PATH, metavar="PATH...")
_site = click.option("--site", help="Use only the recordings from this site.")
_method = click.option(
    "--method",
    type=click.Choice(["two-stage", "correlation"]),
    help="Default: two-stage. `correlation` is the published method, with no naming stage.",
)
_copies = click.option(
    "--copies",
    type=click.IntRange(1, 25),
    help="Time-warped copies of each template, for --method correlation. Default: 13.",
)


def _copies_for(method: str | None, copies: int | None) -> int | None:
    if method == "correlation":
        return copies or 13
    if copies:
        raise click.UsageError("--copies goes with --method correlation.")
    return None


@click.command()
@_paths
@click.option("-o", "--output", required=True, type=options.PATH, metavar="MODEL")
@_site
@_method
@_copies
@click.option("--note", default="", help="Words on the training data, kept in the model.")
@click.option(
    "--task",
    type=click.Choice(["gait", "falls"]),
    help="Learn only this. Default: all that the recordings show.",
)
@options.falls
def train(
    paths: tuple[Path, ...],
    output: Path,
    site: str | None,
    method: str | None,
    copies: int | None,
    note: str,
    task: str | None,
    falls: "FallChoice",
) -> None:
    """Make a model from labelled recordings, or folders of them."""
    from onbody.files import check_output, write_whole
    from onbody.modelfiles import ModelFile
    from onbody.progress import progress_bars
    from onbody.training import train as trainer
    from onbody.training.selection import labelled_recordings
    from onbody_core.model_reader import MAGIC, read_model

    copies = _copies_for(method, copies)
    check_output(output, MAGIC, "a model")
    recordings, site = labelled_recordings(list(paths), site)
    tasks = [task] if task else trainer.tasks_in(recordings)
    with progress_bars():
        data = trainer.train(recordings, site, copies, note, tasks, falls.rule)
    made = falls.apply(ModelFile(data, read_model(data)))
    write_whole(output, made.data)
    knows = made.model.labels + [name for name in made.model.tasks() if name != "gait"]
    click.echo(f"{output}: a {site} model of {', '.join(knows)}; {len(made.data)} bytes")


@click.command()
@_paths
@_site
@click.option("--model", type=options.PATH, help="Score this model, and train none.")
@_method
@_copies
@click.option("--folds", type=click.IntRange(2), default=7, show_default=True)
@click.option(
    "--task",
    type=click.Choice(["gait", "transfers", "falls"]),
    help="What to score. Default: the first of gait, falls and transfers that the labels show.",
)
@options.falls
@options.as_csv
def evaluate(
    paths: tuple[Path, ...],
    site: str | None,
    model: Path | None,
    method: str | None,
    copies: int | None,
    folds: int,
    task: str | None,
    falls: "FallChoice",
    as_csv: bool,
) -> None:
    """Cross-validate by subject, or score a model.

    For gait, each row is a labelled class: its F1, then the seconds of it that were called each
    class. Transfers are scored one by one, and falls by trial.
    """
    from onbody.modelfiles import load_model, model_for_site
    from onbody.recognise import recognise
    from onbody.training.evaluate import cross_validate, own_method
    from onbody.training.selection import choose_task, labelled_recordings
    from onbody.training.tables import score_table

    if model and (method or copies):
        raise click.UsageError("--method and --copies are for training, which --model skips.")
    copies = _copies_for(method, copies)
    if falls.rule in ("trained", "published") or falls.sensitivity:
        task = task or "falls"
    if model:
        recordings, site = labelled_recordings(list(paths), site or load_model(model).model.site)
        given = falls.apply(model_for_site(site, model, "--site")).model
        task, recordings = choose_task(recordings, site, task, given.tasks())
        found = [(each, recognise(each, given)) for each in recordings]
    else:
        recordings, site = labelled_recordings(list(paths), site)
        task, recordings = choose_task(recordings, site, task, None)
        way = own_method(site, task, copies, falls)
        if task == "transfers" or (task, falls.rule) == (
            "falls",
            "published",
        ):  # Nothing is learned.
            found = list(zip(recordings, way(recordings, recordings), strict=True))
        else:
            found = cross_validate(recordings, way, folds, os.cpu_count() or 1)
    columns, rows = score_table(task, found)
    if not rows:
        raise OnbodyError(f"{paths[0]}: no label lasts over 2 s, so there is nothing to score.")
    print_table(columns, rows, as_csv, 3)
