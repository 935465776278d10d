"""Find what is missing from one boot's log, and why."""

from datetime import timedelta

from onbody.events import Event
from onbody.logs.blocks import Block, NamedEvent
from onbody.logs.clock import Clock
from onbody.logs.placement import when
from onbody_core.events import GAP, STRIDE
from onbody_core.log_format import FULL, SHORT

_LONGEST_BLOCK_CS = 190_000  # A node writes a block each half hour, even if nothing happens.


def start_of(block: Block) -> int:
    """Return when a block's time began, as far as it shows that without the block before it.

    An event or a minute is logged when it ends, so the block had begun by then. It had also begun
    by a recent contact, which for the first block after a download is that download.
    """
    if not block.sequence:
        return 0
    marks = [block.time_cs, *(e[2] if e[0] == STRIDE else e[3] for e in block.events)]
    marks += [6000 * int.from_bytes(note[:3], "little") + 6000 for note in block.minutes]
    earliest_cs = max(block.time_cs - _LONGEST_BLOCK_CS, 0)
    marks += [each.at_cs for each in block.clocks if each.at_cs >= earliest_cs]
    return max(min(marks), earliest_cs)


def find_losses(blocks: list[Block]) -> tuple[list[NamedEvent], int]:
    """Return a gap for each stretch whose blocks are not here, and a count of lost blocks.

    Blocks that a full node dropped are not counted. Nor are those before one that starts a file:
    they went to an earlier download.
    """
    gaps: list[NamedEvent] = []
    missing = 0 if blocks[0].start else blocks[0].sequence
    for before, block in zip(blocks, blocks[1:], strict=False):
        skipped = block.sequence - before.sequence - 1
        if skipped and before.space == FULL:
            gaps.append((GAP, "storage_full", before.time_cs, block.time_cs, 0))
        elif skipped:
            missing += skipped
            if (end_cs := start_of(block)) > before.time_cs:
                gaps.append((GAP, "log_missing", before.time_cs, end_cs, 0))
    return gaps, missing


def storage_warnings(blocks: list[Block], clock: Clock | None, has_strides: bool) -> list[str]:
    """Say when the node first ran short of storage, and when it was full."""
    warnings = []
    for space, what in (
        (SHORT, "ran short of storage at {}, and then kept bouts but not each stride"),
        (FULL, "was full at {}, and then kept only falls"),
    ):
        first = next((block for block in blocks if block.space == space), None)
        if first and (has_strides or space == FULL):
            time = clock(first.time_cs / 100) if clock else None
            since = timedelta(seconds=first.time_cs // 100)
            warnings.append(
                what.format(f"{time:%Y-%m-%d %H:%M}" if time else f"{since} from its start")
            )
    return warnings


def battery_warnings(events: list[Event]) -> list[str]:
    """Say when the node first found its battery low, which may be why its log ends."""
    low = next((event for event in events if event.kind == "battery"), None)
    return [f"had a low battery ({low.value:.2f} V) at {when(low)}"] if low else []
