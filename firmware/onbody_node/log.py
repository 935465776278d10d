"""Keeps the log on flash, as append-only files and a draft of the next block, until downloaded.

Each boot starts a file of its own, so a write that power cut short ends a file, and nothing is
ever written after it. The draft makes records safe within a minute, without a block for each.
"""

import os

from onbody_core.compat import const
from onbody_core.events import FALL
from onbody_core.log_format import FULL, MINUTES, SHORT, BlockWriter
from onbody_node import paths
from onbody_node.files import READ_ONLY

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from onbody_core.detector import GaitDetector
    from onbody_core.falls import Falls
    from onbody_core.minutes import Minutes
    from onbody_core.transfers import Transfers
    from onbody_node.files import Files

_BLOCK_BYTES = const(400)  # Its draft then fits in LittleFS's directory, and takes no erase.
_FILE_BYTES = const(31_500)
_SHORT_BYTES = const(180_224)  # With less free, strides are only counted: a week of all else.
_FULL_BYTES = const(24_576)  # With less, only what is urgent is written.
_LAST_BYTES = const(8192)  # Left free, so that the node can still start.
_DRAFT_CS = const(4500)  # An event may also be some seconds old by the time it is reported.
_QUIET_CS = const(180_000)  # A block is written this often even if nothing happens.


def _count_boot(files: "Files") -> int:
    """Return this boot's number, which is above any that the node has used, and store it."""
    boot = 0
    try:
        if "log" not in os.listdir("onbody"):
            os.mkdir(paths.LOG)
        named = [name[:6].encode() for name in files.sizes(paths.LOG)]
        boot = int.from_bytes((files.get(paths.DRAFT) or b"")[12:16], "little")
        for text in named + [files.get(paths.BOOTS)]:
            if text and text.isdigit():
                boot = max(boot, int(text))
        files.put(paths.BOOTS, str(boot + 1).encode())
    except OSError:
        pass  # The first save will fail too, and say why.
    return boot + 1


class Log:
    """Writes what is added to `records`. Call `tend` often. `fault` says why a save failed.

    `headers` has the notes, by tag, that each file repeats, so that it can be read without the
    files before it. `transfers`, if set, adds the posture so far to each draft, `detector`
    the ride so far, and `falls` a fall that awaits its verdict. `minutes` adds its own to both.
    """

    def __init__(self, files: "Files", node_id: bytes) -> None:
        self.files = files
        self.boot = _count_boot(files)
        self.records = BlockWriter(node_id, self.boot, [])
        self.headers: dict[int, bytes] = {}
        self.transfers: Transfers | None = None
        self.detector: GaitDetector | None = None
        self.minutes: Minutes | None = None
        self.falls: Falls | None = None
        self.fault = ""
        self._part = self._drafted_cs = 0
        self._saved_cs = -1
        self.next_file()
        try:
            # One at time 0 says nothing. A failing battery may restart the node over and over.
            if (draft := files.get(paths.DRAFT)) and any(draft[20:24]):
                files.append(paths.LOG + f"/{self.boot:06d}-0000.oblog", draft)
                files.remove(paths.DRAFT)
            self.check_space()
        except OSError:
            pass

    def next_file(self) -> None:
        """Write later blocks to a new file."""
        self._part += 1
        self.path = paths.LOG + f"/{self.boot:06d}-{self._part:04d}.oblog"
        self.size = 0

    def check_space(self) -> int:
        """Decide which records there is room to keep, and return the free bytes."""
        room = self._room()
        self.records.space = FULL if room < _FULL_BYTES else SHORT if room < _SHORT_BYTES else 0
        self.fault = "storage is full" if room < _FULL_BYTES else ""
        return room

    def tend(self, now_cs: int) -> None:
        """Write a block if one has filled, or a draft if the last one is old."""
        if len(self.records.payload) > _BLOCK_BYTES:
            self.save(now_cs)
        elif now_cs - self._drafted_cs > _DRAFT_CS:
            (self.save if now_cs - self._saved_cs > _QUIET_CS else self.draft)(now_cs)

    def save(self, now_cs: int, urgent: bool = False) -> None:
        """Append what has gathered. If that fails, the skipped sequence number shows the loss."""
        self._write(now_cs, urgent)
        self.draft(now_cs)

    def add_minutes(self, data: "bytes | bytearray") -> None:
        """Add a note of minutes to the open block."""
        self.records.note(MINUTES, data)

    def _seal(self, now_cs: int, kept: int) -> bytearray:
        if not self.size:
            for tag, data in self.headers.items():
                self.records.note(tag, data)
        return self.records.seal(now_cs, kept)

    def _write(self, now_cs: int, urgent: bool) -> None:
        if self.minutes:
            self.minutes.flush()
        if not self.records.payload and now_cs == self._saved_cs:
            return
        self._saved_cs = now_cs
        wanted = urgent or self.records.space != FULL  # The first to find it full says so.
        block = None
        try:
            room = self.check_space()
            block = self._seal(now_cs, -1)
            if room >= (_LAST_BYTES + len(block) if wanted else _FULL_BYTES):
                self._append(self.path, block)
                self.size += len(block)
        except OSError as error:
            self._fail(error)
            if not block:
                self._seal(now_cs, -1)
            if self.size:
                self.size = _FILE_BYTES
        if self.size >= _FILE_BYTES:
            self.next_file()

    def draft(self, now_cs: int) -> None:
        """Replace the draft with the block so far, which stays open."""
        self._drafted_cs = now_cs
        if self.records.space == FULL:
            return
        kept = len(self.records.payload)
        if self.transfers:
            self.transfers.peek()
        if self.detector and (ride := self.detector.open_ride()):
            self.records.open_ride(*ride)
        if self.minutes and self.minutes.data:
            self.add_minutes(self.minutes.data)
        if self.falls and (fall := self.falls.suspect()):
            self.records.event(FALL, 0, *fall)
        try:
            self.files.put(paths.DRAFT, self._seal(now_cs, kept))
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> None:
        self.fault = "storage is read-only" if error.args[0] == READ_ONLY else "storage has failed"

    def _room(self) -> int:
        return self.files.free_bytes()

    def _append(self, path: str, block: bytearray) -> None:
        self.files.append(path, block)
