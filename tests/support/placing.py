"""A node's checks of its site, made on a recording without the rest of the node."""

from onbody import numpy_kernels
from onbody.locating.signals import Sensed, stretches_of
from onbody_core.locating import SEGMENTS, scores_of
from onbody_core.locating_kernels import SPAN
from onbody_core.placing import HERE, UNSURE, is_walking, new_tally, weigh


def verdicts(recording, locator, here):
    """Each verdict's second and segment, if it never rested and always began believing `here`."""
    tally = new_tally(here)
    for stretch in stretches_of(Sensed(recording)):
        for first, window in stretch.windows(SPAN):
            scores = scores_of(numpy_kernels, locator.layers, window.traits)
            if is_walking(scores) and (found := weigh(tally, scores)) != UNSURE:
                assert tally[HERE] == here
                yield stretch.start_s + (first + SPAN) / 25, SEGMENTS[found]
