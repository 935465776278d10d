"""Answering the host, a line at a time. docs/formats.md lists the requests."""

import gc
import os
import struct

from onbody_core import basic_kernels, logformat, protocol
from onbody_core.compat import const
from onbody_node import paths, storage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_node.node import Node

_FILES_PER_REPLY = const(16)


class Link:
    def __init__(self, node: "Node") -> None:
        self._node = node
        self._line = bytearray()
        self._clock_set = False

    def serve(self) -> None:
        """Take what the host has sent, up to one line, and answer that line if it is whole."""
        board = self._node.board
        for _ in range(protocol.MAX_REQUEST):
            byte = board.read_byte()
            if byte in (10, 13):
                request = protocol.unpack(bytes(self._line))
                self._line = bytearray()
                if request:
                    self._answer(request[0])
                return
            if byte == 35 or len(self._line) >= protocol.MAX_REQUEST:
                self._line = bytearray()
            self._line.append(byte)
            if not board.wait(0):
                return

    def _answer(self, request: "dict[str, Any]") -> None:
        data = b""
        reply: dict[str, Any] = {}
        try:
            action = request["do"]
            if action == "status":
                reply = self._status()
            elif action == "clock":
                self._set_clock(request["unix_ms"], request["utc_offset_min"])
            elif action == "save":
                if moves := self._node.sampler.pipeline.moves:
                    moves.cut()
                self._node.save()
            elif action == "clear":
                if self._node.alarm:
                    self._node.alarm.clear(self._node.sampler.now_cs())
            elif action == "samples":
                from onbody_node.stream import answer

                reply, data = answer(self._node, request["stream"], request["after_cs"])
            elif action == "unadapt":
                from onbody_node.adaptation import forget

                reply["forgot"] = forget(self._node.sampler.pipeline.wearer)
            elif action == "files":
                files = [file for file in storage.log_files() if file[0] > request["after"]]
                reply["files"] = files[:_FILES_PER_REPLY]
            elif action == "read":
                data = self._read(request["name"], request["offset"])
            else:
                reply, data = self.other(request)
        except Exception as error:  # No request is worth a restart.
            reply = {"error": repr(error)}
        reply["re"] = request.get("id")
        self._node.board.write(protocol.pack(reply, data))

    def other(self, request: "dict[str, Any]") -> "tuple[dict[str, Any], bytes]":
        return {"error": "unknown request"}, b""

    def _status(self) -> "dict[str, Any]":
        node = self._node
        sampler, sensor = node.sampler, node.sampler.sensor
        status = node.identity()
        status["boot"] = node.log.boot
        status["kernels"] = basic_kernels.BACKEND
        status["rate_mhz"] = sampler.meter.rate_mhz
        status["time_cs"] = sampler.now_cs()
        status["sample_mg"] = list(sensor.samples[:3]) if sensor and sampler.has_sample else None
        status["battery_mv"] = node.board.battery_mv()
        status["free_bytes"] = storage.free_bytes()
        status["sensor_fault"] = sampler.fault
        status["storage_fault"] = node.log.fault
        status["alarm"] = bool(node.alarm and node.alarm.on)
        if node.adaptation and (wearer := sampler.pipeline.wearer):
            status["adapted"] = wearer.adapted()
        status["finished"] = sampler.finished
        if hasattr(gc, "mem_alloc"):
            gc.collect()
            status["heap_bytes"] = gc.mem_alloc()
        return status

    def _set_clock(self, unix_ms: int, utc_offset_min: int) -> None:
        node = self._node
        if self._clock_set and node.board.replays:
            return  # A replay keeps its own pace, so a second setting would tear its times.
        clock = struct.pack(logformat.CLOCK_FORMAT, node.sampler.now_cs(), unix_ms, utc_offset_min)
        node.log.records.note(logformat.CLOCK, clock)
        node.save()
        self._clock_set = True

    def _read(self, name: str, offset: int) -> bytes:
        if name not in os.listdir(paths.LOG):
            raise ValueError("no such log file")
        with open(paths.LOG + "/" + name, "rb") as file:
            file.seek(offset)
            return file.read(protocol.MAX_READ)
