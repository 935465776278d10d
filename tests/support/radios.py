"""Stand-ins for a board's Bluetooth and AES modules. No radio is involved.

They follow MicroPython's docs/library/bluetooth.rst and CircuitPython's published stubs, and
refuse what those rule out. Both put one board on an `Ether`.
"""

import importlib
import sys
from types import SimpleNamespace
from unittest.mock import patch

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

WRITES, NOTIFIES = {"write", "write-without-response"}, {"notify"}


class Ether:
    """One board as a computer finds it. `heard` gets its packets, and None when the link goes."""

    def __init__(self, mtu=23):
        self.offered_mtu = self.board_mtu = mtu
        self.advertisement, self.heard, self.mtu = None, None, 23
        self.characteristics = {}  # By UUID: its service's, and its properties.
        self.inbox, self.inbox_size = b"", 20
        self.on_change = lambda: None
        self.busy = lambda: False
        self.largest = 0

    def connect(self, heard):
        assert self.advertisement, "it is not advertising"
        self.advertisement, self.heard = None, heard
        self.mtu = min(self.offered_mtu, self.board_mtu)
        self.on_change()

    def disconnect(self):
        heard, self.heard, self.mtu = self.heard, None, 23
        if heard:
            self.on_change()
            heard(None)

    def write(self, packet):
        assert len(packet) <= self.mtu - 3
        self.inbox = (self.inbox + packet)[: self.inbox_size]

    def take(self):
        data = self.inbox
        self.inbox = self.inbox[len(data) :]
        return data

    def notify(self, packet):
        assert 0 < len(packet) <= self.mtu - 3
        self.largest = max(self.largest, len(packet))
        if heard := self.heard:
            heard(bytes(packet))

    def advertise(self, data):
        assert len(data) <= 31 and not self.heard
        self.advertisement = bytes(data)


def aes_cbc(key, iv, data):
    return Cipher(algorithms.AES(key), modes.CBC(iv)).encryptor().update(data)


def micropython_modules(ether):
    flags = {0x04: "write-without-response", 0x08: "write", 0x10: "notify"}

    class BLE:
        on = False

        def active(self, active, /):
            self.on, ether.board_mtu = active, 23
            if not active:
                ether.disconnect()
                ether.advertisement = None

        def config(self, *, gap_name=None, mtu=None):
            assert self.on
            ether.board_mtu = mtu or ether.board_mtu

        def irq(self, handler, /):
            def changed():
                handler(1 if ether.heard else 2, (64, 0, bytes(6)))
                if ether.heard and ether.mtu > 23:
                    handler(21, (64, ether.mtu))

            ether.on_change = changed

        def gatts_register_services(self, services, /):
            assert self.on and not ether.advertisement
            [(service, members)] = services
            self.properties = [{n for bit, n in flags.items() if bit & f} for _, f in members]
            for (uuid, _), properties in zip(members, self.properties, strict=True):
                ether.characteristics[uuid] = service, properties
            return (tuple(range(len(members))),)

        def gatts_set_buffer(self, value_handle, size, append=False, /):
            assert append and self.properties[value_handle] == WRITES
            ether.inbox_size = size

        def gap_advertise(self, interval_us, adv_data=None, *, resp_data=None, connectable=True):
            assert interval_us >= 20_000 and connectable and resp_data is None
            ether.advertise(adv_data)

        def gatts_read(self, value_handle, /):
            assert self.properties[value_handle] == WRITES
            return ether.take()

        def gatts_notify(self, conn_handle, value_handle, data=None, /):
            assert conn_handle == 64 and self.properties[value_handle] == NOTIFIES
            if not ether.heard or ether.busy():
                raise OSError(12 if ether.heard else 107)
            ether.notify(data)

        def gap_disconnect(self, conn_handle, /):
            was = bool(ether.heard)
            ether.disconnect()
            return was

    def aes(key, mode, iv, /):
        assert mode == 2
        return SimpleNamespace(encrypt=lambda data: aes_cbc(key, iv, data))

    return {
        "bluetooth": SimpleNamespace(BLE=BLE, UUID=str),
        "cryptolib": SimpleNamespace(aes=aes),
    }


