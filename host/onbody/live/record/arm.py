"""Recording the signal strengths and tilts that an arm's anchors receive from its targets."""

import logging
import math
import struct
import threading
import time
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from onbody.analysis.arm.io import Survey, survey_table
from onbody.analysis.arm.postures import HOLD_S, POSTURES
from onbody.errors import OnbodyError, option
from onbody.live.record.guide import Guide, Step
from onbody.live.record.loop import RecordDisplay, run_guide
from onbody.live.record.output import new_output
from onbody.nodes.transport import keys
from onbody.nodes.transport.link import Link, Status
from onbody.sites import ANCHOR, in_words
from onbody_core import beacon, protocol
from onbody_core.protocol import NAME_PREFIX

_PAUSE_S = 0.05
_FIND_S = 5  # For both targets to be heard.
_SILENT_S = 3
_LATE_S = 0.3  # An anchor passes a broadcast on once the next has replaced it.
_SETTLED_S = 1  # By then every anchor has passed it on.
_TICKS_MS = 1 << 29
_AFTER_ALL = 1 << 29  # Asking from this index gives only the count.
_log = logging.getLogger("onbody")


@dataclass
class _Broadcast:
    node: str
    boot: int
    ms: int
    acc_mg: tuple[int, int, int]
    target: str
    arrived_s: float
    dbm: dict[int, float] = field(default_factory=dict)  # By anchor.


def _decrypt(data: bytes, arrived_s: float) -> _Broadcast | None:
    """Return the broadcast, or None unless it is from a target whose key is on this computer."""
    node = data[:6].hex()
    try:
        key = keys.find(NAME_PREFIX + node)[1]
    except OnbodyError:
        return None
    from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

    block = Cipher(algorithms.AES(key), modes.CBC(bytes(16))).decryptor().update(data[6:])
    ms, boot, x, y, z, which, check = struct.unpack(beacon.BEACON_BLOCK, block)
    if check != beacon.BEACON_CHECK or which >= len(protocol.ARM_TARGETS):
        return None
    return _Broadcast(node, boot, ms, (x, y, z), protocol.ARM_TARGETS[which], arrived_s)


