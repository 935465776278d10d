"""Asking a running node things. It keeps recording meanwhile."""

import logging
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Any

import serial

from onbody.errors import OnbodyError
from onbody.nodes.ports import open_port
from onbody_core import protocol

_RESEND_S = 1.5
_MAX_UNREAD = 1 << 16

Status = dict[str, Any]


class NoAnswer(OnbodyError):
    """The port opens, but onbody is not running behind it."""


class Link:
    def __init__(self, port: str, connection: serial.Serial) -> None:
        self.port = port
        self._serial = connection
        self._id = secrets.randbelow(1 << 24)
        self.console = b""  # What the board printed that was no reply.

    def ask(self, action: str, patience_s: float = 6, **details: Any) -> tuple[Status, bytes]:
        """Send a request until it is answered. Any request may safely arrive twice."""
        deadline = time.monotonic() + patience_s
        sent, unread = set(), b""
        resend_at = 0.0
        while (now := time.monotonic()) < deadline:
            try:
                if now >= resend_at:
                    self._id += 1
                    sent.add(self._id)
                    if action == "clock":
                        details = _clock_now()
                    line = protocol.pack({"do": action, "id": self._id, **details})
                    self._serial.write(line[:-1] + b"\r")
                    resend_at = now + _RESEND_S
                unread += self._serial.read(max(self._serial.in_waiting, 1))
            except OSError:
                raise OnbodyError(
                    f"{self.port}: the connection was lost. Check the cable, and try again."
                ) from None
            *lines, unread = unread[-_MAX_UNREAD:].split(b"\n")
            for line in lines:
                reply = protocol.unpack(line)
                if reply is None:
                    self.console = (self.console + line + b"\n")[-_MAX_UNREAD:]
                elif reply[0].get("re") in sent:
                    if reply[0].get("error") == "unknown request":
                        raise OnbodyError(
                            f"{self.port}: the node's firmware is too old. Run `onbody flash`."
                        )
                    if "error" in reply[0]:
                        raise OnbodyError(f"{self.port}: {action} failed: {reply[0]['error']}.")
                    return reply
        raise NoAnswer(
            f"{self.port}: no onbody node answers. Reset the board, or install with `onbody flash`."
        )

    def status(self, patience_s: float = 6) -> Status:
        return self.ask("status", patience_s)[0]


def _clock_now() -> dict[str, int]:
    offset = datetime.now().astimezone().utcoffset() or timedelta()
    return {"unix_ms": time.time_ns() // 10**6, "utc_offset_min": offset // timedelta(minutes=1)}


@contextmanager
def connect(port: str) -> Iterator[Link]:
    with open_port(port) as connection:
        yield Link(port, connection)


def faults(status: Status) -> str:
    return "; ".join(filter(None, (status["sensor_fault"], status["storage_fault"])))


def health(status: Status) -> str:
    state = faults(status) or ("replay finished" if status["finished"] else "recording")
    return f"FALL ALARM; {state}" if status.get("alarm") else state


def warn_of_alarm(port: str, status: Status) -> None:
    if status.get("alarm"):
        logging.getLogger("onbody").warning(
            "%s: the node's fall alarm is on. See to the wearer, then run `onbody clear`.", port
        )
