"""Provides a GATT peripheral and AES under MicroPython."""

import bluetooth
import cryptolib

from onbody_core import protocol
from onbody_core.compat import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_CONNECTED = const(1)
_DISCONNECTED = const(2)
_MTU_EXCHANGED = const(21)
_WRITABLE = const(0x0C)  # With a response or without.
_NOTIFIES = const(0x10)
_EVERY_US = const(500_000)
_CBC = const(2)


def cbc(key: bytes, data: bytes) -> bytes:
    """Encrypt whole blocks with AES-CBC, from an IV of zeros."""
    cipher: Any = cryptolib
    return bytes(cipher.aes(key, _CBC, bytes(16)).encrypt(data))


class Radio:
    """Advertises under `name`, and carries bytes to and from one connection."""

    def __init__(self, name: str) -> None:
        self._advertisement = protocol.advertisement(name)
        self._handle: int | None = None
        self._connections = 0
        self._packet = protocol.MIN_PACKET
        self._advertising = False
        self._ble = ble = bluetooth.BLE()
        self._peer: Any = ble  # The stubs have the calls that take a connection wrong.
        ble.active(True)
        ble.config(gap_name=name)
        try:
            ble.config(mtu=protocol.MAX_PACKET + 3)
        except OSError:
            pass  # BTstack refuses more than its buffers hold.
        ble.irq(self._on_event)
        uuid = bluetooth.UUID
        members = (uuid(protocol.TO_NODE), _WRITABLE), (uuid(protocol.TO_HOST), _NOTIFIES)
        ((self._rx, self._tx),) = ble.gatts_register_services(((uuid(protocol.SERVICE), members),))
        ble.gatts_set_buffer(self._rx, 2 * protocol.MAX_REQUEST, True)

    def _on_event(self, event: int, data: "Any") -> None:
        if event == _CONNECTED:
            self._handle, self._advertising = data[0], False
            self._connections += 1
        elif event == _DISCONNECTED:  # NimBLE also sends this for a connection that failed.
            self._handle, self._advertising = None, False
            self._packet = protocol.MIN_PACKET
        elif event == _MTU_EXCHANGED:
            self._packet = min(data[1] - 3, protocol.MAX_PACKET)

    def connection(self) -> int:
        """Return a number that is new for each connection. With none, advertise and return 0."""
        if self._handle is not None:
            return self._connections
        if not self._advertising:
            self._ble.gap_advertise(_EVERY_US, self._advertisement)
            self._advertising = True
        return 0

    def receive(self) -> bytes:
        return bytes(self._ble.gatts_read(self._rx))

    def send(self, data: bytes) -> int:
        """Send one packet from the start of `data` if there is room, and return its size."""
        packet, handle = data[: self._packet], self._handle
        if handle is None:
            return 0
        try:
            self._peer.gatts_notify(handle, self._tx, packet)
        except OSError:
            return 0
        return len(packet)

    def disconnect(self) -> None:
        if self._handle is not None:
            self._peer.gap_disconnect(self._handle)

    def stop(self) -> None:
        self._ble.active(False)
