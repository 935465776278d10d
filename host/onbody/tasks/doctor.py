"""The work of `doctor`, which checks this computer and a board for a bug report."""

import platform
import time
from collections.abc import Iterator
from importlib import metadata

from onbody import __version__
from onbody.errors import OnbodyError
from onbody.nodes import checks
from onbody.nodes.checks import FAILED, OK, SKIPPED, WARNING, Check
from onbody.nodes.install.repl import stopped
from onbody.nodes.transport.connect import connect
from onbody.nodes.transport.link import NoAnswer
from onbody.nodes.transport.ports import candidate_ports, choose_port, is_wireless
from onbody.table import Table

_LIBRARIES = ("numpy", "pyserial", "mpremote", "mpy-cross", "bleak")
_ANSWER_S = 5
_RESTART_S = 30


def doctor(port: str | None = None) -> Table:
    """Return a row for each check. `result` is ok, warning, failed or skipped.

    A board on a cable is stopped for some checks, and then restarted. Its log is kept.
    """
    rows = list(_check_computer())
    try:
        if port or candidate_ports():
            for row in _check_board(choose_port(port)):  # Those before a failure are kept.
                rows.append(row)
        else:
            rows.append(Check("board", SKIPPED, "none is connected"))
    except OnbodyError as error:
        rows.append(Check("board", FAILED, str(error)))
    return Table(Check._fields, rows)


def _check_computer() -> Iterator[Check]:
    python = f"{platform.python_implementation()} {platform.python_version()}"
    yield Check("computer", OK, f"onbody {__version__}, {python}, {platform.platform()}")
    versions = {}
    for name in _LIBRARIES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            versions[name] = "absent"
    detail = ", ".join(f"{name} {version}" for name, version in versions.items())
    yield Check("libraries", WARNING if "absent" in versions.values() else OK, detail)


def _check_board(port: str) -> Iterator[Check]:
    running = True
    try:
        with connect(port) as link:
            yield from checks.of_running_node(link, link.status(_ANSWER_S))
    except NoAnswer:
        running = False
        yield Check("node", FAILED, "none answers. Run `onbody flash`, or reset the board")
    if is_wireless(port):
        yield Check("runtime", SKIPPED, "it, the kernels and sleep are checked only by cable")
        return
    with stopped(port) as repl:
        yield from checks.of_stopped_board(repl)
        if running:
            began_s = time.monotonic()
            repl.resume().status(_RESTART_S)  # This also gives the new boot its time of day.
            yield Check("restart", OK, f"it answers after {time.monotonic() - began_s:.1f} s")
