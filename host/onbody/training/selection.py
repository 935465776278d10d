"""Choosing, from the files that were named, those to train or score on."""

import logging
from dataclasses import replace
from pathlib import Path

from onbody.errors import OnbodyError
from onbody.recordings.reader import read_all
from onbody.recordings.recording import Recording
from onbody.sites import check_site, segment

_log = logging.getLogger("onbody")


def labelled_recordings(paths: list[Path], site: str | None) -> tuple[list[Recording], str]:
    """The labelled recordings from one site, and that site without its side."""
    recordings = read_all(paths)
    named = ", ".join(map(str, paths[:3])) + (" and more" if len(paths) > 3 else "")
    if site is None:
        segments = sorted({segment(each.site) for each in recordings if each.site})
        if len(segments) != 1:
            found = f"are from the {' and '.join(segments)}" if segments else "name no site"
            raise OnbodyError(f"{named}: the recordings {found}. Choose one with --site.")
        site = segments[0]
    site = check_site(site)
    recordings = [replace(each, site=each.site or site) for each in recordings]
    here = [
        each
        for each in recordings
        if site in (each.site, segment(str(each.site))) or each.site == segment(site)
    ]
    if not here:
        raise OnbodyError(f"{named}: none of the recordings is from the {site}.")
    labelled = [each for each in here if each.labels is not None and (each.labels != "").any()]
    if not labelled:
        raise OnbodyError(f"{named}: no recording has labels. Add a `label` column.")
    for each in here:
        if each not in labelled:
            _log.warning("%s: left out, as it has no labels", each.source)
    _log.info("using %d of %d recordings, from the %s", len(labelled), len(recordings), site)
    return labelled, segment(site)
