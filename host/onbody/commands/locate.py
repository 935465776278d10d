"""The command that says where sensors were worn."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

import click

from onbody.commands import options
from onbody.errors import OnbodyError
from onbody.tables import Cell, print_table

if TYPE_CHECKING:
    from onbody.locating.alone import Judged, Place
    from onbody.recordings.hints import Hints
    from onbody.recordings.recording import Recording

_log = logging.getLogger("onbody")


def _row(recording: "Recording", place: "Place") -> list[Cell]:
    from onbody.sites import family, segment

    stated, found = recording.site, place.site
    if place.doubt:
        _log.warning("%s: %s. Walk a little more.", recording.source, place.doubt)
    if stated and found:
        sided = stated != segment(stated) and found != segment(found)
        if family(stated) != family(found) or sided and stated != found:
            _log.warning("%s: its site line says %s, not %s", recording.source, stated, found)
    return [recording.source, found, place.probability, place.walking_s]


def _windows(source: str, judged: "Judged") -> list[list[Cell]]:
    from scipy.special import softmax

    from onbody.locating.alone import SPAN_S

    return [
        [source, start_s, start_s + SPAN_S, 1 - softmax(logits)[-1], *softmax(logits[:-1])]
        for start_s, logits in zip(judged.starts_s.tolist(), judged.logits, strict=True)
    ]


@click.command()
@click.argument("files", nargs=-1, required=True, type=options.PATH, metavar="FILE...")
@click.option(
    "--together", is_flag=True, help="They were on one body at once. This also finds the sides."
)
@click.option(
    "--sites",
    metavar="SITE,...",
    help="With --together: the places in use, in any order, such as shin,shin,lower_back.",
)
@click.option(
    "--windows", is_flag=True, help="Print the probabilities for each 4.8 s that moves instead."
)
@click.option(
    "--model", type=options.PATH, help="A locator of your own. Default: the standard one."
)
@options.reading
@options.as_csv
def locate(
    files: tuple[Path, ...],
    together: bool,
    sites: str | None,
    windows: bool,
    model: Path | None,
    hints: "Hints",
    as_csv: bool,
) -> None:
    """Say where each sensor was worn, from ten seconds or more of walking.

    It may face any way, and needs no gyroscope. A folder stands for the recordings in it.
    """
    from onbody.locating.alone import judge, place_of
    from onbody.locating.files import read_each
    from onbody.locating.model import load_locator
    from onbody.locating.together import places_together
    from onbody.sites import check_site
    from onbody_core.locating import SEGMENTS

    if sites is not None and not together or windows and together:
        raise click.UsageError("--sites goes with --together, and --windows does not.")
    places = [check_site(site, "--sites") for site in sites.split(",")] if sites else []
    locator, failures = load_locator(model), list[str]()
    columns, rows = ["source", "site", "probability", "walking_s"], []
    if together:
        body = list(read_each(files, hints, failures))
        if not failures:
            found = places_together(body, locator, places)
            rows = [_row(each.recording, place) for each, place in zip(body, found, strict=True)]
    elif windows:
        columns = ["source", "start_s", "end_s", "walking", *SEGMENTS]
        for each in read_each(files, hints, failures):
            rows += _windows(each.recording.source, judge(each, locator))
    else:
        for each in read_each(files, hints, failures):
            rows.append(_row(each.recording, place_of(judge(each, locator))))
    if rows or not failures:
        print_table(columns, rows, as_csv)
    if failures:
        raise OnbodyError("\n".join(failures))
