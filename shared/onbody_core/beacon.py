"""What a target on an arm broadcasts, and what an anchor keeps of it. docs/formats.md has more."""

from onbody_core.compat import const

TARGETS = ("upper_arm", "forearm")
# A maker's data, under the id that Bluetooth keeps for tests. The node's id and a block follow.
PREFIX = const(b"\x19\xff\xff\xff")
SIZE = const(22)
BLOCK = const("<IHhhhB3s")  # Before AES: its ms, its boot, x, y and z in mg, which target, CHECK.
CHECK = const(b"OB\x01")
HEARD = const("<22sBh")  # The id and block, how many packets bore them, and their summed dBm.
HEARD_SIZE = const(25)
EVERY_US = const(30_000)  # Bluetooth adds up to 10 ms at random, so about 30 a second.
