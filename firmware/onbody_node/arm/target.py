"""Makes a node a target, which broadcasts the direction of gravity, encrypted with its key."""

import binascii
import struct

from onbody_core import beacon, protocol
from onbody_node.arm.service import BeaconService

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_node.node import Node


class Target(BeaconService):
    def __init__(self, node: "Node", settings: "dict[str, Any]") -> None:
        super().__init__(node)
        self._head = beacon.BEACON_PREFIX + binascii.unhexlify(settings["node"])
        self._key = binascii.unhexlify(settings["key"])
        self._which = protocol.ARM_TARGETS.index(settings["site"])

    def use_radio(self) -> None:
        sampler = self.node.sampler
        if sampler.fault or not (sampler.sensor and sampler.count):
            self.radio.broadcast(None)  # Or the host would take an old tilt for a new one.
            return
        samples, count = sampler.sensor.samples, sampler.count
        x, y, z = (sum(samples[3 * i + axis] for i in range(count)) // count for axis in range(3))
        ms, boot = self.node.board.ticks_ms(), self.node.log.boot & 0xFFFF
        block = struct.pack(
            beacon.BEACON_BLOCK, ms, boot, x, y, z, self._which, beacon.BEACON_CHECK
        )
        self.radio.broadcast(self._head + self.radio.encrypt(self._key, block))
