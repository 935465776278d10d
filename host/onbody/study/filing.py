"""Copy recordings, clinic tests, diaries and downloaded logs into a study.

Every file is read before any is filed, so that a bad one is found while its owner is at hand.
"""

import hashlib
import logging
import os
import re
import shutil
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from onbody.analysis.clinic.io import read_sensors, stated_test
from onbody.analysis.clinic.protocols import PROTOCOLS
from onbody.analysis.summary.diary import read_diary
from onbody.atomic import write_atomically
from onbody.errors import OnbodyError, option
from onbody.logs.reader import log_files_in, read_blocks
from onbody.models.standard import model_for
from onbody.models.tuning import Tuning
from onbody.recordings.csv.text import find_header, open_text
from onbody.recordings.folders import files_in, is_csv, read_each
from onbody.recordings.hints import Hints
from onbody.recordings.reader import open_stream
from onbody.recordings.recording import Input, Recording
from onbody.sites import SITES, check_site, family
from onbody.study.folder import Study, digest_of
from onbody.study.log_store import erase_removed, position_of, raw_blocks, store_log
from onbody.study.options import options_of
from onbody.study.register import REMOVED, AddedFile, Entry, Position, Register, WearPeriod, whose
from onbody_core import log_format

_LONGEST_FILE_NAME = 120  # Bytes.
_log = logging.getLogger("onbody")


@dataclass(frozen=True)
class Reading:
    """Holds what the user says of the files: how to read them, and which clinic test they are."""

    hints: Hints
    tuning: Tuning
    model: Path | None = None
    test: str | None = None


@dataclass
class Arrivals:
    """Holds files that have been read and found sound. An `AddedFile` has no entry or owner yet."""

    logs: list[Path] = field(default_factory=list)
    files: list[tuple[Path, AddedFile]] = field(default_factory=list)
    model: bytes = b""


def examine(paths: Sequence[Path], participant: str, reading: Reading) -> Arrivals:
    """Tell each file's kind by its content, and check it. A folder gives all that it holds."""
    arrivals = Arrivals(model=reading.model.read_bytes() if reading.model else b"")
    seen: set[Path] = set()

    def read(given: Input) -> None:
        if (path := Path(str(given))).resolve() not in seen:
            arrivals.files.append(_examined(path, participant, reading, arrivals.model))
            seen.add(path.resolve())

    for path in paths:
        if path.is_dir():
            logs = log_files_in(path)
            arrivals.logs += logs
            _read_folder(path, read, bool(logs))
        elif path.exists() and not path.is_file():
            raise OnbodyError(f"{path}: a study keeps a copy, so this must be a file or a folder.")
        elif _is_log(path):
            arrivals.logs.append(path)
        else:
            read(path)
    read_blocks(arrivals.logs)
    return arrivals


def _read_folder(folder: Path, read: Callable[[Input], None], has_logs: bool) -> None:
    """Read its diaries and tests, and then its recordings by the usual rule for a folder.

    They are apart because that rule passes over a device's own file once it has found a CSV file.
    """
    named = [
        file for file in files_in(folder) if is_csv(file) and (stated_test(file) or _is_diary(file))
    ]
    for file in named:
        read(file)
    failures: list[str] = []
    wanted = "recording, clinic test, diary or log"
    list(
        read_each(
            [folder], read, failures=failures, suits=lambda file: file not in named, wanted=wanted
        )
    )
    if failures := [each for each in failures if not ((named or has_logs) and wanted in each)]:
        raise OnbodyError("\n".join(failures))


