"""Work with spans of time: join them, cut them, and total what is spread over them."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from onbody.arrays import Floats
from onbody.events import Event

Span = tuple[float, float]


class CumulativeAmount:
    """Accumulates amounts that are spread evenly over spans. By default they are the durations."""

    def __init__(self, spans: Sequence[Span], amounts: Sequence[float] | None = None) -> None:
        edges = np.array(spans, float).reshape(-1, 2)
        order = np.argsort(edges[:, 0], kind="stable")
        self._at_s = np.maximum.accumulate(np.r_[-1e12, edges[order].ravel()])
        sizes = np.diff(self._at_s)[1::2] if amounts is None else np.array(amounts, float)[order]
        self._totals = np.repeat(np.r_[0, np.cumsum(sizes)], 2)[:-1]

    def until(self, times_s: Floats | Span) -> Floats:
        """Return the running total at each time."""
        return np.array(np.interp(times_s, self._at_s, self._totals))

    def between(self, edges_s: Floats) -> Floats:
        """Return the total between each two edges."""
        return np.diff(self.until(edges_s))

    def within(self, span: Span) -> float:
        """Return the total in one span."""
        return float(np.diff(self.until(span))[0])


def spans_of(events: Iterable[Event]) -> list[Span]:
    """Return each event's span."""
    return [(event.start_s, event.end_s) for event in events]


def overlap_s(a: Span, b: Span) -> float:
    """Return how long two spans share."""
    return max(min(a[1], b[1]) - max(a[0], b[0]), 0)


def merged(spans: Iterable[Span], within_s: float = 0) -> list[Span]:
    """Join the spans that overlap, or are at most that far apart, in order."""
    joined: list[Span] = []
    for start_s, end_s in sorted(spans):
        if joined and start_s - joined[-1][1] <= within_s:
            joined[-1] = joined[-1][0], max(end_s, joined[-1][1])
        else:
            joined.append((start_s, end_s))
    return joined


def covered(spans: Iterable[Span], times_s: Floats) -> NDArray[np.bool_]:
    """Return whether each time lies in one of the spans."""
    edges = np.array(merged(spans), float).ravel()
    return np.asarray(np.searchsorted(edges, times_s, "right") % 2 == 1)


def without(spans: Iterable[Span], holes: Iterable[Span]) -> list[Span]:
    """Return what is left of the spans outside the holes, in order."""
    spans, holes = list(spans), list(holes)
    edges = np.unique(np.array([*spans, *holes], float))
    kept = covered(spans, edges[:-1]) & ~covered(holes, edges[:-1])
    return merged(zip(edges[:-1][kept].tolist(), edges[1:][kept].tolist(), strict=True))
