"""A board made of software: MicroPython on the desktop, with a recording for a sensor."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onbody_node.board import Board

RUNTIME = "virtual"
MACHINES = ()


def make() -> "Board":
    from onbody_node.virtual import VirtualBoard

    return VirtualBoard()
