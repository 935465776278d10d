"""A target on an arm broadcasts beacons, and an anchor summarises each.

docs/reference/formats.md gives both.
"""

from onbody_core.compat import const

# A maker's data, under the id that Bluetooth keeps for tests. The node's id and a block follow.
BEACON_PREFIX = const(b"\x19\xff\xff\xff")
BEACON_SIZE = const(22)
# Before AES, the block is its ms, its boot, x, y and z in mg, which target, and BEACON_CHECK.
BEACON_BLOCK = const("<IHhhhB3s")
BEACON_CHECK = const(b"OB\x01")
HEARD = const("<22sBh")  # The id and block, how many packets bore them, and their summed dBm.
HEARD_SIZE = const(25)
BEACON_EVERY_US = const(30_000)  # Bluetooth adds up to 10 ms at random, so about 30 a second.
