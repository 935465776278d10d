"""Taking the host's requests from the serial port, a line at a time."""

import gc
import sys

from onbody_core import protocol

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_node.node import Node


def unload(package: str, name: str) -> None:
    """Spare the heap a module that has done its work. It can still be imported again."""
    if sys.modules.pop(package + "." + name, None):
        delattr(sys.modules[package], name)


def _unload_requests() -> None:
    unload("onbody_node", "requests")
    unload("onbody_node", "notices")


class Link:
    def __init__(self, node: "Node") -> None:
        self._node = node
        self._line = bytearray()
        self._awake = 0

    def serve(self) -> None:
        """Take what the host has sent, up to one line, and answer that line if it is whole."""
        board = self._node.board
        for _ in range(protocol.MAX_REQUEST):
            byte = board.read_byte()
            if byte in (10, 13):
                request = protocol.unpack(bytes(self._line))
                self._line = bytearray()
                if request:
                    board.write(protocol.pack(*self.answer(request[0])))
                return
            if byte == 35 or len(self._line) >= protocol.MAX_REQUEST:
                self._line = bytearray()
            self._line.append(byte)
            if not board.wait(0):
                return

    def rest(self) -> None:
        """Call this every few seconds. The code that answers goes when the host has."""
        if self._awake == 1:
            _unload_requests()
        self._awake >>= 1

    def answer(self, request: "dict[str, Any]") -> "tuple[dict[str, Any], bytes]":
        self._awake = 8
        try:
            if request["do"] == "heap":
                _unload_requests()
                gc.collect()
                reply, data = {"bytes": getattr(gc, "mem_alloc", int)()}, b""
            else:
                from onbody_node.requests import answer

                reply, data = answer(self._node, request)
        except Exception as error:  # No request is worth a restart.
            reply, data = {"error": repr(error)}, b""
        reply["re"] = request["id"] if isinstance(request.get("id"), int) else None
        return reply, data
