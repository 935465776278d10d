"""Putting the report together: one HTML file that needs nothing else."""

from datetime import timedelta
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from onbody import __version__
from onbody.balance.margins import Balance
from onbody.events import Period
from onbody.files import check_output, write_whole
from onbody.report import body, charts, day_charts, days, footwork, summary
from onbody.walking.gait import Gait, analyse

_DAYS_FROM_S = 18 * 3600
_MOST_TRACES = 40


def _duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 6000:
        return f"{minutes / 60:,.0f} h"
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02d} min"
    return f"{minutes} min {rest:02d} s" if minutes else f"{rest} s"


def _moment(wear: summary.Wear, seconds: float) -> str:
    if not (wear.began and (time := wear.time_at(seconds))):
        return str(timedelta(seconds=round(seconds)))
    style = "%H:%M:%S" if wear.spans_s[-1][1] < 86400 else "%d %b %H:%M:%S"
    return f"{time:{style}}"


def _site_in_words(site: str | None) -> str:
    part, _, side = (site or "an unknown site").partition("_")
    return f"{side} {part}" if side in ("left", "right") else f"{part} {side}".strip()


def _listed(bouts: list[summary.Bout], most: int = 200) -> list[summary.Bout]:
    longest = sorted(bouts, key=lambda bout: -bout.strides)[:most]
    return sorted(longest, key=lambda bout: bout.start_s)


def write_report(
    path: Path,
    periods: list[Period],
    notice: str = "",
    gaits: dict[str, Gait] | None = None,
    balances: list[Balance] | None = None,
) -> None:
    """`gaits` has the analysis of each period with shoes, by its source, if it is already made."""
    check_output(path, b"<!doctype html>", "a report")
    gaits = gaits or {period.source: analyse(period.shoes) for period in periods if period.shoes}
    environment = Environment(
        loader=PackageLoader("onbody.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(duration=_duration, site=_site_in_words, name=summary.name_of)
    page = environment.get_template("page.html").render(
        wears=summary.wears_in(periods),
        notice=notice,
        version=__version__,
        charts=charts,
        day_charts=day_charts,
        daily=days,
        days_of=lambda wear: days.days_of(wear) if wear.spans_s[-1][1] > _DAYS_FROM_S else [],
        body=body,
        footwork=footwork,
        gaits_of=lambda wear: {p.source: gaits[p.source] for p in wear.periods if p.shoes},
        balances=balances or [],
        most_traces=_MOST_TRACES,
        cadence_of=summary.cadence_of,
        rhythm=summary.rhythm,
        repetition_s=summary.repetition_s,
        least_strides=summary.MIN_STRIDES_FOR_SPREAD,
        unusual_percent=summary.UNUSUAL_PERCENT,
        moment=_moment,
        listed=_listed,
    )
    write_whole(path, page.encode(errors="backslashreplace"))
