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


def timed_work(work):
    """Do as `timed` does. That one's arguments take a block of heap, which would hide a gap."""
    spent["work"] = 0

    def call():
        began = ticks_us()
        work()
        spent["work"] += ticks_diff(ticks_us(), began)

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


def make_node():
    """Return the installed node, and its site check."""
    import onbody_board

    from onbody_node import app
    from onbody_node.site_check import SiteCheck

    node = app.make_node(onbody_board.make(), app.read_settings())
    return node, [each for each in node.services if isinstance(each, SiteCheck)][0]


def time_kernels():
    from onbody_core import pipeline

    def load_timed(model, load=pipeline.load_kernels):
        kernels = load(model)
        for name in dir(kernels):
            if name.islower() and name[0] != "_":
                setattr(kernels, name, timed("kernel " + name, getattr(kernels, name)))
        return kernels

    pipeline.load_kernels = load_timed


def measure(seconds, profile, moving):
    """A site check is rare, so `time_checks` times it apart. Its wait for movement is counted."""
    from onbody_core.common_kernels import BACKEND

    gc.collect()
    if profile:
        time_kernels()
    node, check = make_node()
    node.sampler.sensor.bus = TimedBus(node.board.bus)
    for name in ("save", "draft"):
        setattr(node.log, name, timed("flash", getattr(node.log, name)))
    if moving:
        check.due_cs = 1 << 29
    node.work = timed_work(node.work)
    gc.collect()
    node.services[-2].tend(0)  # HeapGaps. Collections are many minutes apart, so it is left out.
    began = ticks_us()
    while ticks_diff(ticks_us(), began) < seconds * 1_000_000:
        node.turn()
    spent["all"] = ticks_diff(ticks_us(), began)
    spent["fed_s"] = node.sampler.pipeline.now_cs() / 100
    spent["kernels"] = BACKEND
    return spent


def time_checks(count):
    """Return the milliseconds of the slowest of that many site checks."""
    node, check = make_node()
    times = []
    while len(times) < count:
        check.due_cs = 1 << 29
        node.turn()
        if (now_cs := node.sampler.pipeline.now_cs()) > 700:
            check.due_cs, began = 0, ticks_us()
            check.tend(now_cs)
            if check.due_cs:
                times.append(ticks_diff(ticks_us(), began))
    return max(times) / 1000
