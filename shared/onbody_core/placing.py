"""A node's mind on where it is worn, made up one window at a time."""

from onbody_core.compat import const, ptr16
from onbody_core.locating import MOST_COST

NOWHERE = const(-1)
UNSURE = const(-2)
# A tally is a list: each segment's summed cost, then these.
WINDOWS = const(6)
HERE = const(7)  # The segment that it believes in, or NOWHERE.
PERCENT = const(8)  # The probability of its last verdict.
_LOWER_BACK = const(3)
_CHEST = const(4)
_MOST_WINDOWS = const(8)


def new_tally(here: int) -> "list[int]":
    return [0, 0, 0, 0, 0, 0, 0, here, 0]


def is_walking(scores: ptr16) -> bool:
    return max(scores[:6]) > scores[6]


def _share(odds: "list[int]", segment: int) -> int:
    """In percent. One model serves the whole trunk, so it counts as one place."""
    trunk = _LOWER_BACK <= segment <= _CHEST
    return 100 * (odds[_LOWER_BACK] + odds[_CHEST] if trunk else odds[segment]) // sum(odds)


def weigh(tally: "list[int]", scores: ptr16) -> int:
    """Add a window of walking. Returns the segment once that is settled, and else UNSURE.

    One window confirms what it believes. It takes two to find a place, and four to change it.
    """
    top = max(scores[:6])
    for i in range(6):
        tally[i] += min(top - scores[i], MOST_COST)
    tally[WINDOWS] += 1
    windows, here, least = tally[WINDOWS], tally[HERE], min(tally[:6])
    # As on the host, the mean cost counts one and a half times. So the odds halve in 30.
    costs = [(cost - least) // windows for cost in tally[:6]]
    odds = [(60 - cost % 30) * 1024 >> cost // 30 for cost in costs]
    best = costs.index(0)
    tally[PERCENT] = percent = _share(odds, best)
    if here == NOWHERE:
        found = best if windows >= 2 and percent >= (80 if windows < 5 else 50) else UNSURE
    elif _share(odds, here) >= 50:
        found = here
    elif windows >= 4 and percent >= 90 and _share(odds, here) < 2:
        found = best
    else:
        found = UNSURE
    if found != UNSURE or windows == _MOST_WINDOWS:
        for i in range(HERE):
            tally[i] = 0
        return here if found == UNSURE and here != NOWHERE else found
    return UNSURE
