"""Reading a node's falls, and running the user's command for each at least once."""

import json
import logging
import struct
import subprocess
import sys
import threading
import time
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from onbody.errors import option
from onbody.logs.blocks import decode_clock_record
from onbody.logs.clock import Clock
from onbody.nodes.transport.link import Link, Status
from onbody_core import log_format, protocol

FallKey = tuple[str, int, int]

_RETRY_S = 30
_log = logging.getLogger("onbody")


@dataclass(frozen=True)
class Fall:
    """A fall that a node holds until it is acknowledged. `_cs` is 0.01 s since its boot."""

    node: str
    site: str
    boot: int
    start_cs: int
    end_cs: int
    peak: int  # In 0.01 g.
    time: datetime | None
    alarm: bool  # Whether the node's alarm is still on.

    @property
    def key(self) -> FallKey:
        return self.node, self.boot, self.start_cs

    def as_json(self) -> str:
        """Return the line that the user's command reads."""
        return json.dumps(
            {
                "source": f"{self.node}/{self.boot}",
                "start_s": self.start_cs / 100,
                "end_s": self.end_cs / 100,
                "kind": "fall",
                "label": "fall",
                "value": self.peak / 100,
                "time": self.time and self.time.isoformat(timespec="milliseconds"),
                "node": self.node,
                "site": self.site,
                "alarm": self.alarm,
            }
        )

    def in_words(self) -> str:
        when = f"{self.time:%Y-%m-%d %H:%M:%S}" if self.time else "an unknown time"
        return f"FALL: node {self.node} ({self.site}) at {when}, {self.peak / 100:.1f} g"


def read_falls(link: Link, status: Status, alarm: bool) -> list[Fall]:
    """Ask a node for the falls that it holds, and date them as well as it can."""
    reply, data = link.ask("falls")
    now, found = datetime.now().astimezone(), []
    layout = f"{protocol.NOTICE}{struct.calcsize(log_format.CLOCK_FORMAT)}s"
    for boot, start_cs, end_cs, peak, clock in struct.iter_unpack(layout, data):
        when = Clock([decode_clock_record(clock)])(start_cs / 100) if any(clock) else None
        if boot == reply["boot"] and not (when and status["board"] == "virtual"):
            when = now - timedelta(milliseconds=10 * (reply["time_cs"] - start_cs))
        when = when and when.astimezone()
        found.append(
            Fall(status["node"], status["site"], boot, start_cs, end_cs, peak, when, alarm)
        )
    return found


class FallNotifier:
    """Runs a shell command in the background for each fall, and again later if it fails.

    The fall goes in on its standard input, so nothing that a node says reaches a shell.
    """

    def __init__(self, command: str | None) -> None:
        self._command = command
        self._lock = threading.Lock()
        self._due_s: dict[FallKey, float] = {}
        self._first_seen: dict[FallKey, Fall] = {}
        self._running: list[threading.Thread] = []
        self.delivered: set[FallKey] = set()

    def falls(self) -> list[Fall]:
        """Return every fall so far, in the order in which they were first seen."""
        with self._lock:
            return list(self._first_seen.values())

    def undelivered(self) -> list[Fall]:
        """Return the falls whose command has yet to end with code 0, if there is a command."""
        return [fall for fall in self.falls() if self._command and fall.key not in self.delivered]

    def notify(self, fall: Fall) -> None:
        """Log a new fall, and start its command unless that is running or waiting to be retried."""
        with self._lock:
            if fall.key not in self._due_s:
                _log.info("%s", fall.in_words())
            elif time.monotonic() < self._due_s[fall.key]:
                return
            self._due_s[fall.key] = float("inf")
            # A retry gives the same time, though each reading of the node's clock differs a little.
            fall = replace(fall, time=self._first_seen.setdefault(fall.key, fall).time)
            if self._command:
                thread = threading.Thread(target=self._run, args=(fall,), daemon=True)
                self._running = [*filter(threading.Thread.is_alive, self._running), thread]
                thread.start()

    def _run(self, fall: Fall) -> None:
        assert self._command
        try:
            code = subprocess.run(
                self._command,
                shell=True,
                input=(fall.as_json() + "\n").encode(),
                stdout=sys.__stderr__,  # Standard output is the table's.
            ).returncode
            outcome = f"ended with code {code}" if code else ""
        except OSError as error:
            outcome = f"did not start ({error.strerror})"
        if outcome:
            _log.warning(
                "%s: the command %s. It runs again in %d s.", option("on_fall"), outcome, _RETRY_S
            )
            self._due_s[fall.key] = time.monotonic() + _RETRY_S
        else:
            self.delivered.add(fall.key)

    def wait(self, timeout_s: float) -> None:
        """Wait for the commands that are still running, for that long in all."""
        deadline = time.monotonic() + timeout_s
        for thread in list(self._running):
            thread.join(max(deadline - time.monotonic(), 0))
