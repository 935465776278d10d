"""Give every moment of a wear one label, from its events, its minutes and any diary."""

import logging
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from onbody.analysis.summary import diary
from onbody.analysis.summary.bed import BedFinder
from onbody.analysis.summary.local_time import around_midnights, seconds_at
from onbody.analysis.summary.nonwear import find_idle, find_nonwear
from onbody.analysis.summary.settings import DaySettings
from onbody.analysis.summary.spans import Span, covered, merged, overlap_s, without
from onbody.analysis.summary.wear import Wear
from onbody.arrays import runs
from onbody.events import CYCLE
from onbody.sites import family
from onbody_core.log_format import STANDARD_LABELS as GAITS

MISSING, NONWEAR, IN_BED, SEDENTARY = "missing", "nonwear", "in_bed", "sedentary"
STANDING, MOVING, UNKNOWN = "standing", "moving", "unknown"
# Hildebrand and colleagues (2017) put the ENMO of light activity at the wrist from here on.
SEDENTARY_MG = 45
_SLEEPING_H = -3, 9  # When a long stillness may be sleep.
_log = logging.getLogger("onbody")


class Timeline:
    """Labels a wear. `wear` is that wear less what a diary says was not the wearer's.

    `nights` has each night from going to bed to rising. `unsensed` is the time with samples but no
    minutes, which older firmware logged; `idle` is the part of it that was sleep or non-wear.
    """

    def __init__(self, wear: Wear, settings: DaySettings) -> None:
        said = _diary_spans(wear, settings.diary)
        self.wear = wear = _without(wear, said[diary.NONWEAR])
        self.missing = merged(wear.gaps_s + wear.between_s)
        self.unsensed = [
            span
            for period, span in zip(wear.periods, wear.spans_s, strict=True)
            if not period.minutes and span[1] - span[0] > 60
        ]
        self.idle = (
            without(find_idle(wear), without(wear.spans_s, self.unsensed)) if self.unsensed else []
        )
        self.idle = without(self.idle, said[diary.WORN] + said[diary.IN_BED])
        sleeping = around_midnights(wear, *_SLEEPING_H) if wear.began else None
        nonwear = find_nonwear(wear, 60 * settings.nonwear_min, sleeping)
        nonwear = without(nonwear, said[diary.WORN] + said[diary.IN_BED])
        self.nonwear = merged(nonwear + said[diary.NONWEAR])
        in_bed, self.nights = self._nights(said[diary.IN_BED])
        self._paint(in_bed)

    def _nights(self, said: list[Span]) -> tuple[list[Span], list[Span]]:
        """Return the spans in bed, and the nights. A diary's night replaces the one found."""
        finder = BedFinder(self.wear, self.missing + self.nonwear + self.unsensed)
        windows = finder.windows()

        def window_of(span: Span) -> Span:
            return max(windows, key=lambda window: overlap_s(window, span), default=span)

        nights = [span for span in said if span[1] - span[0] >= 3 * 3600]  # The rest are naps.
        replaced = {window_of(span) for span in nights}
        found = [
            night
            for night in (finder.nights() if self.wear.minutes else ())
            if window_of((night[0][0], night[-1][1])) not in replaced
        ]
        nights += [(night[0][0], night[-1][1]) for night in found]
        return said + [span for night in found for span in night], merged(nights, 3600)

    def _paint(self, in_bed: list[Span]) -> None:
        wear, minutes = self.wear, self.wear.minutes
        calm = [minutes.span_of(*run) for run in minutes.runs_of(minutes.enmo_mg < SEDENTARY_MG)]
        if "transfers" in wear.tasks:
            calm = []
        site = family(wear.periods[0].site or "")
        layers = [  # The first that covers a moment labels it.
            (MISSING, self.missing),
            (NONWEAR, self.nonwear),
            *((name, [(b.start_s, b.end_s) for b in wear.bouts_of(name)]) for name in GAITS),
            (CYCLE, [(ride.start_s, ride.end_s) for ride in wear.rides]),
            (MOVING, [(each.start_s, each.end_s) for each in wear.sets]),
            (IN_BED, in_bed),
            (UNKNOWN, self.idle + wear.postures("unknown")),
            (SEDENTARY, wear.postures("sitting", "lying")),
            (STANDING, wear.postures("upright")),
            (SEDENTARY if site == "wrist" else UNKNOWN, calm),
            (UNKNOWN, [] if "transfers" in wear.tasks else self.unsensed),
            (MOVING, [(0.0, wear.spans_s[-1][1])]),
        ]
        edges = np.array([span for _, spans in layers for span in spans], float)
        self._edges_s = np.unique(edges.round(2).clip(0, round(wear.spans_s[-1][1], 2)))
        middles_s = (self._edges_s[:-1] + self._edges_s[1:]) / 2
        self._labels = np.full(len(middles_s), UNKNOWN, "U11")
        for label, spans in reversed(layers):
            self._labels[covered(spans, middles_s)] = label

    def spans(self, *labels: str) -> list[Span]:
        """Return the spans that have any of those labels, in order."""
        found = self._edges_s[runs(np.isin(self._labels, labels))]
        return [(start_s, end_s) for start_s, end_s in found.tolist()]

    def labelled(self) -> list[tuple[float, float, str]]:
        """Return every span with its label, in order and with no holes."""
        labels = np.unique(self._labels).tolist()
        return sorted((*span, label) for label in labels for span in self.spans(label))


def label_time(wear: Wear, settings: DaySettings) -> list[tuple[float, float, str]]:
    """Return the start, end and label of each span of a wear, with no holes."""
    return Timeline(wear, settings).labelled()


def _diary_spans(wear: Wear, given: diary.Diary | None) -> dict[str, list[Span]]:
    spans: dict[str, list[Span]] = {diary.IN_BED: [], diary.NONWEAR: [], diary.WORN: []}
    if not (given and given.entries):
        return spans
    for entry in given.entries if wear.began else ():
        span = seconds_at(wear, entry.start), seconds_at(wear, entry.end)
        spans[entry.label] += [span] * (overlap_s(span, (0, wear.spans_s[-1][1])) > 0)
    if not any(spans.values()):
        why = "none of its times falls in this wear" if wear.began else "the time of day is unknown"
        _log.warning("%s: the diary is not used, as %s", wear.name, why)
    return spans


def _without(wear: Wear, off: list[Span]) -> Wear:
    """Drop the bouts and transfers of a sensor that was off the body, as when carried in a bag."""

    def worn(each: Iterable[float]) -> list[bool]:
        return list((~covered(off, np.fromiter(each, float))).tolist())

    if not off:
        return wear
    kept = {
        name: [b for b, keep in zip(bouts, worn(b.start_s for b in bouts), strict=True) if keep]
        for name, bouts in (("bouts", wear.bouts), ("rides", wear.rides))
    }
    pairs = zip(wear.others, worn(event.start_s for event in wear.others), strict=True)
    others = [event for event, keep in pairs if keep or event.kind != "transition"]
    return replace(wear, bouts=kept["bouts"], rides=kept["rides"], others=others)
