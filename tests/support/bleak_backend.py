"""The real bleak, over a back end whose devices are the boards of `radios.py`."""

import asyncio

import bleak
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakError


def fields(advertisement):
    """By their type."""
    found, at = {}, 0
    while at < len(advertisement):
        end = at + 1 + advertisement[at]
        found[advertisement[at + 1]], at = advertisement[at + 2 : end], end
    assert at == len(advertisement)
    return found


class Client(BaseBleakClient):
    def __init__(self, device, **options):
        super().__init__(device, **options)
        self._ether, self._listener, self._connected = device.details, None, False

    is_connected = property(lambda self: self._connected)
    mtu_size = property(lambda self: self._ether.mtu)

    def _hear(self, packet):
        if packet is None:
            self._connected = False
            self._loop.call_soon_threadsafe(self._disconnected_callback)
        elif self._listener:
            self._loop.call_soon_threadsafe(self._listener, bytearray(packet))

    async def connect(self, pair, **options):
        if not self._ether.advertisement:
            raise BleakError("the device has gone")
        self._loop, self._connected = asyncio.get_running_loop(), True
        self._ether.connect(self._hear)
        [uuid] = {service for service, _ in self._ether.characteristics.values()}
        self.services, service = BleakGATTServiceCollection(), BleakGATTService(None, 1, uuid)
        self.services.add_service(service)
        for handle, (uuid, (_, kinds)) in enumerate(self._ether.characteristics.items(), 2):
            self.services.add_characteristic(
                BleakGATTCharacteristic(None, handle, uuid, list(kinds), self._most, service)
            )

    def _most(self):
        return self.mtu_size - 3

    async def disconnect(self):
        if self._connected:
            self._ether.disconnect()

    async def start_notify(self, characteristic, callback, **options):
        assert "notify" in characteristic.properties
        self._listener = callback

    async def write_gatt_char(self, characteristic, data, response):
        assert ("write" if response else "write-without-response") in characteristic.properties
        if not self._connected:
            raise BleakError("Not connected")
        self._ether.write(bytes(data))

    pair = unpair = stop_notify = read_gatt_char = None
    read_gatt_descriptor = write_gatt_descriptor = None


def use(monkeypatch, ethers):
    """From here on, bleak finds those of `ethers` that advertise. The list may change."""

    class Scanner(BaseBleakScanner):
        def __init__(self, detection_callback, service_uuids, scanning_mode, **options):
            super().__init__(detection_callback, service_uuids)

        async def _listen(self):
            while True:
                await asyncio.sleep(0.02)
                for ether in ethers:
                    if data := ether.advertisement:
                        name, address = fields(data)[9].decode(), hex(id(ether))
                        seen = AdvertisementData(name, {}, {}, [], None, -60, ())
                        device = self.create_or_update_device(address, address, name, ether, seen)
                        self.call_detection_callbacks(device, seen)

        async def start(self):
            self._task = asyncio.create_task(self._listen())

        async def stop(self):
            self._task.cancel()

    monkeypatch.setattr(bleak, "get_platform_scanner_backend_type", lambda: (Scanner, "stand-in"))
    monkeypatch.setattr(bleak, "get_platform_client_backend_type", lambda: (Client, "stand-in"))
