"""Streaming a node's raw samples over the link."""

import logging
import secrets
import time
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from onbody.analysis.clinic.protocols import ClinicTest
from onbody.analysis.sync.arrivals import fit_sample_times_s
from onbody.errors import OnbodyError
from onbody.logs.blocks import Block, read_records
from onbody.logs.shoes import shoes_of
from onbody.nodes.transport.link import Link, Status
from onbody.recordings.recording import Recording, sample_times_s
from onbody.recordings.shoes import Shoes
from onbody.sites import AUTO, is_shoes

_PAUSE_S = 0.04
_SLACK_S = 0.03  # Node time comes in hundredths.
_log = logging.getLogger("onbody")


class Chunk(NamedTuple):
    """Holds one reply's samples, the count of those lost before them, and the time of their end."""

    acc_mg: NDArray[np.int16]
    gyr_dps: NDArray[np.float64] | None
    lost: int
    end_s: float


class SampleStream:
    """Collects one node's samples, as a `Source`. With a `test`, it asks for the gyroscope too.

    Times are seconds from the first sample, by the node's clock.
    """

    def __init__(self, link: Link, test: ClinicTest | None = None) -> None:
        self._link, self._test = link, test
        self._has_gyroscope = False
        self._stream_id = secrets.randbelow(1 << 24)
        self._boot: int | None = None
        self._after_cs = -1
        self.origin_s = 0.0  # The first sample's time since the node's boot.
        self.host_origin_s: float | None = None  # Roughly that moment, by `time.monotonic`.
        self.unsaved: deque[Chunk] = deque()  # A draft takes these, perhaps in another thread.
        self._chunks: list[NDArray[np.int16]] = []
        self._gyr_chunks: list[NDArray[np.int16]] = []
        self._gaps: list[tuple[int, int]] = []
        self._first_numbers: list[int] = []  # Of each chunk's first sample, as the node counts.
        # The node's count of samples, and two times on this computer that bracket its newest.
        self.stamps: list[tuple[int, float, float]] = []
        self.count = 0
        self.end_s = self.now_s = self.rate_hz = 0.0
        self.fault = ""
        self.finished = False

    def fetch(self) -> None:
        """Receive the next chunk, or wait a moment if there is none."""
        wanted = {"gyroscope": 1} if self._test else {}
        reply, data = self._link.ask(
            "samples", stream=self._stream_id, after_cs=self._after_cs, **wanted
        )
        if self._test and self._boot is None:
            self._check_gyroscope(self._test, reply.get("gyroscope"))
        if self._boot not in (None, reply["boot"]):
            raise OnbodyError(f"{self._link.port}: the node restarted. Check its power.")
        self._boot, self.fault = reply["boot"], reply["sensor_fault"]
        if (count := self._node_count(reply)) and not (reply["finished"] or self.fault):
            age_s = reply["age_ms"] / 1000
            self.stamps.append((count, self._link.sent_s - age_s, self._link.heard_s - age_s))
        if data:
            self._after_cs, self.rate_hz = reply["end_cs"], reply["rate_mhz"] / 1000
            self._first_numbers.append(reply.get("first", self.count))
            self._add(data)
        else:
            self.finished = reply["finished"]
            time.sleep(_PAUSE_S)
        if self.count:
            self.now_s = reply["time_cs"] / 100 - self.origin_s
            origin_s = self._link.heard_s - self.now_s  # A delay can only make it later.
            self.host_origin_s = min(origin_s, self.host_origin_s or origin_s)

    def _check_gyroscope(self, test: ClinicTest, has: bool | None) -> None:
        self._has_gyroscope = bool(has)
        cause = "its sensor has no gyroscope" if has is False else "its firmware is old; flash it"
        if not has and test.needs_gyroscope:
            raise OnbodyError(f"{self._link.port}: {test.title} needs a gyroscope, but {cause}.")
        if not has:
            _log.warning("%s: %s, so the measures will be rough", self._link.port, cause)

    def _node_count(self, reply: Status) -> int:
        return int(reply.get("made", 0))

    def _add(self, data: bytes) -> None:
        acc_mg, *rates = np.frombuffer(data, "<i2").reshape(1 + self._has_gyroscope, -1, 3)
        self._gyr_chunks += rates
        start_s = self._after_cs / 100 - len(acc_mg) / self.rate_hz
        if not self.count:
            self.origin_s = start_s
        missing_s = start_s - self.origin_s - self.end_s
        if lost := round(missing_s * self.rate_hz) if missing_s > _SLACK_S else 0:
            self._gaps.append((self.count, lost))
        self._chunks.append(acc_mg)
        self.count += len(acc_mg)
        self.end_s = self._after_cs / 100 - self.origin_s
        self.unsaved.append(Chunk(acc_mg, rates[0] / 10 if rates else None, lost, self.end_s))

    def latest(self, seconds: float) -> NDArray[np.int16]:
        """Return the newest acceleration in mg."""
        rows = max(round(seconds * self.rate_hz), 1)
        return np.concatenate([np.zeros((0, 3), np.int16), *self._chunks[-rows:]])[-rows:]

    def numbers(self) -> NDArray[np.int64]:
        """Return the node's own number for each sample. They skip what the link lost."""
        pairs = zip(self._first_numbers, self._chunks, strict=True)
        return np.concatenate([first + np.arange(len(chunk)) for first, chunk in pairs])

    def node_times_s(self) -> NDArray[np.float64]:
        """Return each sample's time by the node's clock."""
        raw = self.recording()
        return sample_times_s(raw) * self.end_s / raw.duration_s

    def recording(self) -> Recording:
        """Return the acceleration so far, with its gaps."""
        acc_mg = np.concatenate(self._chunks)
        return Recording(acc_mg=acc_mg, rate_hz=self.rate_hz, gaps=tuple(self._gaps))

    def gyr_dps(self) -> NDArray[np.float64] | None:
        """Return the angular rates so far, or None if none are sent."""
        return np.concatenate(self._gyr_chunks) / 10 if self._gyr_chunks else None