def circuitpython_modules(ether):
    class Connection:
        max_packet_length = property(lambda self: ether.mtu - 3)

        def disconnect(self):
            ether.disconnect()

    class Adapter:
        enabled, name = False, "CIRCUITPY"
        connected = property(lambda self: bool(ether.heard))
        advertising = property(lambda self: bool(ether.advertisement))
        connections = property(lambda self: (Connection(),) * self.connected)

        def start_advertising(self, data, *, interval=0.1):
            assert self.enabled and not self.advertising and interval >= 0.02
            ether.advertise(data)

        def stop_advertising(self):
            ether.advertisement = None

    class Service:
        def __init__(self, uuid):
            self.uuid = uuid

    class Characteristic:
        NOTIFY, WRITE, WRITE_NO_RESPONSE = 4, 16, 32

        @classmethod
        def add_to_service(cls, service, uuid, *, properties=0, max_length=20):
            made, names = cls(), {4: "notify", 16: "write", 32: "write-without-response"}
            made.properties = {name for bit, name in names.items() if bit & properties}
            made.max_length = max_length
            ether.characteristics[uuid] = service.uuid, made.properties
            return made

        def _notify(self, data):
            """Characteristic.c keeps nothing from one connection to the next."""
            assert self.properties == NOTIFIES and len(data) <= self.max_length
            if ether.heard:
                ether.notify(data)
                if not ether.heard:
                    raise ConnectionError("Not connected")

        value = property(fset=_notify)

    class CharacteristicBuffer:
        in_waiting = property(lambda self: len(ether.inbox))

        def __init__(self, characteristic, *, timeout=1.0, buffer_size=64):
            assert characteristic.properties == WRITES
            ether.inbox_size = buffer_size

        def read(self, nbytes=None):
            assert nbytes and nbytes <= self.in_waiting, "this would wait for the timeout"
            data, ether.inbox = ether.inbox[:nbytes], ether.inbox[nbytes:]
            return data

    class PacketBuffer:
        """In the nRF's PacketBuffer.c, only a "sent" event clears the packet in flight."""

        _in_flight = False

        def __init__(self, characteristic, *, buffer_size):
            assert characteristic.properties == NOTIFIES
            self._most = characteristic.max_length

        @property
        def outgoing_packet_length(self):
            if not ether.heard:
                raise ValueError("No connection: length cannot be determined")
            return min(ether.mtu - 3, self._most)

        def write(self, data, *, header=None):
            if not self._in_flight:
                ether.notify(data)
                self._in_flight = not ether.heard
            return len(data)

    class AES:
        def __init__(self, key, mode=0, IV=None):
            assert mode == 2 and len(IV) == 16
            self._key, self._iv = key, IV

        def encrypt_into(self, src, dest):
            assert len(src) == len(dest) and len(src) % 16 == 0
            dest[:] = aes_cbc(self._key, self._iv, src)

    classes = (Connection, Adapter, Service, Characteristic, CharacteristicBuffer, PacketBuffer)
    return {
        "_bleio": SimpleNamespace(adapter=Adapter(), UUID=str, **{c.__name__: c for c in classes}),
        "aesio": SimpleNamespace(AES=AES, MODE_CBC=2),
        "supervisor": SimpleNamespace(runtime=SimpleNamespace(ble_workflow=True)),
    }


RUNTIMES = {"micropython": micropython_modules, "circuitpython": circuitpython_modules}


def with_radio(runtime, ether, make_node):
    """Make a node as it would be made under that runtime. Returns it, and the modules."""
    modules = RUNTIMES[runtime](ether)
    server = importlib.import_module("onbody_node.ble.server")
    named = SimpleNamespace(implementation=SimpleNamespace(name=runtime))
    sys.modules.update(modules)
    try:
        importlib.reload(importlib.import_module(f"onbody_node.ble.radio_{runtime}"))
        with patch.object(server, "sys", named):
            return make_node(), modules
    finally:
        for name in modules:
            del sys.modules[name]
