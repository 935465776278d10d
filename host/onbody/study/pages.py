"""Work out what a study's pages say: wear quality, and each participant's change from baseline."""

from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean

from onbody.reporting.study import Comparison, Exercise, Person, Quality, VisitView
from onbody.sites import in_words
from onbody.study.measure import Row
from onbody.study.settings import Settings
from onbody.study.visits import Visit, by_site, exercise_days, mean_of, valid_days

_MUCH_MISSING_MIN = 120


@dataclass(frozen=True)
class _Measure:
    words: str
    name: str
    style: str = ",.0f"


_DAILY = (
    _Measure("Steps", "steps"),
    _Measure("MVPA, min", "mvpa_min"),
    _Measure("Standing, min", "standing_min"),
    _Measure("Sedentary, min", "sedentary_min"),
    _Measure("In bed, min", "in_bed_min"),
    _Measure("Transfers", "transfers"),
    _Measure("Cadence, /min", "cadence"),
    _Measure("Walking speed, m/s", "walking_speed_mps", ".2f"),
    _Measure("ENMO, mg", "enmo_mg", ".1f"),
    _Measure("Worn, min", "worn_min"),
)
_TESTS = {
    "tug": (
        _Measure("Total, s", "duration_s", ".1f"),
        _Measure("Steps", "steps", ".1f"),
        _Measure("Cadence, /min", "cadence_spm"),
        _Measure("Peak turn, °/s", "turn_peak_dps"),
        _Measure("Trunk lean, °", "lean_deg"),
        _Measure("Arm swing, °", "arm_swing_deg"),
        _Measure("Stride, m", "stride_length_m", ".2f"),
    ),
    "agility": (
        _Measure("Repetitions", "repetitions", ".1f"),
        _Measure("Amplitude, °", "amplitude_deg", ".1f"),
        _Measure("Speed, °/s", "speed_dps"),
        _Measure("Rate, /s", "rate_hz", ".2f"),
        _Measure("Amplitude decline, %", "amplitude_decline_pct"),
        _Measure("Hesitations", "hesitations", ".1f"),
        _Measure("Freezes", "freezes", ".1f"),
    ),
}
_TEST_TITLES = {"tug": "Timed Up and Go", "agility": "Leg agility"}


def person_of(participant: str, visits: list[Visit], settings: Settings) -> Person:
    """Return all that the pages show of one participant."""
    views = [
        VisitView(
            visit.name,
            visit.first_date,
            _qualities(visit, settings),
            by_site(visit.days),
            _exercises(visit),
            len(visit.tests),
            visit.failures + visit.warnings + _test_notes(visit),
        )
        for visit in visits
    ]
    return Person(participant, views, _daily_changes(visits, settings), _test_changes(visits))


def _test_notes(visit: Visit) -> list[str]:
    return [f"{t['source']}, test {t['trial']}: {t['note']}" for t in visit.tests if t["note"]]


def _qualities(visit: Visit, settings: Settings) -> list[Quality]:
    sites, worn = by_site(visit.days), [e for e in visit.results if not e.series.is_clinic]
    for each in worn:
        if not each.measured.days:
            sites.setdefault(each.series.site, [])
    found = []
    for site, days in sites.items():
        own = [each for each in worn if each.series.site == site]
        out = [w for each in own for w in each.series.wears if w.last is None]
        valid = valid_days(days)
        state, reason = "enough", ""
        if any(each.failure for each in own):
            state, reason = "failed", "A file could not be read"
        elif out:
            state, reason = "out", f"Node {out[0].node}, since {(out[0].issued or '?')[:10]}"
        elif len(valid) < settings.valid_days:
            state, reason = "again", _why_few(days, settings)
        found.append(Quality(site, days, len(valid), mean_of(valid, "worn_min"), state, reason))
    return found


def _why_few(days: list[Row], settings: Settings) -> str:
    """Name the likeliest cause of too few valid days."""
    invalid = [day for day in days if not day["valid"]]
    off_min = sum(d["recorded_min"] - d["worn_min"] for d in invalid if d["worn_min"] is not None)
    missing_min = sum(day["missing_min"] or 0 for day in days)
    if missing_min > max(off_min, _MUCH_MISSING_MIN):
        return f"Nothing was recorded for {missing_min / 60:.0f} h. Check the battery"
    if off_min > _MUCH_MISSING_MIN and len(days) >= settings.valid_days:
        return f"Not worn for {off_min / 60:.0f} h of the days that are not valid"
    return f"Only {sum(day['recorded_min'] for day in days) / 60:.1f} h were recorded"


def _compared(
    title: str, measures: tuple[_Measure, ...], columns: list[tuple[str, str, list[Row]]]
) -> Comparison:
    """Set each visit's means beside the first's. A column is a visit, a remark and its rows."""
    lines = []
    for each in measures:
        means = [mean_of(rows, each.name) for _, _, rows in columns]
        if any(mean is not None for mean in means):
            lines.append((each.words, each.style, means))
    return Comparison(title, [(name, remark) for name, remark, _ in columns], lines)


def _daily_changes(visits: list[Visit], settings: Settings) -> list[Comparison]:
    columns = defaultdict(list)
    for visit in visits:
        for site, days in by_site(visit.days).items():
            valid = valid_days(days)
            remark = _count(len(valid), "valid day") + ", too few" * (
                len(valid) < settings.valid_days
            )
            columns[site].append((visit.name, remark, valid))
    found = (_compared(in_words(site).capitalize(), _DAILY, own) for site, own in columns.items())
    return [each for each in found if each.lines]


def _test_changes(visits: list[Visit]) -> list[Comparison]:
    columns = defaultdict(list)
    for visit in visits:
        trials = defaultdict(list)
        for test in visit.tests:
            trials[test["test"], test["site"]].append(test["measures"])
        for key, own in trials.items():
            columns[key].append((visit.name, _count(len(own), "trial"), own))
    return [
        _compared(f"{_TEST_TITLES[test]}, {in_words(site)}", _TESTS[test], own)
        for (test, site), own in columns.items()
    ]


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _exercises(visit: Visit) -> list[Exercise]:
    plans, groups = {each.exercise: each for each in visit.prescriptions}, defaultdict(list)
    for row in exercise_days(visit):
        groups[row["exercise"], row["site"]].append(row)
    groups |= {(name, None): [] for name in plans if not any(key[0] == name for key in groups)}
    found = []
    for (name, site), days in groups.items():
        plan, words = plans.get(name), "Not prescribed"
        if plan:
            often = (
                "every day"
                if plan.days_a_week == 7
                else f"{_count(plan.days_a_week, 'day')} a week"
            )
            words = f"Prescribed: {_count(plan.sets, 'set')} of {plan.repetitions}, {often}"
            if judged := [day["met"] for day in days if day["met"] is not None]:
                words += (
                    f". Met on {sum(judged)} of the {_count(len(judged), 'day')} that can be "
                    f"judged, which is {7 * fmean(judged):.1f} days a week"
                )
        found.append(Exercise(name, site, words, plan.daily if plan else None, days))
    return found
