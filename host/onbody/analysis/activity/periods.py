"""Make one wearer's activity events from node logs, or from recordings made together."""

import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from onbody.analysis.activity.classify import events_in, unbroken
from onbody.analysis.activity.features import (
    Readings,
    compute_features,
    decode_features,
    together,
    walking_upright,
)
from onbody.analysis.activity.rules import Rules
from onbody.analysis.pipeline.recognise import dated
from onbody.errors import OnbodyError
from onbody.events import Event
from onbody.logs.period import Period
from onbody.recordings.folders import read_each
from onbody.recordings.hints import Hints
from onbody.recordings.reader import read_recording
from onbody.recordings.recording import Input, Recording, name_of
from onbody.recordings.together import recorded_together, starts_s
from onbody.sites import BODY, warn_of_other_site

_log = logging.getLogger("onbody")


def readings_of(group: Sequence[Recording], rules: Rules) -> Readings:
    """Return the features at the rules' sites, all of which `group` must have.

    Seconds count from the start of the earliest recording.
    """
    nodes = {}
    for each, first_s in zip(group, starts_s(group), strict=True):
        if each.site in rules.upright:
            times_s, values = compute_features(
                each, walking_upright(each) or rules.upright_units(each.site)
            )
            nodes[each.site] = first_s + times_s, values
    return together(nodes)


def _period(
    name: str, rules: Rules, readings: Readings, clock: Callable[[float], datetime] | None, of: str
) -> Period:
    seconds = readings.seconds
    if not len(seconds):
        raise OnbodyError(f"{name}: the {' and '.join(rules.upright)} share no whole second.")
    events, spans = events_in(rules, readings, name), list(unbroken(seconds))
    for before, after in zip(spans, spans[1:], strict=False):
        edges = float(seconds[before.stop - 1] + 1), float(seconds[after.start])
        events.append(
            Event(
                source=name, start_s=edges[0], end_s=edges[1], kind="gap", label="missing", value=0
            )
        )
    events.sort(key=lambda event: event.start_s)
    origin = f"{of} of the {' and '.join(rules.upright)}, by the rules in {Path(rules.source).name}"
    duration_s = float(seconds[-1] + 1)
    return Period(name, BODY, duration_s, dated(events, clock), clock, origin, tasks=("activity",))


def periods_of_recordings(inputs: Sequence[Input], rules: Rules, hints: Hints) -> list[Period]:
    """Classify the recordings, and return a period for each group that was made together.

    If no site comes twice, all are one group. Otherwise folders and times decide.
    """
    recordings = list(read_each(inputs, lambda each: read_recording(each, hints), span_files=[]))
    for each in recordings:
        warn_of_other_site(each.source, each.site, hints.site, "Rules go by its own site.")
    sites = [each.site or hints.site for each in recordings]
    recordings = [replace(each, site=site) for each, site in zip(recordings, sites, strict=True)]
    one = len(set(sites)) == len(sites)
    periods, lacking = [], []
    for group in [recordings] if one else recorded_together(recordings):
        if missing := sorted(rules.upright.keys() - {each.site for each in group}):
            lacking.append(
                f"{group[0].source}: {rules.source} needs a recording of the "
                f"{' and '.join(missing)} made with it, which has that `# site:` line"
            )
            continue
        name = os.path.commonprefix([each.source for each in group]).rstrip("/\\_-. ") or "."
        began = min(
            (each.began for each in group if each.began), key=datetime.timestamp, default=None
        )
        clock = _clock_from(began) if began else None
        periods.append(_period(name, rules, readings_of(group, rules), clock, "recordings"))
    if not periods:
        cause = lacking[0] if lacking else f"{name_of(inputs[0])}: this holds only labels"
        raise OnbodyError(f"{cause}.")
    for problem in lacking:
        _log.warning("%s, so it was left out", problem)
    return periods


def _clock_from(began: datetime) -> Callable[[float], datetime]:
    return lambda seconds: began + timedelta(seconds=seconds)


def period_of_logs(path: Path, periods: Sequence[Period], rules: Rules) -> Period:
    """Classify the features that one wearer's nodes logged, matching them by clock time."""
    nodes, dates = {}, []
    for site in rules.upright:
        own = [each for each in periods if each.site == site and each.features]
        if not own:
            raise OnbodyError(
                f"{path}: no node here logged features at the {site}. "
                f"Run `onbody flash --site {site} --rules {rules.source}`."
            )
        times_s, values = [], []
        for period in own:
            if not period.began:
                _log.warning("%s: %s has no clock times, so it was left out", path, period.source)
                continue
            dates.append(period)
            for start_s, seconds, *codes in period.features:
                first_s = (period.time_at(start_s) or period.began).timestamp()
                times_s += [first_s + i for i in range(seconds)]
                values += [codes] * seconds
        if len({each.wearable for each in own}) > 1 and _overlap(times_s):
            raise OnbodyError(
                f"{path}: two nodes were at the {site} at once. Keep each wearer's logs apart."
            )
        nodes[site] = np.array(times_s), decode_features(values)
    readings = together(nodes)
    zero = int(readings.seconds[0]) if len(readings.seconds) else 0
    zones = sorted((p.began.timestamp(), i) for i, p in enumerate(dates) if p.began)

    def clock(seconds: float) -> datetime:
        """Return the date and time, in the zone that a node had then."""
        began_s, i = max((each for each in zones if each[0] <= zero + seconds), default=zones[0])
        there = dates[i].time_at(zero + seconds - began_s)
        return datetime.fromtimestamp(zero + seconds, there.tzinfo if there else None)

    readings = replace(readings, seconds=readings.seconds - zero)
    return _period(path.resolve().name, rules, readings, clock, "the logs")


def _overlap(times_s: list[float]) -> bool:
    return len(np.unique(np.rint(times_s))) < 0.99 * len(times_s)
