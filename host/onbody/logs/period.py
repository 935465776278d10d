"""Hold one unbroken run of one sensor, with all that was detected in it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from onbody.events import Event
from onbody.logs.minutes import MinuteTable
from onbody.recordings.shoes import Shoes


@dataclass(frozen=True, eq=False)
class Trace:
    """Holds the raw signal around a fall."""

    start_s: float
    rate_hz: float
    acc_mg: NDArray[np.int16]

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.acc_mg) / self.rate_hz


@dataclass(frozen=True)
class Period:
    """Holds one unbroken run of one sensor: a recording, or a node from a start to a stop."""

    wearable: str  # The node's id, or the recording's name.
    site: str | None
    duration_s: float  # Its last second, counted from the start of the recording or boot.
    events: list[Event]
    clock: Callable[[float], datetime | None] | None = None  # From its seconds, where known.
    origin: str = ""  # Where the samples came from, in words.
    warnings: tuple[str, ...] = ()
    traces: tuple[Trace, ...] = ()
    tasks: tuple[str, ...] = ("gait",)  # What its model looked for: see `Model.tasks`.
    shoes: Shoes | None = None
    boot: int | None = None
    # Each has a start, a duration, and the two features of `onbody_core.activity_features`.
    features: tuple[tuple[float, int, int, int], ...] = ()
    minutes: MinuteTable = MinuteTable()  # Empty if its firmware logged none.
    start_s: float = 0  # The time before this went to an earlier download.
    folder: str = ""  # Set where one node's folders may be those of different wearers.

    def time_at(self, seconds: float) -> datetime | None:
        """Return the time of day at that many seconds in, or None if it is unknown."""
        return self.clock(seconds) if self.clock else None

    @property
    def began(self) -> datetime | None:
        return self.time_at(self.start_s)

    @property
    def source(self) -> str:
        return self.wearable if self.boot is None else f"{self.wearable}/{self.boot}"
