"""The loop that fetches data, moves the guide on and updates the display."""

import logging
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from onbody.errors import OnbodyError
from onbody.live.display import Display
from onbody.live.record.guide import Guide, Step

_SHOWN_S = 6
_SAVE_EVERY_S = 1
_log = logging.getLogger("onbody")


class Source(Protocol):
    """Data that arrives from nodes. Times are seconds from its start."""

    end_s: float  # Where the data received so far ends.
    now_s: float  # How far the node has got.
    fault: str  # The sensor's fault, if it has one.
    finished: bool  # Whether a virtual node's replay has ended.

    def fetch(self) -> None:
        """Receive what is ready, or wait a moment."""

    def latest(self, seconds: float) -> NDArray[np.int16]:
        """Return the newest acceleration in mg, a row for each sample."""


@dataclass(frozen=True, eq=False)
class Progress:
    """The state of a recording in progress."""

    elapsed_s: float
    label: str  # Empty between steps.
    remaining_s: float  # Of this step. Infinite if only a key ends it.
    acc_mg: NDArray[np.int16]  # The last few seconds.


class RecordDisplay(Display):
    """Shows the wearer what to do. Its keys are those of `Guide.press`."""

    shows_progress = False

    def begin(self, steps: Sequence[Step]) -> None:
        """Receive the steps, before the first prompt."""

    def prompt(self, text: str) -> None:
        """Tell the wearer something. By default it is logged."""
        _log.info("%s", text)

    def show(self, progress: Progress) -> None:
        """Receive the state after each fetch, if `shows_progress` is set."""

    def end(self) -> None:
        """Remove what `show` drew."""


def run_guide(
    source: Source,
    guide: Guide,
    display: RecordDisplay,
    stop: threading.Event,
    save: Callable[[], None],
) -> OnbodyError | OSError | None:
    """Fetch until the guide is done, the replay ends or `stop` is set.

    `save` is called after each second of the source's time. An error that ends it early is
    returned, so that the caller can first write the rest.
    """
    fault, saved_s = "", 0.0
    display.begin(guide.steps)
    try:
        while not (stop.is_set() or source.finished):
            source.fetch()
            guide.advance(source.now_s)
            for key in display.read_keys():
                guide.press(key, source.now_s)
            if source.now_s >= saved_s + _SAVE_EVERY_S:
                saved_s = source.now_s
                save()
            while guide.prompts:
                display.prompt(guide.prompts.pop(0))
            if source.fault != fault and (fault := source.fault):
                display.prompt(f"warning: {fault}. Check its wiring.")
            if guide.done_s is not None and (source.end_s >= guide.done_s or fault):
                break
            if display.shows_progress:
                remaining_s, acc_mg = guide.due_s - source.now_s, source.latest(_SHOWN_S)
                display.show(Progress(source.now_s, guide.label, remaining_s, acc_mg))
    except (OnbodyError, OSError) as error:
        return error
    finally:
        display.end()
    if source.finished and guide.done_s is None:
        _log.info("The virtual node's replay has ended.")
    return None
