"""Convert the core's integer events to the host's, which have names and seconds."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from onbody.table import Cell
from onbody_core import events as core
from onbody_core.placement import SEGMENTS

Raw = tuple[int, int, int, int, int]  # As the core emits: kind, label, start, end, value.

# In the order of the core's numbers. Strides and bouts take their labels from the model.
KINDS = (
    *("stride", "bout", "gap", "posture", "transition", "fall", "recovery", "alarm_cleared"),
    *("range", "resting", "place", "speed", "impact", "battery"),
)
CYCLE = "cycle"
LABELS: dict[int, tuple[str, ...]] = {
    core.GAP: ("missing", "overflow", "bus_fault", "sensor_fault"),
    core.POSTURE: ("upright", "sitting", "lying", "unknown"),
    core.TRANSITION: ("sit_to_stand", "stand_to_sit"),
    core.FALL: ("fall",),
    core.RECOVERY: ("upright", "walking"),
    core.CLEARED: ("button", "host"),
    core.PLACE: tuple(SEGMENTS),
    core.SPEED: ("walk",),
    core.IMPACT: ("dropped", "at_rest", "not_worn"),
    core.BATTERY: ("low",),
}
# The core gives these kinds' values as integers, with this many to a unit.
_VALUE_SCALES = {
    core.STRIDE: 100,
    core.FALL: 100,
    core.RECOVERY: 100,
    core.RANGE: 10,
    core.PLACE: 100,
    core.SPEED: 100,
    core.IMPACT: 100,
    core.BATTERY: 1000,
}


@dataclass(frozen=True, kw_only=True)
class Event:
    """Describes one thing that happened. `time` is when it started, where the clock is known."""

    source: str
    start_s: float
    end_s: float
    kind: str
    label: str
    value: float
    time: datetime | None = None


def from_raw(
    source: str,
    labels: Sequence[str],
    raw: Iterable[Raw],
    fixed: Mapping[int, Sequence[str]] = LABELS,
) -> list[Event]:
    """Convert the core's events, and sort them by start, a bout before its first stride.

    `labels` names the labels of every kind that `fixed` does not.
    """
    events = []
    for kind, label, start_cs, end_cs, value in raw:
        names = fixed.get(kind, labels)
        unnamed = CYCLE if (kind, label) == (core.BOUT, core.CYCLE_LABEL) else f"label_{label}"
        events.append(
            Event(
                source=source,
                start_s=start_cs / 100,
                end_s=end_cs / 100,
                kind=KINDS[kind],
                label=names[label] if label < len(names) else unnamed,
                value=value / _VALUE_SCALES[kind] if kind in _VALUE_SCALES else value,
            )
        )
    return sorted(events, key=lambda event: (event.start_s, event.kind))


def events_table(events: Iterable[Event], dated: bool) -> tuple[list[str], Iterator[list[Cell]]]:
    """Return the columns, and a row for each event as it is asked for."""

    def row(event: Event) -> list[Cell]:
        time = event.time.isoformat(timespec="milliseconds") if event.time else None
        cells: list[Cell] = [event.source, event.start_s, event.end_s, event.kind, event.label]
        return [*cells, event.value, time][: 6 + dated]

    columns = ["source", "start_s", "end_s", "kind", "label", "value", "time"]
    return columns[: 6 + dated], map(row, events)
