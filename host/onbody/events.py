"""Events as the host gives them out."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

from onbody_core import events as core
from onbody_core.locating import SEGMENTS

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from onbody.walking.signals import Shoes

Raw = tuple[int, int, int, int, int]  # As the core emits: kind, label, start, end, value.

# In the order of the core's numbers. Strides and bouts take their labels from the model.
KINDS = (
    *("stride", "bout", "gap", "posture", "transition", "fall", "recovery", "alarm_cleared"),
    *("range", "resting", "place"),
)
LABELS: dict[int, tuple[str, ...]] = {
    core.GAP: ("missing", "overflow", "bus_fault"),
    core.POSTURE: ("upright", "sitting", "lying"),
    core.TRANSITION: ("sit_to_stand", "stand_to_sit"),
    core.FALL: ("fall",),
    core.RECOVERY: ("upright", "walking"),
    core.CLEARED: ("button", "host"),
    core.PLACE: tuple(SEGMENTS),
}
_PARTS = {core.STRIDE: 100, core.FALL: 100, core.RECOVERY: 100, core.RANGE: 10}  # Of a unit.
_PARTS[core.PLACE] = 100


@dataclass(frozen=True, kw_only=True)
class Event:
    """One thing that happened. `time` is when it started, where the clock is known."""

    source: str
    start_s: float
    end_s: float
    kind: str
    label: str
    value: float
    time: datetime | None = None


@dataclass(frozen=True, eq=False)
class Trace:
    """The raw signal around a fall."""

    start_s: float
    rate_hz: float
    acc_mg: "NDArray[np.int16]"

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.acc_mg) / self.rate_hz


@dataclass(frozen=True)
class Period:
    """One unbroken run of one sensor: a recording, or a node from a start to a stop."""

    wearable: str  # The node's id, or the recording's name.
    site: str | None
    duration_s: float
    events: list[Event]
    clock: Callable[[float], datetime | None] | None = None  # From its seconds, where known.
    origin: str = ""  # Where the samples came from, in words.
    warnings: tuple[str, ...] = ()
    traces: tuple[Trace, ...] = ()
    tasks: tuple[str, ...] = ("gait",)  # What its model looked for: see `Model.tasks`.
    shoes: "Shoes | None" = None
    boot: int | None = None
    features: tuple[tuple[float, int, int, int], ...] = ()  # Start, seconds, and the two.

    def time_at(self, seconds: float) -> datetime | None:
        return self.clock(seconds) if self.clock else None

    @property
    def began(self) -> datetime | None:
        return self.time_at(0)

    @property
    def source(self) -> str:
        return self.wearable if self.boot is None else f"{self.wearable}/{self.boot}"


def from_raw(
    source: str,
    labels: Sequence[str],
    raw: Iterable[Raw],
    fixed: Mapping[int, Sequence[str]] = LABELS,
) -> list[Event]:
    """Events in order of their start, a bout before its first stride.

    `labels` names the labels of every kind that `fixed` does not.
    """
    events = []
    for kind, label, start_cs, end_cs, value in raw:
        names = fixed.get(kind, labels)
        events.append(
            Event(
                source=source,
                start_s=start_cs / 100,
                end_s=end_cs / 100,
                kind=KINDS[kind],
                label=names[label] if label < len(names) else f"label_{label}",
                value=value / _PARTS[kind] if kind in _PARTS else value,
            )
        )
    return sorted(events, key=lambda event: (event.start_s, event.kind))
