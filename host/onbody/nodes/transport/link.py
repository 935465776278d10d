"""Requests to a running node, and its replies. It keeps recording meanwhile."""

import logging
import math
import secrets
import time
import warnings
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, Protocol

import tzlocal

from onbody.errors import OnbodyError
from onbody.sites import AUTO, in_words
from onbody_core import protocol
from onbody_core.minutes import RAILED, STUCK

_MAX_UNREAD = 1 << 16
_CLOCK_EVERY_S = 3600
_LONGEST_ZONE = 40

Status = dict[str, Any]
Reply = tuple[Status, bytes]


class Unreachable(OnbodyError):
    """The node cannot be reached now, but a later try may work."""


class Lost(Unreachable):
    """The connection was made, and then broke."""


class NoAnswer(Unreachable):
    """The port opens, but onbody is not running behind it."""


class TooOld(OnbodyError):
    """The node's firmware does not know a request."""


class Refused(OnbodyError):
    """The node could not do what was asked."""


class Wire(Protocol):
    """A stream of bytes. Both calls raise OSError once it is gone; `read` waits up to 50 ms."""

    def write(self, data: bytes) -> None: ...

    def read(self) -> bytes: ...


class Link:
    """Sends requests over a wire, and matches the replies to them.

    `sent_s` and `heard_s` are when the last answered request left, and when its reply came.
    """

    resend_s, patience_s = 1.5, 6.0
    has_console = True  # Whether lines that are no reply may be the board's own words.
    silence = "no onbody node answers. Reset the board, or install with `onbody flash`."
    remedy = "Check the cable"

    def __init__(self, port: str, wire: Wire) -> None:
        self.port = port
        self._wire = wire
        self._id = secrets.randbelow(1 << 24)
        self._clock_due_s, self._boot = -math.inf, None
        self.console = b""  # What the board printed that was no reply.
        self.sent_s = self.heard_s = 0.0
        self.requests = self.resends = 0

    def pack(self, request: Status) -> bytes:
        return protocol.pack(request)

    def unpack(self, line: bytes) -> Reply | None:
        return protocol.unpack(line)

    def ask(self, action: str, patience_s: float = 0, **details: Any) -> Reply:
        """Send a request until it is answered. Any request may safely arrive twice."""
        deadline = time.monotonic() + (patience_s or self.patience_s)
        sent: dict[int, float] = {}
        unread, resend_at = b"", -math.inf
        self.requests += 1
        while (now := time.monotonic()) < deadline:
            try:
                if now >= resend_at:
                    self._id += 1
                    self.resends += bool(sent)
                    sent[self._id] = now
                    line = self.pack({"do": action, "id": self._id, **details})
                    self._wire.write(line[:-1] + b"\r")
                    resend_at = now + self.resend_s
                data = self._wire.read()
            except OSError:
                raise Lost(
                    f"{self.port}: the connection was lost. {self.remedy}, and try again."
                ) from None
            heard_s = time.monotonic()
            *lines, unread = (unread + data)[-_MAX_UNREAD:].split(b"\n")
            if data and not self.has_console:  # A slow reply is on its way.
                resend_at = max(resend_at, heard_s + self.resend_s / 2)
            for line in lines:
                reply = self.unpack(line)
                if reply is None and self.has_console:
                    self.console = (self.console + line + b"\n")[-_MAX_UNREAD:]
                elif reply is None:
                    resend_at = min(resend_at, heard_s + self.resend_s / 10)
                elif isinstance(asked := reply[0].get("re"), int) and asked in sent:
                    self.sent_s, self.heard_s = sent[asked], heard_s
                    return self._checked(action, reply)
        raise NoAnswer(f"{self.port}: {self.silence}")

    def _checked(self, action: str, reply: Reply) -> Reply:
        if reply[0].get("error") == "unknown request":
            raise TooOld(f"{self.port}: the node's firmware is too old. Run `onbody flash`.")
        if "error" in reply[0]:
            raise Refused(f"{self.port}: {action} failed: {reply[0]['error']}.")
        return reply

    def status(self, patience_s: float = 0) -> Status:
        """Return the node's status. This also sets its clock: at first contact, then hourly."""
        status = self.ask("status", patience_s)[0]
        if time.monotonic() >= self._clock_due_s or status["boot"] != self._boot:
            unix_s = time.time() - time.monotonic() + (self.sent_s + self.heard_s) / 2
            moment = {"boot": status["boot"], "at_cs": status["time_cs"]}
            self.ask("clock", patience_s, unix_ms=round(1000 * unix_s), **moment, **_zone(unix_s))
            self._clock_due_s, self._boot = time.monotonic() + _CLOCK_EVERY_S, status["boot"]
        return status


def _zone(unix_s: float) -> Status:
    offset = datetime.fromtimestamp(unix_s).astimezone().utcoffset() or timedelta()
    name = ""
    with suppress(Exception), warnings.catch_warnings():  # Then the offset has to do.
        warnings.simplefilter("ignore")
        name = tzlocal.get_localzone_name() or ""
    return {"utc_offset_min": offset // timedelta(minutes=1), "zone": name[:_LONGEST_ZONE]}


def faults(status: Status) -> str:
    """Return the sensor's and the storage's faults in words, or "" if there are none."""
    return "; ".join(filter(None, (status["sensor_fault"], status["storage_fault"])))


def health(status: Status) -> str:
    """Describe a node's state in one line, as `onbody nodes` shows it."""
    state = faults(status) or ("replay finished" if status["finished"] else "recording")
    if status["site"] == AUTO:
        state += "; it has not found its site yet, so walk a little more"
        if "falls" in status["tasks"]:
            state += " (until then it logs only falls)"
    elif status.get("auto") and not status["model"]:
        state += f"; it has no model for the {in_words(status['site'])}"
    if status.get("misplaced"):
        state += f"; it seems to be on the {in_words(status['misplaced'])}"
    if status.get("signal") in (STUCK, RAILED):
        state += "; its sensor seems " + ("stuck" if status["signal"] == STUCK else "railed")
    if status.get("clock_fault"):
        state += f"; its clock chip gave no time, as {status['clock_fault']}"
    if status.get("battery_low"):
        state += "; its battery is low"
    if status.get("short"):
        state += "; storage is short, so strides are only counted"
    if status.get("radio_fault"):
        state += f"; Bluetooth has failed ({status['radio_fault']})"
    return f"FALL ALARM; {state}" if status.get("alarm") else state


def warn_of_alarm(port: str, status: Status) -> None:
    """Log a warning if the node's fall alarm is on."""
    if status.get("alarm"):
        logging.getLogger("onbody").warning(
            "%s: the node's fall alarm is on. See to the wearer, then run `onbody clear`.", port
        )
