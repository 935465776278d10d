"""Hand a node out and take it back. A node is never told who wears it."""

import logging
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

from onbody.errors import OnbodyError, option
from onbody.nodes.download import Download, download
from onbody.nodes.transport.connect import connect
from onbody.nodes.transport.link import NoAnswer, Status, warn_of_alarm
from onbody.study.folder import Study
from onbody.study.log_store import blocks_in, erase_removed, index_logs, position_of
from onbody.study.register import END_OF_BOOT, REMOVED, Register, WearPeriod, whose
from onbody.study.wears import afterwards, now, uncounted

_CHARGED_MV = 3900  # A lithium cell under this has less than about two thirds of its charge.
_RESERVE_KIB, _KIB_A_DAY = 72, 36  # See "Storage" in docs/performance.md.
_log = logging.getLogger("onbody")


@dataclass(frozen=True, kw_only=True)
class Issued:
    """Describes a node that is ready to wear. `battery_v` is None if it has no way to tell."""

    entry: int
    port: str
    node: str
    participant: str
    visit: str
    site: str | None
    battery_v: float | None
    room_days: int


@dataclass(frozen=True)
class Collected:
    """Says what a node gave, and to whom."""

    port: str
    wear: WearPeriod
    new_bytes: int


def issue_node(
    study: Study, register: Register, port: str, new: WearPeriod, flash: Callable[[], object]
) -> Issued:
    """Close the node's last wear period, flash it, and begin `new` with the boot that follows.

    The register is saved after each step, so wherever this stops, no block has the wrong wearer.
    """
    closed = _take_back(study, register, port)
    flash()
    with connect(port) as link:
        status = link.status()  # This sets its clock.
        link.ask("unadapt")
        if status.get("alarm"):
            link.ask("clear")
            _log.warning("%s: the last wearer's fall alarm was on, and is now cleared", port)
    node, boot = status["node"], status["boot"]
    for wear in register.wears_of(node):
        if max(wear.first, wear.last or wear.first)[0] >= boot:
            raise OnbodyError(
                f"{port}: node {node} is at boot {boot}, which entry {wear.entry} has had already. "
                "Its storage must be a copy. Erase the board, so that it gets a new id."
            )
        # Stopping for the flash wrote out what was still open, and this boot kept the last draft.
        if wear.last is None:
            wear.last, wear.collected = (boot - 1, END_OF_BOOT), now()
        elif wear is closed:
            wear.last = (wear.last[0], END_OF_BOOT)
    new = replace(new, entry=register.new_entry(), node=node, first=(boot, 0), issued=now())
    _warn_of_twin(register, new)
    register.wears.append(new)
    study.save(register)
    try:
        download(port, Download(study.logs))  # Nothing of the last wearer's leaves with this one.
        with connect(port) as link:
            status = link.status()
    except OnbodyError as error:
        raise OnbodyError(
            f"{error} It is issued to {whose(new)} as entry {new.entry}, but is not checked."
        ) from None
    finally:
        erase_removed(study, register, node)
    return _checked(port, new, status)


def _take_back(study: Study, register: Register, port: str) -> WearPeriod | None:
    """Download what is left on a node. Return its wear period, if that was still open."""
    try:
        with connect(port) as link:
            node = link.status()["node"]
    except NoAnswer:  # It is a new board, or one that flashing will mend. That keeps its log.
        return None
    job, wears = Download(study.logs), register.wears_of(node)
    try:
        download(port, job)
    finally:
        erase_removed(study, register, node)
    if not wears:
        _log.info("%s: node %s is new to the study. What it held counts for nobody", port, node)
        return None
    wear = wears[-1]
    if wear.participant == REMOVED:
        return None
    if wear.last is None:
        _end(study, wear)
        study.save(register)
        _log.info("%s: it had not been collected, so what it held went to %s", port, whose(wear))
        return wear
    blocks = blocks_in(index_logs(study, node)[node], node, wear.last)
    if not wear.confirmed and (later := afterwards(wear, blocks)).looks_worn:
        _log.warning("%s: %s", port, uncounted(wear, later.steps))
    return None


