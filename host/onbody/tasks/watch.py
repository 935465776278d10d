"""The work of `onbody watch`."""

import math
import os
import threading
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from onbody.errors import OnbodyError, OptionError, PartialFailure, option
from onbody.live.display import Display
from onbody.live.watch.falls import Fall, FallNotifier
from onbody.live.watch.state import NodeState, state_table
from onbody.live.watch.watcher import Watcher
from onbody.nodes.transport import keys
from onbody.nodes.transport.ports import candidate_ports, is_wireless
from onbody.table import Table

if TYPE_CHECKING:
    from onbody.live.watch.activity import ActivityTracker

_FRAME_S = 0.2
_SCAN_EVERY_S = 2
_FINISH_S = 5


class WatchDisplay(Display):
    """Shows the nodes. Of its keys, c clears fall alarms and q stops."""

    def show(self, states: Mapping[str, NodeState], last: bool = False) -> None:
        """Receive each node's state by its port, five times a second. `last` marks the end."""


@dataclass(frozen=True)
class WatchResult:
    """How the nodes stood when `watch` ended, and every fall that they reported."""

    nodes: Table
    falls: list[Fall]


def watch(
    *,
    port: str | Sequence[str] | None = None,
    bluetooth: bool = False,
    on_fall: str | None = None,
    seconds: float | None = None,
    rules: str | os.PathLike[str] | None = None,
    display: WatchDisplay | None = None,
    stop: threading.Event | None = None,
) -> WatchResult:
    """Follow nodes, and reconnect to them, until `seconds` have passed or `stop` is set.

    The keywords are the command's options. With no `port`, it follows each board that is plugged
    in. Unless it was stopped, it raises OnbodyError if no node ever answered. If `on_fall` has
    not succeeded for every fall by the end, it raises PartialFailure, which holds the result.
    """
    display, stop = display or WatchDisplay(), stop or threading.Event()
    if on_fall is not None and not on_fall.strip():
        raise OptionError(f"{option('on_fall')} needs a command.")
    if seconds is not None and not seconds > 0:
        raise OptionError(f"{option('seconds', seconds)}: give more than 0.")
    tracker = _activity_tracker(Path(rules)) if rules else None
    ports = [port] if isinstance(port, str) else port or ()
    named = [keys.find(each)[0] if is_wireless(each) else each for each in ports]
    notifier, ending = FallNotifier(on_fall), threading.Event()
    watchers: dict[str, Watcher] = {}
    end_s, scan_s = time.monotonic() + (seconds or math.inf), 0.0
    with display.active():
        try:
            while not stop.wait(_FRAME_S) and time.monotonic() < end_s:
                if time.monotonic() >= scan_s:
                    scan_s = time.monotonic() + _SCAN_EVERY_S
                    for each in named or candidate_ports() + (keys.names() if bluetooth else []):
                        if each not in watchers:
                            watchers[each] = Watcher(each, notifier, ending)
                            watchers[each].start()
                if "q" in (typed := display.read_keys().lower()):
                    break
                if "c" in typed:
                    for watcher in watchers.values():
                        watcher.clear_alarm()
                display.show(_states(watchers.values(), tracker))
            display.show(states := _states(watchers.values(), tracker), last=True)
        finally:
            notifier.wait(_FINISH_S)  # First, so that the watchers can still acknowledge falls.
            ending.set()
            for watcher in watchers.values():
                watcher.join(_FINISH_S if watcher.state.connected else 0)
    if not stop.is_set() and not any(watcher.state.status for watcher in watchers.values()):
        raise OnbodyError("No node answered. `onbody nodes` says why.")
    result = WatchResult(state_table(states), notifier.falls())
    if undelivered := notifier.undelivered():
        lines = [f"{option('on_fall')}: the command failed, or had not ended, for:"]
        lines += [fall.in_words() for fall in undelivered]
        lines.append("A node offers a fall to the next `onbody watch`, unless it was cleared.")
        raise PartialFailure("\n".join(lines), result)
    return result


def _activity_tracker(rules: Path) -> "ActivityTracker":
    # The classifier is slow to import, and an alarm should not wait for it without need.
    from onbody.analysis.activity.io import load_rules
    from onbody.live.watch.activity import ActivityTracker

    return ActivityTracker(load_rules(rules))


def _states(watchers: Iterable[Watcher], tracker: "ActivityTracker | None") -> dict[str, NodeState]:
    """Return one state for each node, though one that is plugged in again may get another port."""
    by_node: dict[str, tuple[str, NodeState]] = {}
    for watcher in watchers:
        state = watcher.state
        node = state.status.get("node", watcher.port)
        if node not in by_node or state.connected > by_node[node][1].connected:
            by_node[node] = watcher.port, state
    states = dict(by_node.values())
    return {"": tracker.update(states.values()), **states} if tracker else states
