"""Carries out the host's requests, which docs/reference/formats.md lists. `link` loads it."""

import binascii
import gc
import struct
import sys

from onbody_core import common_kernels, log_format, protocol
from onbody_core.compat import const
from onbody_core.events import RESTING
from onbody_node import paths

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from onbody_node.log import Log
    from onbody_node.node import Node
    from onbody_node.service import Message, Reply

_FRESH_CS = const(60_000)  # A clock that agrees with one this recent is not worth a block.
_LIVE_SAMPLES = const(16)  # Of each read, for the live view.
_FILES_PER_REPLY = const(12)
_CHECK_BYTES = const(1024)
_CLOCK_BYTES = const(14)  # A clock record without its zone, which ends a fall's notice.


def carry_out(node: "Node", request: "Message") -> "Reply":
    """Handle the requests that every node knows, and offer the rest to the node's services."""
    action, sampler, log = request["do"], node.sampler, node.log
    reply: Message = {}
    data = b""
    if action == "samples":
        from onbody_node import stream

        reply, data = stream.answer(node, request)
    elif action == "live":
        reply, data = _live(node)
    elif action == "status":
        reply = _status(node)
    elif action == "clock":
        _set_clock(node, request)
    elif action == "save":
        if transfers := sampler.pipeline.transfers:
            transfers.cut()
        node.save(True)
    elif action == "clear":
        node.alarm.clear(sampler.now_cs())
    elif action == "falls":
        reply = {"boot": log.boot, "time_cs": sampler.now_cs()}
        data = b"".join(node.alarm.notices())
    elif action == "unadapt":
        reply["forgot"] = _undo_adaptation(node)
    elif action == "files":
        reply["files"] = _list_files(log, request["after"])
    elif action == "read":
        data = _read_file(log, request["name"], request["offset"], request.get("size"))
    elif action == "free":
        reply = _free_file(log, request["name"], request["size"], request["crc"])
    elif action == "heap":
        gc.collect()
        reply["bytes"] = getattr(gc, "mem_alloc", int)()
    else:
        for service in node.services:
            if answered := service.answer(request):
                return answered
        reply["error"] = "unknown request"
    return reply, data


def _status(node: "Node") -> "Message":
    sampler, sensor = node.sampler, node.sampler.sensor
    status = dict(node.identity)
    status["sensor"] = sensor and sensor.name
    status["runtime"] = sys.implementation.version[:2]
    status["boot"] = node.log.boot
    status["kernels"] = common_kernels.BACKEND
    status["rate_mhz"] = sampler.rate_mhz()
    status["sample_mg"] = list(sensor.samples[:3]) if sensor and sampler.count else None
    status["battery_mv"] = node.board.battery_mv()
    status["free_bytes"] = node.log.files.free_bytes()
    status["sensor_fault"] = sampler.fault
    status["storage_fault"] = node.log.fault
    status["signal"] = node.log.minutes and node.log.minutes.state
    status["short"] = node.log.records.space == log_format.SHORT
    for service in node.services:
        service.add_status(status)
    status["finished"] = sampler.finished
    status["time_cs"] = sampler.now_cs()
    return status


def _set_clock(node: "Node", request: "Message") -> None:
    """Log the true time. The host names the moment that it timed, so a late one is harmless."""
    log, unix_ms = node.log, request["unix_ms"]
    at_cs = request.get("at_cs", node.sampler.now_cs())
    if request.get("boot", log.boot) != log.boot:
        return
    clock = struct.pack(log_format.CLOCK_FORMAT, at_cs, unix_ms + 0, request["utc_offset_min"])
    clock += request.get("zone", "").encode()
    if last := log.headers.get(log_format.CLOCK):
        last_cs, last_ms, _ = struct.unpack_from(log_format.CLOCK_FORMAT, last)
        error_ms = unix_ms - last_ms - 10 * (at_cs - last_cs)
        agrees = abs(error_ms) < 1000 and last[12:] == clock[12:]
        # A replay keeps its own pace, so a second setting would tear its times.
        if node.board.replays or agrees and at_cs - last_cs < _FRESH_CS:
            return
    log.headers[log_format.CLOCK] = clock
    log.records.note(log_format.CLOCK, clock)
    node.save(True)
    _date_notices(node, clock)


