"""Answers encrypted requests over the radio while the node waits, so that no sample is lost."""

import binascii
import os
import sys

from onbody_core import protocol
from onbody_core.compat import const
from onbody_core.protocol import NAME_PREFIX
from onbody_node.board import TICKS_MASK
from onbody_node.memory import make_room
from onbody_node.service import Service

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from onbody_node.ble.ccm import Cbc
    from onbody_node.link import Link
    from onbody_node.node import Node
    from onbody_node.service import Message

_IDLE_MS = const(400)  # How often the radio is polled.
_CONNECTED_MS = const(10)
# A radio takes one connection, so whoever shows no key for this long is disconnected.
_UNTRUSTED_MS = const(20_000)
_PACKETS = const(8)  # The most between two readings of the clock.


class Session:
    """Accepts only requests that are encrypted with the node's key, each once.

    `trusted` counts those requests.
    """

    def __init__(self, link: "Link", cbc: "Cbc", key: bytes) -> None:
        self.link = link
        self.cbc = cbc
        self._node_key = key
        self.trusted = 0
        self.forget()

    def forget(self) -> None:
        self._theirs = self._ours = self.key = b""
        self.count = 0

    def reply_to(self, line: bytes) -> bytes:
        """Return the line that answers `line`, or nothing if it deserves no answer."""
        message, data = protocol.unpack(line) or ({}, b"")
        if message.get("do") == "hello" and len(data) == 8:
            if data != self._theirs:  # A repeat must not start the count again.
                self._theirs, self._ours, self.count = data, os.urandom(8), 0
                self.key = self.cbc(self._node_key, data + self._ours)
            return protocol.pack({"hello": binascii.hexlify(data).decode()}, self._ours)
        count = message.get("n")
        if not isinstance(count, int):
            return protocol.pack({"error": "key"}) if message else b""
        if not self.count < count <= protocol.MAX_COUNT:
            return b""
        make_room("host")
        from onbody_node.ble import ccm

        body = self.key and ccm.decrypt(self.cbc, self.key, protocol.nonce(False, count), data)
        if not (request := body and protocol.split(body)):
            return protocol.pack({"error": "key"})
        self.count = count
        self.trusted += 1
        body = protocol.join(*self.link.answer(request[0]))
        body = ccm.encrypt(self.cbc, self.key, protocol.nonce(True, count), body)
        return protocol.pack({"n": count}, body)


class Server(Service):
    """Polls the radio in `wait`. `fault` says why it does not work; the node logs on even so."""

    def __init__(self, node: "Node", settings: "dict[str, Any]") -> None:
        self._board = node.board
        self.radio: Any = None
        self._unread = self._unsent = b""
        self.connection = self.trusted = self._heard_at = 0
        self.fault = ""
        try:
            if sys.implementation.name == "circuitpython":
                from onbody_node.ble import radio_circuitpython as driver
            else:
                from onbody_node.ble import radio_micropython as driver  # type: ignore[no-redef]
            key = binascii.unhexlify(settings["key"])
            if len(key) != 16:
                raise ValueError("its key is damaged")
            self._session = Session(node.link, driver.cbc, key)
            self.radio = driver.Radio(NAME_PREFIX + settings["node"])
        except Exception as error:
            self.fault = repr(error)

    def wait(self, ms: int) -> bool:
        """Sleep as `Board.wait` does, and serve the radio meanwhile."""
        board = self._board
        if not self.radio:
            return board.wait(ms)
        began = board.ticks_ms()
        while True:
            try:
                self._poll()
                self.fault = ""
            except Exception as error:
                self.fault, self._unread, self._unsent = repr(error), b"", b""
            left = max(ms - ((board.ticks_ms() - began) & TICKS_MASK), 0)
            nap = min(left, _CONNECTED_MS if self.connection else _IDLE_MS)
            if board.wait(nap):
                return True
            if nap == left:
                return False

    def _poll(self) -> None:
        radio, session, now = self.radio, self._session, self._board.ticks_ms()
        if (connection := radio.connection()) != self.connection:
            self.connection, self._heard_at = connection, now
            self._unread = self._unsent = b""
            session.forget()
        if not connection:
            return
        if session.trusted != self.trusted:
            self.trusted, self._heard_at = session.trusted, now
        elif (now - self._heard_at) & TICKS_MASK > _UNTRUSTED_MS:
            session.forget()
            radio.disconnect()
            return
        if data := radio.receive():
            self._unread = (self._unread + data.replace(b"\r", b"\n"))[-2 * protocol.MAX_REQUEST :]
        if not self._unsent and b"\n" in self._unread:
            line, self._unread = self._unread.split(b"\n", 1)
            self._unsent = session.reply_to(line)
        for _ in range(_PACKETS):
            if not (self._unsent and (sent := radio.send(self._unsent))):
                return
            self._unsent = self._unsent[sent:]

    def add_status(self, status: "Message") -> None:
        status["radio_fault"] = self.fault

    def stop(self) -> None:
        if self.radio:
            self.radio.stop()
