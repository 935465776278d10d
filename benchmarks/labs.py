"""Read the public recordings by data set, with the labels that their trials' names imply."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from joblib import Memory

from onbody.recordings.folders import read_each
from onbody.recordings.reader import read_recording
from onbody.recordings.recording import Recording
from onbody.sites import family

# Sets that one lab recorded. Any other set is a lab of its own.
_LABS = {"har70": "ntnu", "harth": "ntnu", "hugadb_six": "hugadb"}
# Where a whole trial is one activity, its code says which, by each set's own list of activities.
# Trials that mix gait with other movement stay unlabelled.
_TRIALS = {
    "sisfall": {"walk": "D0[12]", "run": "D0[34]", "other": "D0[7-9]|D1[0-6]", "jump": "D19"},
    "fallalld": {
        "walk": "A02[02]",
        "run": "A02[45]",
        "other": "A00.|A01[0-8]|A028|A03[7-9]|A04[0-2]",
        "jump": "A02[67]",
    },
    "weda": {"walk": "D01", "run": "D02", "other": "D0[45789]|D10"},
    "mobifall": {"other": "SCH|CS[IO]|BSC|FKL|FOL|SDL", "jump": "JUM"},
    "hugadb_six": {"walk": ".*"},
    "feet": {"walk": ".*"},
}
_memory = Memory(Path(__file__).parents[1] / "build/recordings", verbose=0)


def lab_of(name):
    """Return the lab that recorded a data set."""
    return _LABS.get(name, name)


@_memory.cache
def _read(folder):
    logging.getLogger("onbody").setLevel(logging.ERROR)
    paths = [folder]
    if folder.name == "smartfall":  # Its skeletons lie among the accelerometers' files.
        paths = sorted(folder.glob("falls/*_w*.csv.gz"))
    return [vars(each) for each in read_each(paths, read_recording, span_files=[])]


def _labelled_by_trial(name, recording):
    if recording.labels is None or not any(recording.labels):
        for label, codes in _TRIALS.get(name, {}).items():
            if re.match(codes, Path(recording.source).name):
                return replace(recording, labels=np.full(len(recording.acc_mg), label, object))
    return recording


def recordings_of(data, name, site, by_trial=True):
    """Return a data set's recordings from the sites that one site's model serves."""
    found = (Recording(**fields) for fields in _read(Path(data, name).resolve()))
    here = [each for each in found if family(each.site) == family(site)]
    return [_labelled_by_trial(name, each) for each in here] if by_trial else here
