"""Build the tables of `export --daily` and `export --periods`."""

import logging

from onbody.analysis.summary.days import Day, days_of
from onbody.analysis.summary.settings import DaySettings
from onbody.analysis.summary.timeline import label_time
from onbody.analysis.summary.wear import Wear, wears_in
from onbody.logs.period import Period
from onbody.table import Cell

# Released columns keep their names and order. New ones go at the end.
COLUMNS = {
    "source": "The node or recording",
    "site": "Where the sensor was worn",
    "day": "The day's number, from 1",
    "date": "The local date on which the day starts",
    "recorded_min": "Minutes with samples from a working sensor",
    "worn_min": "Recorded minutes, less non-wear. It includes time in bed",
    "steps": "Twice the strides of any gait",
    "steps_up": "Steps up stairs, at the shin and thigh",
    "steps_down": "Steps down stairs, at the shin and thigh",
    "moving_min": "Minutes in bouts of gait, so without cycling",
    "bouts_under_10s": "Bouts of gait under 10 s",
    "bouts_10_to_30s": "Bouts of gait from 10 to 30 s",
    "bouts_30_to_60s": "Bouts of gait from 30 to 60 s",
    "bouts_over_60s": "Bouts of gait of 60 s or more",
    "cadence": "Steps a minute in level walking, from the median stride",
    "sitting_min": "Minutes sitting or lying while worn, in bed too",
    "transfers": "Rises from and descents into a seat",
    "falls": "Fall alarms",
    "gaps": "Times that samples went missing",
    "missing_min": "Minutes lost to gaps, sensor faults, a full node, and time between boots",
    "valid": "1 if the day has enough wear time out of bed, or else 0",
    "in_bed_min": "Minutes in bed",
    "sedentary_min": "Minutes sitting or lying out of bed. At the wrist, minutes under 45 mg",
    "standing_min": "Minutes upright outside gait. On the trunk, it includes much upright sitting",
    "cycling_min": "Minutes cycling, at the thigh",
    "running_min": "Minutes running",
    "mvpa_min": "Minutes of moderate to vigorous activity: ENMO from 100 mg at the wrist or 69 mg "
    "on the trunk; on a leg, gait from 100 steps a minute, climbing, running and cycling",
    "enmo_mg": "Mean ENMO over the worn minutes, in mg",
    "walking_speed_mps": "Distance over time in level walks, at the trunk and shin, in m/s",
    "nonwear_min": "Minutes with the sensor off the body",
    "sedentary_bouts": "Sedentary bouts that start in the day",
    "sedentary_breaks": "Sedentary bouts that end in getting up",
    "sedentary_over_30_min": "Minutes in sedentary bouts of 30 minutes or more",
    "peak_cadence": "Steps in the day's busiest minute",
    "peak_30_cadence": "Mean steps in its 30 busiest minutes, which need not be consecutive",
    "unknown_min": "Worn minutes out of bed whose posture is unknown",
    "start": "The local time at which the row's span starts",
    "end": "The local time at which it ends",
    "part": "The named part of the day, if days are cut into parts",
}
_log = logging.getLogger("onbody")


def _minutes(seconds: float | None) -> float | None:
    return None if seconds is None else round(seconds / 60, 1)


def _rounded(value: float | None, decimals: int = 1) -> float | None:
    return value and round(value, decimals)


def _time(wear: Wear, seconds: float) -> str | None:
    moment = wear.time_at(seconds + 0.5) if wear.began else None
    return moment.isoformat(timespec="seconds") if moment else None


def _row(wear: Wear, day: Day) -> list[Cell]:
    return [
        *(wear.name, wear.periods[0].site, day.number, day.date.isoformat() if day.date else None),
        *(_minutes(day.recorded_s), _minutes(day.worn_s)),
        *(day.steps, day.steps_up, day.steps_down, _minutes(day.moving_s), *day.bouts),
        *(_rounded(day.cadence), _minutes(day.sitting_s), day.transfers, day.falls, day.gaps),
        *(_minutes(day.missing_s), int(day.full)),
        *map(_minutes, (day.in_bed_s, day.sedentary_s, day.standing_s, day.cycling_s)),
        *(_minutes(day.running_s), _minutes(day.mvpa_s), _rounded(day.enmo_mg)),
        *(_rounded(day.speed_mps, 2), _minutes(day.nonwear_s)),
        *(day.sedentary_bouts, day.sedentary_breaks, _minutes(day.long_sedentary_s)),
        *(_rounded(day.peak_cadence), _rounded(day.peak_30_cadence), _minutes(day.unknown_s)),
        *(_time(wear, day.start_s), _time(wear, day.end_s), day.part),
    ]


def _warn_of_no_minutes(wear: Wear) -> None:
    if any(not p.minutes and p.duration_s - p.start_s > 3600 for p in wear.periods):
        _log.warning(
            "%s: older firmware logged this, with no minutes. So time in bed, sedentary time and "
            "ENMO are unknown, and wear time is estimated from events and leaves out most sleep",
            wear.name,
        )


def days_table(
    periods: list[Period], settings: DaySettings | None = None
) -> tuple[list[str], list[list[Cell]]]:
    """Return the columns and rows of `export --daily`. `part` is there only with `parts`."""
    columns, rows = list(COLUMNS)[: None if settings and settings.parts else -1], []
    for wear in wears_in(periods):
        _warn_of_no_minutes(wear)
        for day in days_of(wear, settings):
            if day.much_unknown and day.sitting_s is not None:
                _log.warning(
                    "%s, %s: sitting_min leaves out %s minutes whose posture is unknown",
                    *(wear.name, day.name, _minutes(day.unknown_s)),
                )
            if day.sensed and day.in_bed_s is None:
                _log.warning(
                    "%s, %s: no night was found, so time in bed and sedentary time are unknown. "
                    "A diary can give them",
                    *(wear.name, day.name),
                )
            rows.append(_row(wear, day)[: len(columns)])
    return columns, rows


def periods_table(
    periods: list[Period], settings: DaySettings
) -> tuple[list[str], list[list[Cell]]]:
    """Return the columns and rows of `export --periods`, with `time` where any clock is known."""
    wears, rows = wears_in(periods), []
    columns = ["source", "start_s", "end_s", "label", "time"][: 4 + any(w.began for w in wears)]
    for wear in wears:
        _warn_of_no_minutes(wear)
        for start_s, end_s, label in label_time(wear, settings):
            row: list[Cell] = [wear.name, start_s, end_s, label, _time(wear, start_s)]
            rows.append(row[: len(columns)])
    return columns, rows