class ShoeSampleStream(SampleStream):
    """Collects the log records that a shoe node sends. `latest` gives the left foot.

    Its stamps count hundredths of a second of its clock, not samples.
    """

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self.block = Block("", 0, 0, 0)

    def _node_count(self, reply: Status) -> int:
        return int(reply["time_cs"]) + 1

    def _add(self, data: bytes) -> None:
        before = len(self.block.feet)
        read_records(data, self.block)
        for read in self.block.feet[before:]:
            if not self.count:
                self.origin_s = read.read_ms / 1000 - len(read.samples) / self.rate_hz
            self.count += len(read.samples)
            if read.foot == 0:
                self._chunks.append(read.samples[:, :3])
        self.end_s = self._after_cs / 100 - self.origin_s

    def shoes(self, origin_s: float | None = None) -> Shoes | None:
        """Return both feet and the pings, or None unless both feet gave samples.

        Times count from `origin_s` on this computer's clock, or else from the first sample.
        """
        shoes = shoes_of([self.block])
        if not (shoes and len(shoes.left.times_s) and len(shoes.right.times_s)):
            return None
        first_s = min(shoes.left.times_s[0], shoes.right.times_s[0])

        def shifted(times_s: NDArray[np.float64]) -> NDArray[np.float64]:
            if origin_s is None:
                return np.array(times_s - first_s)
            return fit_sample_times_s(100 * times_s, np.array(self.stamps), 100) - origin_s

        return Shoes(
            replace(shoes.left, times_s=shifted(shoes.left.times_s)),
            replace(shoes.right, times_s=shifted(shoes.right.times_s)),
            replace(shoes.pings, times_s=shifted(shoes.pings.times_s)),
        )


def open_stream(link: Link, status: Status, test: ClinicTest | None) -> SampleStream:
    """Return the kind of stream that a node sends. Raise OnbodyError if it cannot record yet."""
    if status["sensor_fault"]:
        raise OnbodyError(f"{link.port}: {status['sensor_fault']}. Check its power and wiring.")
    if status["site"] == AUTO:
        raise OnbodyError(
            f"{link.port}: the node has not found its site yet. Walk a little, and run this again."
        )
    return ShoeSampleStream(link) if is_shoes(status["site"]) else SampleStream(link, test)