def _end(study: Study, wear: WearPeriod) -> None:
    """End a wear period with the last block that has been downloaded."""
    files = index_logs(study, wear.node)[wear.node]
    wear.last, wear.collected = max([wear.first, *(file.last for file in files)]), now()


def _warn_of_twin(register: Register, new: WearPeriod) -> None:
    for wear in register.wears:
        if (wear.participant, wear.site, wear.last) == (new.participant, new.site, None):
            _log.warning(
                "node %s is still out with %s, at the same site. If the name is wrong, correct "
                "entry %d",
                *(wear.node, whose(wear), new.entry),
            )


def _checked(port: str, wear: WearPeriod, status: Status) -> Issued:
    battery_mv = status["battery_mv"]
    room_days = max(status["free_bytes"] // 1024 - _RESERVE_KIB, 0) // _KIB_A_DAY
    if battery_mv and battery_mv < _CHARGED_MV:
        _log.warning("%s: its battery is at %.2f V. Charge it first", port, battery_mv / 1000)
    if room_days < 7:
        _log.warning("%s: it has room for only about %d days of strides", port, room_days)
    return Issued(
        port=port,
        **{key: getattr(wear, key) for key in ("entry", "node", "participant", "visit", "site")},
        battery_v=battery_mv / 1000 if battery_mv else None,
        room_days=room_days,
    )


def collect_nodes(
    study: Study, register: Register, ports: Sequence[str], named: bool
) -> tuple[list[Collected], list[str]]:
    """Download the study's nodes at once. Return what each gave, and what failed.

    A port with no node of this study is left alone. That is a failure only if it was `named`.
    """
    stop = threading.Event()

    def fetch(port: str) -> Download:
        with connect(port) as link:
            status = link.status()
        if not register.wears_of(status["node"]):
            warn_of_alarm(port, status)
            raise _Stranger(
                f"{port}: node {status['node']} was not issued in this study, so it was left alone."
            )
        download(port, job := Download(study.logs, stop=stop))
        return job

    with ThreadPoolExecutor(len(ports)) as pool:
        try:
            futures = [pool.submit(fetch, port) for port in ports]
            errors = [future.exception() for future in futures]
        finally:
            stop.set()
    for node in {wear.node for wear in register.wears if wear.participant == REMOVED}:
        erase_removed(study, register, node)
    collected, failures = [], []
    for port, future, error in zip(ports, futures, errors, strict=True):
        if isinstance(error, _Stranger | NoAnswer) and not named and not all(errors):
            _log.warning("%s", error)
        elif isinstance(error, OnbodyError | OSError):
            failures.append(str(error))
        else:
            job = future.result()
            collected.append(Collected(port, _returned(study, register, port, job), job.fetched))
    study.save(register)
    return collected, failures


class _Stranger(OnbodyError):
    """Signals a node that the register does not know."""


def _returned(study: Study, register: Register, port: str, job: Download) -> WearPeriod:
    """End the node's wear period now. One that had ended goes on only if it was worn since."""
    wear = register.wears_of(job.node)[-1]
    if wear.participant == REMOVED:
        _log.info("%s: its wearer was removed from the study, so their data are deleted", port)
    elif wear.last is None:
        _end(study, wear)
    elif wear.collected and not wear.confirmed:
        blocks = blocks_in(index_logs(study, job.node)[job.node], job.node, wear.last)
        if (later := afterwards(wear, blocks)).looks_worn:
            _log.warning(
                "%s: it has counted %d steps since it was last collected, so %s is taken to have "
                "worn it until now. If not, correct entry %d with %s",
                *(port, later.steps, whose(wear), wear.entry, option("until", wear.collected)),
            )
            wear.last, wear.collected = position_of(blocks[-1]), now()
        else:
            _log.info("%s: it has lain idle since it was collected, which counts for nobody", port)
    else:
        _log.warning(
            "%s: entry %d has a set end, so what is new counts for nobody", port, wear.entry
        )
    return wear
