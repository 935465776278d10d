"""Streams raw samples to the host, holding each chunk until it has arrived. Logging goes on."""

from onbody_core.compat import const, ptr16
from onbody_node.board import TICKS_MASK

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from onbody_node.node import Node
    from onbody_node.service import Message, Reply

_PERIOD_MS = const(197)  # No whole number of samples, so that the host can time them to under one.
_IDLE_MS = const(5000)  # After this long with no request, the host has gone.
_CHUNK = const(120)  # Samples that fit one reply, or half as many with their angular rates.
_MAX_CHUNKS = const(24)
_AHEAD = const(8)  # With this many chunks waiting, a replay slows to the host's pace.


class Stream:
    """Queues the samples of one recording. `name` is the host's number for it."""

    def __init__(self, node: "Node", name: int) -> None:
        self._node = node
        self.name = name
        # When each ends, its rate, its samples, and how many came before them.
        self.chunks: list[tuple[int, int, bytes, int]] = []
        self.count = 0
        self.asked_at = node.board.ticks_ms()
        self.gyroscope: Any = None  # The sensor, if its angular rates are sent too.

    def add_gyroscope(self) -> None:
        """Send angular rates too, if the sensor has them."""
        sampler = self._node.sampler
        sensor: Any = sampler.sensor
        try:
            if self._node.board.replays:
                sensor.rates(0)
            else:
                from onbody_node.sensors.gyroscope import RecordingSensor

                sensor = RecordingSensor(sensor)
                sensor.attach(sampler)
            self.gyroscope = sensor
        except OSError:
            pass

    def end(self) -> None:
        """Stop streaming, and switch the gyroscope off again."""
        node = self._node
        node.sampler.stream, node.board.held = None, False
        if self.gyroscope and not node.board.replays:
            self.gyroscope.detach(node.sampler)

    def keep(self, samples: ptr16, count: int, rate_mhz: int, end_cs: int) -> None:
        """Queue the samples of one read, in chunks that each fit a reply."""
        rates = self.gyroscope.rates(count) if self.gyroscope else b""
        parts = ((2 if rates else 1) * count + _CHUNK - 1) // _CHUNK
        sampler = self._node.sampler
        for part in range(parts):
            first, last = part * count // parts, (part + 1) * count // parts
            data = bytes(memoryview(samples)[3 * first : 3 * last]) + rates[6 * first : 6 * last]
            self.add(end_cs - (count - last) * 100_000 // rate_mhz, rate_mhz, data)
            if not sampler.stream:
                break
        usual_ms = sampler.sensor.period_ms if sampler.sensor else _PERIOD_MS
        sampler.period_ms = min(usual_ms, _PERIOD_MS) if sampler.stream else usual_ms

    def add(self, end_cs: int, rate_mhz: int, data: bytes) -> None:
        """Hold a chunk, or end the stream if the host has gone."""
        board = self._node.board
        if (board.ticks_ms() - self.asked_at) & TICKS_MASK > _IDLE_MS:
            self.end()
            return
        self.chunks.append((end_cs, rate_mhz, data, self.count))
        self.count += len(data) // (12 if self.gyroscope else 6)
        if len(self.chunks) > _MAX_CHUNKS:
            self.chunks.pop(0)
        board.held = len(self.chunks) >= _AHEAD


def answer(node: "Node", request: "Message") -> "Reply":
    """Return the first chunk that ends after `after_cs`. The host has those before it."""
    name, after_cs = request["stream"], request["after_cs"]
    board, sampler = node.board, node.sampler
    stream = sampler.stream
    if not stream or stream.name != name:
        if stream:
            stream.end()
        stream = Stream(node, name)
        if "gyroscope" in request and sampler.sensor:
            stream.add_gyroscope()
        sampler.stream = stream
        if board.replays and after_cs < 0:
            sampler.restart(None)
    stream.asked_at = board.ticks_ms()
    while stream.chunks and stream.chunks[0][0] <= after_cs:
        stream.chunks.pop(0)
    board.held = len(stream.chunks) >= _AHEAD
    reply = {
        "boot": node.log.boot,
        "time_cs": sampler.now_cs(),
        "sensor_fault": sampler.fault,
        "finished": sampler.finished,
        "made": stream.count,
        "age_ms": sampler.ahead_ms(),
        "gyroscope": bool(stream.gyroscope),
    }
    if not stream.chunks:
        return reply, b""
    reply["end_cs"], reply["rate_mhz"], data, reply["first"] = stream.chunks[0]
    return reply, data
