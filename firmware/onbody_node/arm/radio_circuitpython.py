"""Broadcasts and scans for beacons under CircuitPython, as `radio_micropython` does."""

import _bleio
import supervisor

from onbody_core import beacon
from onbody_node.ble.radio_circuitpython import cbc

_SCAN_S = 0.09  # A scan blocks, so it fills most of each turn and no more.


class BeaconRadio:
    def __init__(self) -> None:
        self.encrypt = cbc
        supervisor.runtime.ble_workflow = False
        _bleio.adapter.enabled = True

    def broadcast(self, data: "bytes | None") -> None:
        _bleio.adapter.stop_advertising()
        if data:
            _bleio.adapter.start_advertising(
                data, connectable=False, interval=beacon.BEACON_EVERY_US / 1_000_000
            )

    def listen(self) -> "list[tuple[bytes, int]]":
        try:
            found = _bleio.adapter.start_scan(
                b"\x03" + beacon.BEACON_PREFIX[1:],
                buffer_size=2048,
                timeout=_SCAN_S,
                interval=_SCAN_S,
                window=_SCAN_S,
                minimum_rssi=-127,
                active=False,
            )
            return [(entry.advertisement_bytes, entry.rssi) for entry in found]
        finally:
            _bleio.adapter.stop_scan()

    def stop(self) -> None:
        _bleio.adapter.stop_advertising()
