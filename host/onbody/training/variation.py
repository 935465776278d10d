"""Altered copies of recordings, standing in for the people and sensors that training lacks."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from onbody.recordings.recording import MAX_RATE_HZ, MIN_RATE_HZ, Recording, to_int16

_SPEEDS = (0.7, 1.2)
_VIGOUR = (0.7, 1.25)
_CLIP_MG = 2000


def vary(recording: Recording, random: np.random.Generator) -> Recording:
    """The same movement, slower or faster, gentler or harder, on a sensor that may clip."""
    acc = recording.acc_mg.astype(float)
    gravity = uniform_filter1d(acc, round(3 * recording.rate_hz), axis=0)
    speed = float(np.exp(random.uniform(*np.log(_SPEEDS))))
    acc = gravity + (acc - gravity) * random.uniform(*_VIGOUR) * random.uniform(0.9, 1.1, 3)
    if random.random() < 0.3:
        acc = acc.clip(-_CLIP_MG, _CLIP_MG)
    rate_hz = min(max(recording.rate_hz * speed, MIN_RATE_HZ), MAX_RATE_HZ)
    return replace(recording, acc_mg=to_int16(acc), rate_hz=rate_hz)
