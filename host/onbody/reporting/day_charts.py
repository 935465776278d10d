"""Draw the charts of a record of several days."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter
from numpy.typing import NDArray

from onbody.analysis.summary.days import Day
from onbody.analysis.summary.time_use import TimeUse
from onbody.arrays import runs
from onbody.reporting.charts import draw_both, is_narrow

SLOTS = 288  # Of five minutes.
TALLEST_STEPS = 600
_POSTURES = ("sitting_s", "sedentary_s")
_FULL_COLOUR, _PART_COLOUR = "#0072b2", "#b9c2c9"


@dataclass(frozen=True)
class Strip:
    """Holds one day of an actogram, as SVG paths in a box SLOTS wide and 100 high."""

    recorded: str
    worn: str
    sitting: str
    in_bed: str
    unknown: str
    cycling: str
    steps: str
    falls: str


def _bands(shown: NDArray[np.bool_]) -> str:
    return "".join(f"M{first} 0H{last}V100H{first}z" for first, last in runs(shown))


def strips(time_use: TimeUse, days: list[Day]) -> list[Strip]:
    """Return each day's strip."""
    found = []
    falls_s = [event.start_s for event in time_use.wear.others if event.kind == "fall"]
    for day in days:
        edges_s, slot_s = np.linspace(day.start_s, day.end_s, SLOTS + 1, retstep=True)
        worn = "recorded" if day.worn_s is None else "worn"
        names = "recorded", worn, "sedentary" if day.sensed else "sitting", "in_bed", "unknown"
        shares = (time_use.seconds[name].between(edges_s) / slot_s for name in (*names, "cycling"))
        recorded, worn, sitting, in_bed, unknown, cycling = (_bands(each > 0.5) for each in shares)
        heights = np.ceil(100 * np.minimum(np.array(time_use.steps(edges_s)[0]) / TALLEST_STEPS, 1))
        own = [(at_s - day.start_s) / slot_s for at_s in falls_s if day.start_s <= at_s < day.end_s]
        found.append(
            Strip(
                *(recorded, worn, sitting, in_bed, unknown, cycling),
                "".join(f"M{i} 100h1v-{heights[i]:.0f}h-1z" for i in np.flatnonzero(heights)),
                "".join(f"M{at:.1f} 0V100" for at in own),
            )
        )
    return found


def trend(days: list[Day], figure: str, name: str, unit: float = 1, dots: bool = False) -> str:
    """Plot one figure for each day. Days with too little wear time are grey."""
    known = [(i, day, v / unit) for i, day in enumerate(days) if (v := getattr(day, figure))]
    places, values = [each[0] for each in known], [each[2] for each in known]
    whole = [day.full and not (figure in _POSTURES and day.much_unknown) for _, day, _ in known]
    colours = [_FULL_COLOUR if each else _PART_COLOUR for each in whole]

    def paint(axes: Axes) -> None:
        if dots:
            axes.scatter(places, values, 30, colours)
            axes.set_ylim(min(values) - 10, max(values) + 10)
        else:
            axes.bar(places, values, color=colours)
        ticks = range(0, len(days), -(-len(days) // (4 if is_narrow(axes) else 14)))
        axes.set_xticks(ticks, [days[i].name.replace(" ", "\n", 1) for i in ticks])
        axes.set_xlim(-0.6, len(days) - 0.4)
        axes.set_ylabel(name)
        axes.yaxis.set_major_locator(MaxNLocator(4))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
        axes.grid(axis="y", color="#e6e9ec")

    return draw_both(1.9, paint)
