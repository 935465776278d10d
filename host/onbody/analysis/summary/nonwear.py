"""Find when a sensor was not worn, from the stillness of its signal.

It follows van Hees and colleagues (2011), who take an hour with almost no range for non-wear. That
also fits deep sleep and a noiseless sensor, so here a still hour is worn if it has signs of life,
or is one of a night's several stillnesses with only a turn or a short walk between them.
"""

from itertools import pairwise

import numpy as np

from onbody.analysis.summary.spans import CumulativeAmount, Span, merged, overlap_s, spans_of
from onbody.analysis.summary.wear import Wear
from onbody.events import Event
from onbody_core.minutes import INERT, SWAYS

IDLE_S = 3 * 3600  # In a log with no minutes, no event for this long is taken for non-wear.
NIGHT_WALK_S = 5 * 60  # With more gait between two rests, the wearer had got up.
_ALIVE_SHARE = 0.25  # Of a still run's minutes that sway.
_LONGEST_STILL_S = 5 * 3600  # Nobody lies longer than this with no movement at all.
_NEIGHBOUR_S = 10 * 60  # The least length of the next stillness,
_RESTLESS_S = 30 * 60  # and the most time until it.
_HANDLED_S = 10 * 60  # So brief a movement between two times off the body is no wear.


def find_nonwear(wear: Wear, least_s: float, nights: list[Span] | None) -> list[Span]:
    """Return the spans of non-wear that last `least_s` or more. `nights` is None with no clock."""
    minutes, gait = wear.minutes, CumulativeAmount(wear.gait_s)
    runs = minutes.runs_of(np.isin(minutes.state, (SWAYS, INERT)))
    runs = runs[60 * (runs[:, 1] - runs[:, 0]) >= min(_NEIGHBOUR_S, least_s)]
    spans = [minutes.span_of(*run) for run in runs]
    turned = [
        b[0] - a[1] <= _RESTLESS_S and gait.within((a[1], b[0])) <= NIGHT_WALK_S
        for a, b in pairwise(spans)
    ]
    found = []
    for i, ((first, last), span) in enumerate(zip(runs, spans, strict=True)):
        alive = np.mean(minutes.state[first:last] == SWAYS) >= _ALIVE_SHARE
        at_night = nights is None or any(overlap_s(span, night) for night in nights)
        asleep = at_night and any(turned[max(i - 1, 0) : i + 1])
        length_s = span[1] - span[0]
        if length_s >= least_s and (
            length_s > _LONGEST_STILL_S * (1 + alive) or not (alive or asleep)
        ):
            found.append(span)
    handled = [(a[1], b[0]) for a, b in pairwise(found) if b[0] - a[1] <= _HANDLED_S]
    return merged(found + [span for span in handled if not gait.within(span)])


def _moved_between(before: Event, after: Event) -> bool:
    """Say whether the wearer moved from one posture event to the next.

    A long, still rest is logged in pieces that touch and are alike. An unknown one is not split.
    """
    pause_s = after.start_s - before.end_s
    differ = (before.label, before.value) != (after.label, after.value)
    return pause_s > 1 or (pause_s == 0 and (differ or after.label == "unknown"))


def find_idle(wear: Wear) -> list[Span]:
    """Return the spans of IDLE_S or more with no event of movement: asleep, or off the body."""
    rests = [event for event in wear.others if event.kind == "posture"]
    moved = [(b.start_s, b.end_s) for b in wear.bouts + wear.sets + wear.rides]
    moved += spans_of(e for e in wear.others if e.kind in ("transition", "fall", "range"))
    for before, rest in pairwise([None, *rests, None]):
        if not (before and rest) or _moved_between(before, rest):
            moved += [(before.end_s, before.end_s)] if before else []
            moved += [(rest.start_s, rest.start_s)] if rest else []
    idle, since_s, end_s = [], 0.0, wear.spans_s[-1][1]
    for first_s, last_s in [*sorted(moved), (end_s, end_s)]:
        if first_s - since_s >= IDLE_S:
            idle.append((since_s, first_s))
        since_s = max(since_s, last_s)
    return idle
