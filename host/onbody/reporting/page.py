"""Assemble the movement report from periods of wear."""

from datetime import timedelta
from pathlib import Path

from onbody.analysis.balance.margins import Balance
from onbody.analysis.gait.analyse import Gait, analyse
from onbody.analysis.summary import body, days
from onbody.analysis.summary import wear as summary
from onbody.analysis.summary.nonwear import IDLE_S
from onbody.analysis.summary.settings import DaySettings
from onbody.analysis.summary.time_use import TimeUse
from onbody.logs.period import Period
from onbody.reporting import charts, day_charts, gait_charts
from onbody.reporting.frame import write_page

_DAYS_FROM_S = 18 * 3600
_MAX_TRACES = 40


def _moment(wear: summary.Wear, seconds: float) -> str:
    if not (wear.began and (time := wear.time_at(seconds))):
        return str(timedelta(seconds=round(seconds)))
    style = "%H:%M:%S" if wear.spans_s[-1][1] < 86400 else "%d %b %H:%M:%S"
    return f"{time:{style}}"


def _listed(bouts: list[summary.Bout], most: int = 200) -> list[summary.Bout]:
    longest = sorted(bouts, key=lambda bout: -bout.strides)[:most]
    return sorted(longest, key=lambda bout: bout.start_s)


def _days(wear: summary.Wear, settings: DaySettings) -> tuple[TimeUse | None, list[days.Day]]:
    if wear.spans_s[-1][1] <= _DAYS_FROM_S or "activity" in wear.tasks:
        return None, []
    time_use = TimeUse(wear, settings)
    return time_use, days.summarise(time_use, settings)


def write_report(
    path: Path,
    periods: list[Period],
    notice: str = "",
    gaits: dict[str, Gait] | None = None,
    balances: list[Balance] | None = None,
    settings: DaySettings | None = None,
    clinic: dict[str, object] | None = None,
) -> None:
    """Write the page. `gaits` may give the analysis of each period with shoes, by its source.

    `clinic` is from `clinic_context`, if the page is to end with clinic tests.
    """
    chosen = settings or DaySettings()
    gaits = gaits or {period.source: analyse(period.shoes) for period in periods if period.shoes}
    write_page(
        path,
        "page.html",
        "Movement report",
        wears=summary.wears_in(periods),
        notice=notice,
        charts=charts,
        day_charts=day_charts,
        daily=days,
        days_of=lambda wear: _days(wear, chosen),
        settings=chosen,
        idle_h=IDLE_S // 3600,
        clinic=clinic,
        body=body,
        footwork=gait_charts,
        gaits_of=lambda wear: {p.source: gaits[p.source] for p in wear.periods if p.shoes},
        balances=balances or [],
        most_traces=_MAX_TRACES,
        cadence_of=summary.cadence_of,
        speed_of=summary.speed_of,
        rhythm=summary.rhythm,
        repetition_s=summary.repetition_s,
        least_strides=summary.MIN_STRIDES_FOR_SPREAD,
        unusual_percent=summary.UNUSUAL_PERCENT,
        moment=_moment,
        listed=_listed,
    )
