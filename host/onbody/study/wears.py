"""Decide where a wear period ends, and what becomes of the blocks after that.

A node goes on logging once it is collected. Those blocks are kept, but count for nobody.
"""

from dataclasses import dataclass, replace
from datetime import datetime
from itertools import groupby

from onbody.errors import option
from onbody.logs.blocks import Block
from onbody.logs.clock import Clock
from onbody.study.log_store import position_of
from onbody.study.register import Position, WearPeriod, whose
from onbody_core.events import STRIDE

WORN_STEPS_A_DAY = 200  # A node in a drawer has fewer, even if someone carries it to the computer.
NOTABLE_STEPS = 500  # More than carrying a node between rooms gives.


@dataclass(frozen=True)
class Afterwards:
    """Holds what a node logged after a wear period's end, and before the next one's start."""

    steps: int
    seconds: float

    @property
    def looks_worn(self) -> bool:
        return self.steps > WORN_STEPS_A_DAY * self.seconds / 86400


def afterwards(wear: WearPeriod, blocks: list[Block]) -> Afterwards:
    """Measure those of `blocks` that follow the wear period. They include its own last one."""
    since_cs = {b.boot: b.time_cs for b in blocks if wear.holds(position_of(b))}
    later = [b for b in blocks if wear.last and position_of(b) > wear.last]
    strides = sum(
        kind == STRIDE and start_cs >= since_cs.get(block.boot, 0)
        for block in later
        for kind, _, start_cs, _, _ in block.events
    )
    until_cs = {block.boot: block.time_cs for block in later}
    total_cs = sum(cs - since_cs.get(boot, 0) for boot, cs in until_cs.items())
    return Afterwards(2 * strides, total_cs / 100)


def uncounted(wear: WearPeriod, steps: int) -> str:
    """Say that a node moved after its wear period, and how to give that to the wearer."""
    return (
        f"node {wear.node} counted {steps} steps after it came back from {whose(wear)}, which "
        f"count for nobody. If they still wore it, correct entry {wear.entry} with "
        f"{option('until', 'end')}"
    )


def own_blocks(wear: WearPeriod, blocks: list[Block]) -> list[Block]:
    """Return the wear period's blocks, in order.

    One that starts or ends within a boot still needs what the rest of that boot says of the node's
    model and of its clock. So its first block is given the one, and its last block the other.
    """
    found = []
    for _, group in groupby(blocks, lambda block: block.boot):
        boot = list(group)
        if own := [block for block in boot if wear.holds(position_of(block))]:
            starts = [b.start for b in boot if b.start and b.sequence <= own[0].sequence]
            own[0] = replace(own[0], start=starts[-1] if starts else {})
            own[-1] = replace(own[-1], clocks=[each for block in boot for each in block.clocks])
        found += own
    return found


def dated_positions(blocks: list[Block]) -> list[tuple[Position, datetime]]:
    """Return when each block was written, for those whose boot has a clock."""
    dated = []
    for boot in sorted({block.boot for block in blocks}):
        own = [block for block in blocks if block.boot == boot]
        if records := [record for block in own for record in block.clocks]:
            clock = Clock(records)
            dated += [(position_of(b), time) for b in own if (time := clock(b.time_cs / 100))]
    return dated


def now() -> str:
    """Return the time of day, as the register notes it."""
    return datetime.now().astimezone().isoformat(timespec="seconds")
