"""Select the recordings, the site and the task to train or evaluate on."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from onbody.errors import OnbodyError, option
from onbody.models.encode import posture_section
from onbody.recordings.hints import NO_HINTS, Hints
from onbody.recordings.labelling import has_labels, read_labelled
from onbody.recordings.recording import Input, Recording, name_of
from onbody.sites import check_site, family, segment, sites_agree, warn_of_other_site
from onbody.training.evaluation.transfers import has_transfers
from onbody.training.falls.examples import fall_count
from onbody.training.gait.learn import has_gait
from onbody.training.movements.learn import movement_labels

_log = logging.getLogger("onbody")


def labelled_recordings(
    inputs: Sequence[Input],
    site: str | None,
    spans: Iterable[Path] = (),
    usual: str | None = None,
    hints: Hints = NO_HINTS,
    for_falls: bool = False,
) -> tuple[list[Recording], str]:
    """Return one site's recordings with labels or a count of falls, and the site without a side.

    The `usual` site is taken where the recordings do not settle it. `for_falls` adds the daily life
    of any site that has the same model, as a lower back shows what a waist must not call a fall.
    """
    recordings = read_labelled(inputs, list(spans), replace(hints, site=site or usual))
    named = ", ".join(map(name_of, inputs[:3])) + (" and more" if len(inputs) > 3 else "")
    given = site
    if site is None:
        segments = sorted({segment(each.site) for each in recordings if each.site})
        if usual and len(segments) != 1:
            segments = [usual]
        if len(segments) != 1:
            found = f"are from the {' and '.join(segments)}" if segments else "name no site"
            raise OnbodyError(f"{named}: the recordings {found}. Choose one with {option('site')}.")
        site = segments[0]
    site = check_site(site)
    recordings = [replace(each, site=each.site or site) for each in recordings]
    here = [
        each
        for each in recordings
        if sites_agree(site, str(each.site))
        or (for_falls and family(str(each.site)) == family(site) and fall_count(each) == 0)
    ]
    files = set(map(name_of, inputs))  # Picking a site's files from a folder needs no warning.
    for each in recordings:
        if each.source in files and each not in here:
            warn_of_other_site(each.source, each.site, given, "It is left out.")
    if not here:
        raise OnbodyError(f"{named}: none of the recordings is from the {site}.")
    labelled = [each for each in here if has_labels(each) or each.falls is not None]
    if not labelled:
        raise OnbodyError(
            f"{named}: no recording has labels. "
            "Add a `label` column, a file of start_s,end_s,label, or a line such as '# falls: 1'."
        )
    labelled = [each if has_labels(each) else replace(each, labels=None) for each in labelled]
    for each in here:
        if not has_labels(each) and each.falls is None:
            _log.warning("%s: left out, as it has no labels", each.source)
    _log.info("using %d of %d recordings, from the %s", len(labelled), len(recordings), site)
    return labelled, segment(site)


def choose_task(
    recordings: list[Recording], site: str, task: str | None, model_tasks: list[str] | None
) -> tuple[str, list[Recording]]:
    """Return the task to score, and the recordings that can score it.

    `model_tasks` is None where the models are yet to be trained.
    """
    tests: dict[str, Callable[[Recording], object]] = {
        "gait": has_gait,
        "falls": fall_count,
        "transfers": has_transfers,
        "movements": lambda recording: movement_labels([recording]),
    }
    whose = "this model" if model_tasks else f"a {site} model"
    model_tasks = model_tasks or [
        name for name in tests if name != "transfers" or posture_section(site)
    ]
    if task is None:
        shown = [
            name for name in tests if name in model_tasks and any(map(tests[name], recordings))
        ]
        # With no gait or fall to find, there are still false ones to count.
        task = shown[0] if shown else next(name for name in tests if name in model_tasks)
        for other in shown[1:]:
            _log.info("scoring %s; %s scores %s", task, option("task", other), other)
    if task not in model_tasks:
        raise OnbodyError(
            f"{option('task', task)}: {whose} finds only {' and '.join(model_tasks)}."
        )
    usable = [each for each in recordings if task == "falls" or each.labels is not None]
    if not usable:
        raise OnbodyError(f"{recordings[0].source}: scoring {task} needs a `label` column.")
    return task, usable