class BroadcastStream:
    """Collects the targets' broadcasts, as a `Source`. Times count from when both are heard."""

    def __init__(self, nodes: Sequence[tuple[Link, Status]]) -> None:
        self._links = [link for link, _ in nodes]
        self.anchors: list[str] = []
        self._next: list[int] = []
        self._boots: list[int] = []
        for link, status in nodes:
            if status["site"] != ANCHOR:
                raise OnbodyError(
                    f"{link.port}: this node is for the {in_words(status['site'])}. "
                    "Name only anchors: targets are heard through them."
                )
            if status["radio_fault"]:
                raise OnbodyError(f"{link.port}: its radio has failed ({status['radio_fault']}).")
            self.anchors.append(status["node"])
            self._boots.append(status["boot"])
            self._next.append(link.ask("heard", next=_AFTER_ALL)[0]["count"])
        self._heard: dict[bytes, _Broadcast | None] = {}
        self._last: dict[str, _Broadcast] = {}
        self._unsaved: deque[_Broadcast] = deque()
        self._saved_s = 0.0
        # Of each boot of each target: its first broadcast's time, and its clock's offset.
        self._first_ms: dict[tuple[str, int], int] = {}
        self._offset_s: dict[tuple[str, int], float] = {}
        self._zero_s = time.monotonic()
        self.end_s = self.now_s = 0.0
        self.fault, self.finished = "", False
        self._silent: set[str] = set()

    def wait_for_targets(self) -> None:
        """Start the clock once both targets are heard. Raise OnbodyError if one is not."""
        while missing := [name for name in protocol.ARM_TARGETS if name not in self._last]:
            if self.now_s > _FIND_S:
                unknown = " One whose key is not here is heard." * (None in self._heard.values())
                raise OnbodyError(
                    f"{self._links[0].port}: no anchor hears the {in_words(missing[0])}'s target."
                    f"{unknown} Flash one here with {option('site', missing[0])}, "
                    "and switch it on."
                )
            self.fetch()
        self._zero_s = time.monotonic()
        self.end_s = self.now_s = 0.0

    def fetch(self) -> None:
        """Receive what each anchor has heard, and warn of a target that has gone silent."""
        behind = False
        for i, link in enumerate(self._links):
            reply, data = link.ask("heard", next=self._next[i])
            if reply["boot"] != self._boots[i]:
                raise OnbodyError(f"{link.port}: the anchor restarted. Check its power.")
            self._next[i] = reply["first"] + len(data) // beacon.HEARD_SIZE
            behind |= self._next[i] < reply["count"]
            for encrypted, packets, total in struct.iter_unpack(beacon.HEARD, data):
                if broadcast := self._add(encrypted, link):
                    broadcast.dbm[i] = total / packets
        self.now_s = time.monotonic() - self._zero_s
        if not behind:
            self.end_s = self.now_s - _LATE_S
            time.sleep(_PAUSE_S)
        since_s = time.monotonic() - _SILENT_S
        silent = {name for name, last in self._last.items() if last.arrived_s < since_s}
        for name in silent - self._silent:
            _log.warning("no anchor hears the %s now. Check its battery.", in_words(name))
        self._silent = silent

    def _add(self, encrypted: bytes, link: Link) -> _Broadcast | None:
        if encrypted not in self._heard:
            self._heard[encrypted] = new = _decrypt(encrypted, link.heard_s)
            if new:
                run, offset_s = (new.node, new.boot), new.arrived_s - self._node_s(new) - _LATE_S
                self._offset_s[run] = min(offset_s, self._offset_s.get(run, math.inf))
                self._unsaved.append(new)
            if new and self._last.setdefault(new.target, new).node != new.node:
                raise OnbodyError(
                    f"{link.port}: {new.node} and {self._last[new.target].node} are both targets "
                    f"for the {in_words(new.target)}. Switch one off."
                )
            if new:
                self._last[new.target] = new
        return self._heard[encrypted]

    def _node_s(self, each: _Broadcast) -> float:
        first_ms = self._first_ms.setdefault((each.node, each.boot), each.ms)
        return ((each.ms - first_ms + 60_000) % _TICKS_MS) / 1000

    def latest(self, seconds: float) -> NDArray[np.int16]:
        """Return the forearm's newest acceleration in mg."""
        recent = islice(reversed(self._heard.values()), 200)
        since_s = time.monotonic() - seconds
        shown = [e.acc_mg for e in recent if e and e.arrived_s > since_s and e.target == "forearm"]
        return np.array(shown[::-1], np.int16).reshape(-1, 3)

    def survey(self, guide: Guide) -> Survey:
        """Return a labelled row for each broadcast.

        A target's own clock spaces its rows, and the least delayed arrival sets their offset.
        """
        return self._survey(filter(None, self._heard.values()), guide)

    def take_settled(self, guide: Guide) -> Survey:
        """Return the rows that no earlier call gave, and that no anchor is likely to add to."""
        settled, until_s = [], time.monotonic() - _SETTLED_S
        while self._unsaved and self._unsaved[0].arrived_s < until_s:
            settled.append(self._unsaved.popleft())
        survey = self._survey(settled, guide)
        # An offset that has since improved must not make the time run backwards.
        times_s = np.maximum(survey.times_s, self._saved_s)
        self._saved_s = times_s.max(initial=self._saved_s)
        return replace(survey, times_s=times_s)

    def _survey(self, broadcasts: Iterable[_Broadcast], guide: Guide) -> Survey:
        rows = [
            (self._node_s(each) + self._offset_s[each.node, each.boot] - self._zero_s, each)
            for each in broadcasts
        ]
        rows = sorted((row for row in rows if row[0] >= 0), key=lambda row: row[0])
        times_s, count = np.array([row[0] for row in rows]), len(self.anchors)
        return Survey(
            "capture",
            self.anchors,
            np.reshape(
                [each.dbm.get(i, math.nan) for _, each in rows for i in range(count)], (-1, count)
            ),
            np.zeros((len(rows), 0)),
            times_s[:, None],
            np.reshape([each.acc_mg for _, each in rows], (-1, 3)).astype(float),
            np.array([each.target for _, each in rows], object),
            guide.labels_at(times_s),
        )


def arm_steps(steps: Sequence[Step]) -> list[Step]:
    """Give each step its instruction for an arm. With no steps, return the five postures."""

    def worded(step: Step) -> Step:
        wording = POSTURES[step.label].order if step.label in POSTURES else "move the arm"
        return replace(step, wording=wording, held=True)

    return [worded(step) for step in steps or [Step(name, HOLD_S) for name in POSTURES]]


def record_anchors(
    nodes: Sequence[tuple[Link, Status]],
    guide: Guide,
    output: Path,
    subject: str | None,
    display: RecordDisplay,
    stop: threading.Event,
) -> Survey:
    """Record what the anchors hear, and write as it goes, so that what has come is always kept."""
    stream = BroadcastStream(nodes)
    stream.wait_for_targets()
    notes = {"subject": subject or ""}
    with new_output(output) as files, display.active():

        def save() -> None:
            if len((new := stream.take_settled(guide)).dbm):
                files.append(output, survey_table(new, notes))

        failure = run_guide(stream, guide, display, stop, save)
        survey = stream.survey(guide)
        if not len(survey.dbm):
            raise failure or OnbodyError(f"{output}: nothing was heard, so no file was written.")
        files.finish({output: survey_table(survey, notes)})
    if failure:
        raise OnbodyError(f"{failure}\n{output} holds the first {survey.times_s[-1, 0]:.0f} s.")
    for (link, _), dbm in zip(nodes, survey.dbm.T, strict=True):
        if np.isnan(dbm).all():
            _log.warning("%s: this anchor heard nothing. Move it nearer.", link.port)
    return survey