def _date_notices(node: "Node", clock: bytes) -> None:
    """Give the clock to this boot's falls from before it was known. A reset would lose it."""
    files, boot, size = node.log.files, struct.pack("<I", node.log.boot), _CLOCK_BYTES
    notices = node.alarm.notices()
    dated = [
        each[:-size] + clock[:size] if each[:4] == boot and not any(each[-size:]) else each
        for each in notices
    ]
    if dated != notices:
        try:
            files.put(paths.FALLS, (files.get(paths.FALLS) or b"")[:4] + b"".join(dated))
        except OSError:
            pass  # The save has failed too, and says why.


def _live(node: "Node") -> "Reply":
    """Return the newest stride, the posture so far, and a few samples of the last read."""
    sampler, records = node.sampler, node.log.records
    label, end_cs, correlation = records.stride
    reply = {
        "boot": node.log.boot,
        "time_cs": sampler.now_cs(),
        "read_cs": sampler.pipeline.now_cs(),
        "stride": [records.labels[label], end_cs, correlation] if end_cs else None,
        "alarm": node.alarm.on,
        "falls": len(node.alarm.notices()),
    }
    if transfers := sampler.pipeline.transfers:
        kept = len(records.payload)
        transfers.peek()
        note, records.payload = records.payload[kept + 2 :], records.payload[:kept]
        if note and note[0] == RESTING:
            reply["posture"] = note[1]
    data = b""
    if sampler.sensor:
        samples = memoryview(sampler.sensor.samples)
        for i in range(0, sampler.count, sampler.count // _LIVE_SAMPLES + 1):
            data += bytes(samples[3 * i : 3 * i + 3])
    return reply, data


def _undo_adaptation(node: "Node") -> bool:
    """Say whether there was any. Its file may be there under a model that does not adapt."""
    files, found = node.log.files, False
    for path in (paths.ADAPTED_DRAFT, paths.ADAPTED):
        if files.get(path) is not None:
            files.remove(path)
            found = True
    if personal := node.sampler.pipeline.personal:
        found = found or personal.adapted()
        personal.forget()
    return found


def _is_log_file(name: str) -> bool:
    return name.endswith(".oblog") and name[:-6].replace("-", "").isdigit()


def _path_of(name: str) -> str:
    if not _is_log_file(name):
        raise ValueError("no such log file")
    return paths.LOG + "/" + name


def _list_files(log: "Log", after: str) -> "list[tuple[str, int]]":
    """Return the names and sizes of the next few files whose names sort after `after`."""
    found = [file for file in log.files.sizes(paths.LOG).items() if _is_log_file(file[0])]
    return sorted(file for file in found if file[0] > after)[:_FILES_PER_REPLY]


def _read_file(log: "Log", name: str, offset: int, size: "int | None") -> bytes:
    """Return part of a file: at most what fits one reply."""
    size = min(max(size or protocol.MAX_READ, 0), protocol.MAX_READ)
    return log.files.read(_path_of(name), max(offset, 0), size)


def _free_file(log: "Log", name: str, size: int, crc: "int | None") -> "Message":
    """Remove a file if it has just that size and CRC-32. The reply has the CRC found here."""
    files, path, own, done = log.files, _path_of(name), 0, 0
    try:
        while done < size and (data := files.read(path, done, min(size - done, _CHECK_BYTES))):
            own = binascii.crc32(data, own)
            done += len(data)
        longer = files.read(path, done, 1)
    except OSError:
        if name in files.sizes(paths.LOG):
            raise
        return {"freed": True, "crc": crc}  # The request has come twice.
    writing = path == log.path
    if own != crc or done != size or longer or writing and size != log.size:
        return {"freed": False, "crc": own}
    if writing:
        log.next_file()
    files.remove(path)
    if files.get(paths.BOOTS) != (boot := str(log.boot).encode()):
        files.put(paths.BOOTS, boot)  # There was no room at the start. No number may recur.
    log.check_space()
    return {"freed": True, "crc": own}
