"""Provides a GATT peripheral and AES under CircuitPython, as `radio_micropython` does."""

import _bleio
import aesio
import supervisor

from onbody_core import protocol


def cbc(key: bytes, data: bytes) -> bytes:
    result = bytearray(len(data))
    aesio.AES(key, aesio.MODE_CBC, bytes(16)).encrypt_into(data, result)
    return bytes(result)


class Radio:
    def __init__(self, name: str) -> None:
        # CircuitPython's own service would offer its prompt and its files, with no key.
        supervisor.runtime.ble_workflow = False
        self._advertisement = protocol.advertisement(name)
        self._connections = 0
        self._connected = False
        _bleio.adapter.enabled = True
        _bleio.adapter.stop_advertising()
        _bleio.adapter.name = name
        self._service = _bleio.Service(_bleio.UUID(protocol.SERVICE))
        kind = _bleio.Characteristic
        to_node = self._add(protocol.TO_NODE, kind.WRITE | kind.WRITE_NO_RESPONSE)
        self._rx = _bleio.CharacteristicBuffer(to_node, buffer_size=2 * protocol.MAX_REQUEST)
        # Not a PacketBuffer: one that loses a packet in a disconnection never sends again.
        self._tx = self._add(protocol.TO_HOST, kind.NOTIFY)

    def _add(self, uuid: str, properties: int) -> _bleio.Characteristic:
        return _bleio.Characteristic.add_to_service(
            self._service, _bleio.UUID(uuid), properties=properties, max_length=protocol.MAX_PACKET
        )

    def connection(self) -> int:
        was, self._connected = self._connected, _bleio.adapter.connected
        if self._connected:
            self._connections += not was
            return self._connections
        if not _bleio.adapter.advertising:
            _bleio.adapter.start_advertising(self._advertisement, interval=0.5)
        return 0

    def receive(self) -> bytes:
        waiting = self._rx.in_waiting
        return waiting and self._rx.read(waiting) or b""

    def send(self, data: bytes) -> int:
        for connection in _bleio.adapter.connections:
            packet = bytearray(data[: min(connection.max_packet_length, protocol.MAX_PACKET)])
            try:
                self._tx.value = packet  # This notifies, once the stack has room.
            except ConnectionError:
                break
            return len(packet)
        return 0

    def disconnect(self) -> None:
        for connection in _bleio.adapter.connections:
            connection.disconnect()

    def stop(self) -> None:
        self.disconnect()
        _bleio.adapter.stop_advertising()
