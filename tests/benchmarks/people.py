"""Reading a site's public recordings, and scoring them by subject."""

import os

from onbody.recordings.reader import read_all
from onbody.training.evaluate import cross_validate

FOLDS = 7


def at(segment, *folders):
    return [each for each in read_all(folders) if each.site.startswith(segment)]


def by_subject(recordings, method):
    return cross_validate(recordings, method, FOLDS, os.cpu_count())
