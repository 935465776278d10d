"""The steps that a wearer is guided through, and the label that each moment gets."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from onbody.errors import OptionError
from onbody.recordings.csv.text import plain_label

_NAME = re.compile(r"\w[\w .'/()-]{0,39}")
_INSTRUCTIONS = {
    "walk": "walk",
    "run": "run",
    "stairs_up": "go upstairs",
    "stairs_down": "go downstairs",
    "stand": "stand still",
    "sit": "sit still",
    "lie": "lie still",
    "other": "move about in any other way",
}


@dataclass(frozen=True)
class Step:
    """One labelled movement or posture."""

    label: str
    seconds: float = math.inf  # Until a key is pressed.
    wording: str = ""  # In place of the label's usual instruction.
    held: bool = False  # Whether `seconds` is how long to keep to that wording, not a time limit.

    @property
    def instruction(self) -> str:
        """What the wearer is asked to do, such as "walk for 30 s"."""
        doing = self.wording or _INSTRUCTIONS.get(self.label, f"repeat {self.label}")
        lasting = (
            f", within {self.seconds:g} s"
            if self.wording and not self.held
            else f" for {self.seconds:g} s"
        )
        return doing + lasting * (self.seconds < math.inf)


def check_name(name: str) -> str:
    """Return a label or a subject, unless a spreadsheet could mistake it for a formula."""
    if not _NAME.fullmatch(name):
        raise OptionError(
            f"{name!r} is no name. Use up to 40 letters, digits, spaces and _ . ' / ( ) -, "
            "starting with a letter or digit."
        )
    return name


def parse_step(text: str) -> Step:
    """Read LABEL or LABEL:SECONDS. Raise OptionError if it is neither."""
    label, timed, amount = text.partition(":")
    try:
        seconds = float(amount.removesuffix("s")) if timed else math.inf
    except ValueError:
        seconds = math.nan
    if not seconds >= 1:
        raise OptionError(f"{text!r}: give the seconds, 1 or more, as in walk:30.")
    return Step(check_name(plain_label(label)), seconds)


class Guide:
    """Goes through the steps in turn, each after `ready_s` unlabelled seconds.

    If `manual`, only keys start a step. What the wearer should be told is added to `prompts`.
    """

    def __init__(self, steps: Sequence[Step], ready_s: float, manual: bool) -> None:
        self.steps = steps
        self._ready_s, self._manual = ready_s, manual
        self._index, self._waiting = -1, False
        self._changes = [(0.0, "")]
        self._paused_left_s: float | None = None
        self.due_s = math.inf  # When it next moves on by itself.
        self.done_s: float | None = None
        self.prompts: list[str] = []
        if manual:
            self.prompts.append("Press a label's number when its movement starts.")
        else:
            self._get_ready(0)

    @property
    def label(self) -> str:
        return self._changes[-1][1]

    def advance(self, now_s: float) -> None:
        """Make every change that is due by then."""
        while self.due_s <= now_s:
            self._move_on(self.due_s)

    def press(self, key: str, now_s: float) -> None:
        """Act on a key: Enter moves on, 1 to 9 start that step, space pauses and q finishes."""
        self.advance(now_s)
        now_s = max(now_s, self._changes[-1][0])
        if self.done_s is not None:
            return
        if key in ("q", "Q"):
            self._finish(now_s)
        elif key in ("\r", "\n") and not self._manual:
            self._move_on(now_s)
        elif key in tuple("123456789")[: len(self.steps)]:
            self._index = int(key) - 1
            self._begin(now_s)
        elif key == " " and self._paused_left_s is not None:
            self._begin(now_s, self._paused_left_s)
        elif key == " " and self.label:
            left_s = self.due_s - now_s
            self._change(now_s, "", math.inf, "Paused: this time gets no label. Space goes on.")
            self._paused_left_s = left_s

    def labels_at(self, times_s: NDArray[np.float64]) -> NDArray[np.object_]:
        """Return the label at each time, or an empty one between steps."""
        starts, names = zip(*self._changes, strict=True)
        return np.array(names, object)[np.searchsorted(starts[1:], times_s, "right")]

    def _move_on(self, now_s: float) -> None:
        if self._waiting:
            self._begin(now_s)
        elif self._manual:
            self._change(now_s, "", math.inf, "Time is up.")
        elif self._index + 1 < len(self.steps):
            self._get_ready(now_s)
        else:
            self._finish(now_s)

    def _get_ready(self, now_s: float) -> None:
        self._index += 1
        prompt = f"Get ready to {self.steps[self._index].instruction}." if self._ready_s else ""
        self._change(now_s, "", self._ready_s, prompt)
        self._waiting = True

    def _begin(self, now_s: float, left_s: float | None = None) -> None:
        step = self.steps[self._index]
        ending = "" if self._manual or step.seconds < math.inf else " Enter ends it."
        self._change(now_s, step.label, left_s or step.seconds, f"Now {step.instruction}.{ending}")

    def _finish(self, now_s: float) -> None:
        self._change(now_s, "", math.inf, "Done.")
        self.done_s = now_s

    def _change(self, now_s: float, label: str, lasts_s: float, prompt: str) -> None:
        self._changes.append((now_s, label))
        self.due_s = now_s + lasts_s
        self._waiting, self._paused_left_s = False, None
        self.prompts += [prompt] if prompt else []
