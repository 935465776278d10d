"""Sparing the heap once the node has started. This is loaded only then."""

import sys

from onbody_node.link import unload


def shed(alarm: bool) -> None:
    """Drop the code that only starting, or an alarm, needs: MicroPython keeps code on the heap.

    Deleting would not do, as a deleted method stays until its place is reused.
    """
    names = (
        "__init__ _count_boot equip find_sensor history_for load_model make open_shelf "
        "start_watchdog tasks"
    )
    names += "" if alarm else " buzz pressed"
    unload("onbody_node", "sensors")
    unload("onbody_node", "shedding")
    for name, module in sys.modules.items():
        if name.startswith("onbody_"):
            scopes: list[object] = [c for c in module.__dict__.values() if isinstance(c, type)]
            scopes.append(module)
            for scope in scopes:
                for member in names.split():
                    if scope is not object and member in scope.__dict__:
                        setattr(scope, member, None)
