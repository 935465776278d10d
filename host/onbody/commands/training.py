"""Commands that make and score models."""

import os
from pathlib import Path

import click

from onbody.commands import options
from onbody.errors import OnbodyError
from onbody.tables import Cell, print_table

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
def train(
    paths: tuple[Path, ...],
    output: Path,
    site: str | None,
    method: str | None,
    copies: int | None,
    note: str,
) -> None:
    """Make a model from labelled recordings, or folders of them."""
    from onbody.files import check_output, write_whole
    from onbody.training import train as trainer
    from onbody.training.selection import labelled_recordings
    from onbody_core.model_reader import MAGIC, read_model

    copies = _copies_for(method, copies)
    check_output(output, MAGIC, "a model")
    recordings, site = labelled_recordings(list(paths), site)
    data = trainer.train(recordings, site, copies, note)
    write_whole(output, data)
    click.echo(
        f"{output}: a {site} model of {', '.join(read_model(data).labels)}; {len(data)} bytes"
    )


@click.command()
@_paths
@_site
@click.option("--model", type=options.PATH, help="Score this model, and train none.")
@_method
@_copies
@click.option("--folds", type=click.IntRange(2), default=7, show_default=True)
@options.as_csv
def evaluate(
    paths: tuple[Path, ...],
    site: str | None,
    model: Path | None,
    method: str | None,
    copies: int | None,
    folds: int,
    as_csv: bool,
) -> None:
    """Cross-validate by subject, or score a model.

    Each row is a labelled class: its F1, then the seconds of it that were called each class.
    """
    from onbody.modelfiles import load_model, model_for_site
    from onbody.training import evaluate as scorer
    from onbody.training.scoring import CLASSES, f1_scores
    from onbody.training.selection import labelled_recordings

    if model and (method or copies):
        raise click.UsageError("--method and --copies are for training, which --model skips.")
    copies = _copies_for(method, copies)
    if model:
        recordings, site = labelled_recordings(list(paths), site or load_model(model).model.site)
        scored = scorer.score(recordings, model_for_site(site, model, "--site").model)
    else:
        recordings, site = labelled_recordings(list(paths), site)
        way = scorer.template_method(site, copies)
        scored = scorer.cross_validate(recordings, way, folds, os.cpu_count() or 1)
    rows: list[list[Cell]] = []
    for place, table in scorer.by_site(scored).items():
        scores = f1_scores(table)
        for name, seconds in zip((*CLASSES, "level"), table, strict=True):
            if seconds.any():
                rows.append([place, name, scores.get(name), *map(round, seconds.tolist())])
        if scores:
            rows.append([place, "macro", scores["macro"], *[None] * len(CLASSES)])
    if not rows:
        raise OnbodyError(f"{paths[0]}: no label lasts over 2 s, so there is nothing to score.")
    print_table(["site", "class", "f1", *(f"as_{name}_s" for name in CLASSES)], rows, as_csv, 3)
