"""Runs on the board: the installed firmware's own loop, with a stopwatch on its work."""

import gc
from time import ticks_diff, ticks_us

spent = {}


def timed(name, function):
    """The stopwatch's own time falls outside `name`, so it counts against the firmware."""
    spent[name] = 0

    def call(*arguments):
        before = spent[name]  # One timed call may make another.
        began = ticks_us()
        result = function(*arguments)
        spent[name] = before + ticks_diff(ticks_us(), began)
        return result

    return call


class TimedBus:
    def __init__(self, bus):
        self.writeto_mem = bus.writeto_mem
        self._read = bus.readfrom_mem_into
        spent["bus"] = spent["bytes"] = 0

    def readfrom_mem_into(self, address, register, buffer):
        began = ticks_us()
        self._read(address, register, buffer)
        spent["bus"] += ticks_diff(ticks_us(), began)
        spent["bytes"] += len(buffer) + 3  # With the address, twice, and the register.


def measure(seconds, profile):
    gc.collect()
    import onbody_board

    from onbody_core import basic_kernels as kernels
    from onbody_node.node import Node, read_settings

    board = onbody_board.make()
    node = Node(board, read_settings())
    if profile:
        for name in dir(kernels):
            if name.islower() and name[0] != "_":
                setattr(kernels, name, timed("kernel " + name, getattr(kernels, name)))
    node.sampler.sensor.bus = TimedBus(board.bus)
    for name in ("save", "draft"):
        setattr(node.log, name, timed("flash", getattr(node.log, name)))
    node.work = timed("work", node.work)
    gc.collect()
    began = ticks_us()
    while ticks_diff(ticks_us(), began) < seconds * 1_000_000:
        node.turn()
    spent["all"] = ticks_diff(ticks_us(), began)
    spent["fed_s"] = node.sampler.pipeline.now_cs() / 100
    spent["kernels"] = kernels.BACKEND
    return spent
