"""Broadcasts and scans for beacons under MicroPython."""

import bluetooth

from onbody_core import beacon
from onbody_core.compat import const
from onbody_node.ble.radio_micropython import cbc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SCAN_RESULT = const(5)
_SCAN_US = const(30_000)  # Its window is as long, so it never stops listening.
_MAX_WAITING = const(128)


class BeaconRadio:
    def __init__(self) -> None:
        self.encrypt = cbc
        self._ble: Any = bluetooth.BLE()
        self._ble.active(True)
        self._listening = False
        self._packets: list[tuple[bytes, int]] = []

    def broadcast(self, data: "bytes | None") -> None:
        """Advertise `data` in place of whatever went before. None stops the advertising."""
        self._ble.gap_advertise(beacon.BEACON_EVERY_US if data else None, data, connectable=False)

    def _on_event(self, event: int, data: "Any") -> None:
        if event == _SCAN_RESULT and len(self._packets) < _MAX_WAITING:
            packet = bytes(data[4])  # The runtime's own view is good only during this call.
            if packet.startswith(beacon.BEACON_PREFIX):
                self._packets.append((packet, data[3]))

    def listen(self) -> "list[tuple[bytes, int]]":
        """Return the targets' packets since the last call, each with its strength in dBm."""
        if not self._listening:
            self._ble.irq(self._on_event)
            self._ble.gap_scan(0, _SCAN_US, _SCAN_US, False)
            self._listening = True
        packets, self._packets = self._packets, []
        return packets

    def stop(self) -> None:
        self._ble.active(False)
