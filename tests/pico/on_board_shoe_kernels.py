"""Runs on the board and on the host: the shoe kernels' results on extreme inputs."""

import binascii
from array import array

from onbody_core import ranging_kernels
from onbody_core.compat import zeros
from onbody_core.ranging import Ranger
from onbody_node.sensors.gyroscope_kernels import unpack_six
from onbody_node.shoes.kernels import pack_six


def checksums():
    found, state = [], 1
    for rate_hz, size in ((160_000, 2047), (160_000, 300), (273_400, 2047), (480_000, 90)):
        ranger, burst = Ranger(ranging_kernels, rate_hz, 900), zeros("H", 900)
        for i in range(900):
            state = state * 75 % 65537
            swing = size * min(max(i - 400, 0), max(600 - i, 0), 50) // 50
            value = 2048 + (swing if i * 80_000 // rate_hz & 1 else -swing) + state % 9 - 4
            burst[i] = min(max(value, 0), 4095)
        ranger.measure(burst, 900)
        assert ranger.distance
        found.append((ranger.distance, ranger.snr, ranger.clipped))
    raw = bytes((0, 0x7F, 0x80, 0xFF, 0x10)[i * i // 3 % 5] for i in range(72))
    for high in (0, 1):
        samples, packed = zeros("h", 36), bytearray(73)
        unpack_six(raw, 6, array("H", [12, 6, 0, high, 15991, 22938]), samples)
        turned = [pack_six(samples, 6, rate, packed, 1) for rate in (500, 23_000)]
        found.append((turned, binascii.crc32(packed)))
    return found
