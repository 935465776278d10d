"""Defines a service: a job that a node does beside sampling and logging."""

from onbody_core.compat import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    Message = dict[str, Any]
    Reply = tuple[Message, bytes]

NEVER_CS = const(0x3FFFFFFF)


class Service:
    """A subclass overrides the hooks that it needs, and goes in `Node.services`.

    `due_cs` is the node time after which it wants `tend`. Checking that costs less than a call.
    """

    due_cs = NEVER_CS

    def tend(self, now_cs: int) -> None:
        """Do the service's work. The node calls this after each read of the sensor, when due."""

    def save(self, now_cs: int) -> None:
        """Write out what a power cut would lose. The node saves its log straight afterwards."""

    def answer(self, request: "Message") -> "Reply | None":
        """Return the reply to a host's request, or None if it is not for this service."""
        return None

    def add_status(self, status: "Message") -> None:
        """Add the service's own keys to the reply to a `status` request."""

    def stop(self) -> None:
        """Release any hardware, as the node is stopping."""
