"""Events as the host gives them out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

from onbody_core import events as core

Raw = tuple[int, int, int, int, int]  # As the core emits: kind, label, start, end, value.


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


@dataclass(frozen=True)
class Period:
    """One unbroken run of one sensor: a recording, or a node from a start to a stop."""

    wearable: str  # The node's id, or the recording's name.
    site: str | None
    duration_s: float
    events: list[Event]
    began: datetime | None = None
    origin: str = ""  # Where the samples came from, in words.
    warnings: tuple[str, ...] = ()


def from_raw(source: str, labels: Sequence[str], raw: Iterable[Raw]) -> list[Event]:
    """Events in order of their start, a bout before its first stride."""
    events = []
    for kind, label, start_cs, end_cs, value in raw:
        names = core.GAP_REASONS if kind == core.GAP else labels
        events.append(
            Event(
                source=source,
                start_s=start_cs / 100,
                end_s=end_cs / 100,
                kind=core.KINDS[kind],
                label=names[label] if label < len(names) else f"label_{label}",
                value=value / 100 if kind == core.STRIDE else value,
            )
        )
    return sorted(events, key=lambda event: (event.start_s, event.kind))