def _is_log(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(4)
    return path.suffix == ".oblog" or (start.startswith(log_format.MAGIC) and start[3:] < b" ")


def _is_diary(path: Path) -> bool:
    def is_header(names: list[str]) -> bool:
        return {"start", "end"} <= set(names) and not any(n.startswith("acc") for n in names)

    try:
        with open_text(path) as text:
            return bool(find_header(text, is_header))
    except OnbodyError:  # The reader of recordings will say what it is.
        return False


def _examined(
    path: Path, participant: str, reading: Reading, model: bytes
) -> tuple[Path, AddedFile]:
    test = stated_test(path)
    if test and reading.test not in (None, test.name):
        raise OnbodyError(f"{path}: its own line says `test: {test.name}`. Drop {option('test')}.")
    head: Recording | None = None
    options: dict[str, Any] = {}
    if _is_diary(path):
        if not read_diary(path).entries:
            _log.warning("%s: this diary has no lines under its header", path)
        kind = "diary"
    elif kind := reading.test or (test.name if test else ""):
        sensors, failures = read_sensors([path], PROTOCOLS[kind], reading.hints)
        if failures:
            raise OnbodyError("\n".join(failures))
        head, options = sensors[0].recording, options_of(reading.hints)
    else:
        with open_stream(path, reading.hints) as stream:
            kind, head = "recording", stream.head
        reading.tuning.apply(model_for(head, reading.hints.site, reading.model))
        options = options_of(reading.hints, reading.tuning, digest_of(model)[:16] if model else "")
    if head and head.subject and head.subject.casefold() != participant.casefold():
        _log.warning("%s: its own line says `subject: %s`, not %s", path, head.subject, participant)
    site = (reading.hints.site or head.site) if head else None
    size, digest = path.stat().st_size, _digest_of_file(path)
    name = _portable(path.name)
    return path, AddedFile(
        0, "", "", site and check_site(site, path), kind, name, size, digest, options
    )


def _digest_of_file(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while data := file.read(1 << 20):
            digest.update(data)
    return digest.hexdigest()


def _portable(name: str) -> str:
    """Return a name that every system allows, so that the study can be copied to any."""
    name = "".join(c if c.isprintable() and c not in '<>:"/\\|?*' else "_" for c in name)
    name = name.encode()[-_LONGEST_FILE_NAME:].decode(errors="ignore").strip(". ")
    return "_" * bool(re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)|$", name)) + name


def file_arrivals(
    study: Study,
    register: Register,
    arrivals: Arrivals,
    participant: str,
    visit: str,
    site: str | None,
) -> list[Entry]:
    """Copy the files in, and save the register. Return the entries that are new."""
    files = []
    for path, file in arrivals.files:
        file = replace(file, participant=participant, visit=visit)
        if _is_new(register, path, file):
            register.files.append(file := replace(file, entry=register.new_entry()))
            files.append((path, file))
    wears = _claim_logs(register, arrivals.logs, participant, visit, site) if arrivals.logs else []
    for path, file in files:
        _copy(path, study.path_of(file), file.sha256)
        if digest := file.options.get("model"):
            write_atomically(study.model_path(digest), arrivals.model)
    for node in _store_logs(study, arrivals.logs):
        erase_removed(study, register, node)
    study.save(register)
    return [*(file for _, file in files), *wears]


def _is_new(register: Register, path: Path, file: AddedFile) -> bool:
    for other in (each for each in register.files if each.sha256 == file.sha256):
        if (other.participant, other.visit) == (file.participant, file.visit):
            if (other.kind, other.site, other.options) != (file.kind, file.site, file.options):
                raise OnbodyError(
                    f"{path}: it is entry {other.entry} already, with other options. To change "
                    "them, remove that entry with `onbody study remove`, and add it again."
                )
            _log.info("%s: it is entry %d already", path, other.entry)
            return False
        if file.kind != "diary":  # Two people may well keep the same hours.
            raise OnbodyError(
                f"{path}: it is entry {other.entry} already, for {whose(other)}. If that is "
                "wrong, use `onbody study correct`."
            )
    return True


def _copy(source: Path, target: Path, digest: str) -> None:
    """Copy a file of any size. It counts only once the register names it."""
    shutil.rmtree(target.parent, ignore_errors=True)  # An `add` that was killed may have left it.
    target.parent.mkdir(parents=True)
    try:
        with source.open("rb") as original, target.open("wb") as copy:
            shutil.copyfileobj(original, copy)
            copy.flush()
            os.fsync(copy.fileno())
        if _digest_of_file(target) != digest:
            raise OnbodyError(f"{source}: it changed while it was read. Add it once it is whole.")
    except BaseException:
        shutil.rmtree(target.parent, ignore_errors=True)
        raise


def _store_logs(study: Study, paths: list[Path]) -> set[str]:
    nodes: set[str] = set()
    for path in paths:
        data, by_node = path.read_bytes(), defaultdict(list)
        for node, _, block in raw_blocks(data):
            by_node[node].append(block)
        for node, blocks in by_node.items():
            store_log(study, node, data if len(by_node) == 1 else b"".join(blocks))
        nodes |= by_node.keys()
    return nodes


def _claim_logs(
    register: Register, paths: list[Path], participant: str, visit: str, site: str | None
) -> list[WearPeriod]:
    """Make wear periods of the blocks that are nobody's yet. Those that have a wearer keep them."""
    blocks, made = sorted(read_blocks(paths), key=position_of), []
    owners: dict[int, WearPeriod] = {}
    for node in sorted({block.node for block in blocks}):
        own, wears = [block for block in blocks if block.node == node], register.wears_of(node)
        earlier = _earlier_boot([position_of(block) for block in own], wears, participant)
        stated = {block.boot: str(block.start["site"]) for block in own if "site" in block.start}
        wear = None
        for at in (position_of(block) for block in own if block.boot != earlier):
            logged = stated.get(at[0]) if stated.get(at[0]) in SITES else None
            if site and logged and family(site) != family(logged):
                raise OnbodyError(
                    f"{paths[0]}: node {node} was flashed for the {logged}, and its log can't be "
                    f"read for another site. Drop {option('site')}."
                )
            if owner := next((each for each in wears if each.holds(at)), None):
                owners[owner.entry], wear = owner, None
            elif (
                wear
                and wear.site == (site or logged or wear.site)
                and not any(wear.first < each.first < at for each in wears)
            ):
                wear.last = at
            else:
                wear = WearPeriod(
                    register.new_entry(), participant, visit, site or logged, node, at, at
                )
                made.append(wear)
        if earlier is not None:
            _log.warning(
                "%s: the end of boot %d of node %s is left out, as it may be the last wearer's. If "
                "it is not, add the earlier files of that boot, and then these again",
                *(paths[0].parent, earlier, node),
            )
    others = [w for w in owners.values() if (w.participant, w.visit) != (participant, visit)]
    for wear in others:
        remedy = "If that is wrong, use `onbody study correct`" * (wear.participant != REMOVED)
        words = f"blocks of node {wear.node} are entry {wear.entry} already, for {whose(wear)}"
        if not made and len(others) == len(owners):
            raise OnbodyError(f"{paths[0]}: these {words}. {remedy or 'They stay deleted'}.")
        _log.warning("%s: some %s, and stay so", paths[0].parent, words)
    register.wears += made
    for wear in (each for each in register.wears if each.participant and not each.site):
        # Only the first block of each of a node's files states its site.
        same_boot = (w for w in register.wears_of(wear.node) if w.first[0] == wear.first[0])
        wear.site = next((each.site for each in same_boot if each.site), None)
    return made


def _earlier_boot(
    positions: list[Position], wears: list[WearPeriod], participant: str
) -> int | None:
    """Return the first boot, if it is only the end of one that this participant has no part of.

    A node that is flashed for a new wearer still holds the end of the last wearer's boot.
    """
    boot, sequence = positions[0]
    if not sequence or boot == positions[-1][0] or any(w.holds(positions[0]) for w in wears):
        return None
    own = (w for w in wears if w.participant == participant and w.last)
    return None if any(w.last and w.first[0] <= boot <= w.last[0] for w in own) else boot
