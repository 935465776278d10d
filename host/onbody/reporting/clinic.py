"""Write the report of clinic tests: each person's visits, then each test over its signal."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from onbody.analysis.clinic.agility import Leg
from onbody.analysis.clinic.io import ClinicSensor
from onbody.analysis.clinic.tug import Tug
from onbody.reporting import clinic_charts
from onbody.reporting.frame import write_page

_MAX_DRAWN = 12  # For each person and kind of test, the latest.
# Words, the field, and its style.
_TOTAL = (
    ("Total, s", "duration_s", "{:.1f}"),
    ("Steps", "steps", "{}"),
    ("Cadence, /min", "cadence_spm", "{:.0f}"),
    ("Step-time spread, %", "step_spread_pct", "{:.0f}"),
    ("Peak turn, °/s", "turn_peak_dps", "{:.0f}"),
    ("Trunk lean, °", "lean_deg", "{:.0f}"),
    ("Arm swing, °", "arm_swing_deg", "{:.0f}"),
    ("Arms L − R, %", "arm_difference_pct", "{:+.0f}"),
    ("Stride, m", "stride_length_m", "{:.2f}"),
)
_LEG = (
    ("Repetitions", "repetitions", "{}"),
    ("Amplitude, °", "amplitude_deg", "{:.1f}"),
    ("Speed, °/s", "speed_dps", "{:.0f}"),
    ("Pause, s", "pause_s", "{:.2f}"),
    ("Rate, /s", "rate_hz", "{:.2f}"),
    ("Rhythm spread, %", "rhythm_spread_pct", "{:.0f}"),
    ("Amplitude decline, %", "amplitude_decline_pct", "{:.0f}"),
    ("Hesitations", "hesitations", "{}"),
    ("Freezes", "freezes", "{}"),
    ("Amplitude L − R, %", "amplitude_difference_pct", "{:+.0f}"),
    ("Speed L − R, %", "speed_difference_pct", "{:+.0f}"),
)


@dataclass
class Person:
    subject: str | None
    tugs: list[Tug] = field(default_factory=list)
    legs: list[Leg] = field(default_factory=list)


def _name(sensor: ClinicSensor) -> str:
    """Return the file's name, with its folder if that is what tells one visit from another."""
    several = len(sensor.together) > 1 or sensor.path.name.startswith(f"{sensor.site}.")
    return f"{sensor.path.resolve().parent.name}/" * several + sensor.path.name


def _visit(sensor: ClinicSensor) -> str:
    """Name a visit by its day or, with no date, by the recordings that were made together."""
    began = sensor.recording.began
    return f"{began:%d %b %Y}" if began else _name(sensor.together[0]).partition("/")[0]


def _in_order(result: Tug | Leg) -> tuple[bool, float]:
    return result.sensor.began_s is None, result.sensor.began_s or 0


def _used(
    measures: Sequence[tuple[str, str, str]], rows: list[object]
) -> list[tuple[str, str, str]]:
    return [each for each in measures if any(getattr(row, each[1]) is not None for row in rows)]


def clinic_context(tugs: Sequence[Tug], legs: Sequence[Leg]) -> dict[str, object]:
    """Return what clinic_sections.html needs, as its `clinic`: a section for each subject."""
    people: dict[str | None, Person] = {}
    for tug in sorted(tugs, key=_in_order):
        subject = tug.sensor.recording.subject
        people.setdefault(subject, Person(subject)).tugs.append(tug)
    for leg in sorted(legs, key=_in_order):
        subject = leg.sensor.recording.subject
        people.setdefault(subject, Person(subject)).legs.append(leg)
    return {
        "people": people.values(),
        "charts": clinic_charts,
        "name_of": _name,
        "visit_of": _visit,
        "used": _used,
        "total_measures": _TOTAL,
        "leg_measures": _LEG,
        "most_drawn": _MAX_DRAWN,
    }


def write_clinic_report(path: Path, tugs: Sequence[Tug], legs: Sequence[Leg]) -> None:
    """Write a page of tests alone."""
    write_page(path, "clinic.html", "Clinic tests", clinic=clinic_context(tugs, legs))
