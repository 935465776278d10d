"""Define a study's register: which participant and visit each log block and each file belongs to.

A block is known by its node and its position, which is its boot and its sequence number. Neither
ever recurs on a node, so ownership needs no clock, no port and no order of download.
"""

import difflib
import unicodedata
from dataclasses import dataclass, field
from typing import Any

from onbody.errors import OnbodyError, OptionError, option

Position = tuple[int, int]
END_OF_BOOT = 2**32 - 1  # The highest sequence number.
END_OF_LOG: Position = (2**32 - 1, END_OF_BOOT)
REMOVED = ""  # The participant of a wear period whose data are deleted as they arrive.
FILE_KINDS = ("recording", "tug", "agility", "diary")
_LONGEST_NAME = 64


@dataclass
class WearPeriod:
    """Gives one participant a node's blocks from `first` to `last`, which is None while it is out.

    `issued` and `collected` are times of day, for people to read. `exercises` are those that its
    model counts, if that is known. It is `confirmed` once a person has set its end.
    """

    entry: int
    participant: str
    visit: str
    site: str | None
    node: str
    first: Position
    last: Position | None = None
    issued: str | None = None
    collected: str | None = None
    exercises: list[str] | None = None
    confirmed: bool = False

    def holds(self, position: Position) -> bool:
        return self.first <= position <= (self.last or END_OF_LOG)


@dataclass
class AddedFile:
    """Describes a file that was added. `options` are the keywords that it is read with."""

    entry: int
    participant: str
    visit: str
    site: str | None
    kind: str
    name: str
    size: int
    sha256: str
    options: dict[str, Any] = field(default_factory=dict)


@dataclass
class Prescription:
    """Holds how much of an exercise a participant is asked to do from one visit on."""

    participant: str
    visit: str
    exercise: str
    repetitions: int
    sets: int = 1
    days_a_week: int = 7

    @property
    def daily(self) -> int:
        return self.sets * self.repetitions


Entry = WearPeriod | AddedFile


@dataclass
class Register:
    """Holds all that a study knows besides its data. No entry's number is ever used again."""

    settings: dict[str, Any] = field(default_factory=dict)
    entries_made: int = 0
    wears: list[WearPeriod] = field(default_factory=list)
    files: list[AddedFile] = field(default_factory=list)
    prescriptions: list[Prescription] = field(default_factory=list)

    @property
    def entries(self) -> list[Entry]:
        """The participants' wear periods and files, in the order that they were made."""
        both: list[Entry] = [*self.wears, *self.files]
        return sorted((e for e in both if e.participant != REMOVED), key=lambda e: e.entry)

    def new_entry(self) -> int:
        """Return the number for a new entry."""
        self.entries_made += 1
        return self.entries_made

    def entry(self, number: int) -> Entry:
        """Return the entry with that number."""
        for each in self.entries:
            if each.entry == number:
                return each
        raise OnbodyError(f"There is no entry {number}. `onbody study list` shows them.")

    def wears_of(self, node: str) -> list[WearPeriod]:
        """Return a node's wear periods, from its first on."""
        return sorted((w for w in self.wears if w.node == node), key=lambda wear: wear.first)

    def next_start(self, wear: WearPeriod) -> Position:
        """Return where the node's next wear period starts, or the end of its log."""
        later = (each.first for each in self.wears_of(wear.node) if each.first > wear.first)
        return next(later, END_OF_LOG)

    def name(self, keyword: str, given: str, known: bool = False) -> str:
        """Check a `participant` or a `visit`, and return it as the register spells it.

        One that differs from another only in case is refused: it would split one person in two.
        """
        name = unicodedata.normalize("NFC", given).strip()
        if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()):
            raise OptionError(f"{option(keyword)}: give 1 to {_LONGEST_NAME} printable characters.")
        names = {getattr(each, keyword) for each in (*self.entries, *self.prescriptions)}
        if name in names:
            return name
        if alike := [each for each in names if each.casefold() == name.casefold()]:
            raise OnbodyError(
                f"The study has a {keyword} {alike[0]!r}, which differs from {name!r} only in "
                f"case. Give {option(keyword, alike[0])}, or another name."
            )
        if known:
            near = difflib.get_close_matches(name, sorted(names), 1)
            hint = f"Is it {near[0]!r}?" if near else "`onbody study list` shows them."
            raise OnbodyError(f"The study has no {keyword} {name!r}. {hint}")
        return name


def before(position: Position) -> Position:
    """Return the position just before that one."""
    boot, sequence = position
    return (boot, sequence - 1) if sequence else (boot - 1, END_OF_BOOT)


def whose(entry: Entry) -> str:
    """Name an entry's participant and visit, for a message."""
    return f"{entry.participant} at {entry.visit}" if entry.participant else "a removed participant"
