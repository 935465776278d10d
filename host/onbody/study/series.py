"""Divide a study into series: the units that are measured, cached and shared among cores."""

import json
from collections import defaultdict
from dataclasses import asdict, dataclass, field

from onbody.analysis.clinic.protocols import PROTOCOLS
from onbody.errors import OnbodyError
from onbody.study.folder import Study, digest_of
from onbody.study.log_store import LogFile, index_logs, overlapping
from onbody.study.register import AddedFile, Position, Register, WearPeriod, before


@dataclass
class Series:
    """Holds one node's wear at a site, or one recording, or the clinic tests, of one visit.

    Each of `limits` is the last position before the wear period after that one of `wears`.
    """

    participant: str
    visit: str
    wears: list[WearPeriod] = field(default_factory=list)
    limits: list[Position] = field(default_factory=list)
    logs: list[LogFile] = field(default_factory=list)
    files: list[AddedFile] = field(default_factory=list)
    diaries: list[AddedFile] = field(default_factory=list)

    @property
    def entry(self) -> int:
        """The number of its first entry."""
        return (self.wears or self.files)[0].entry

    @property
    def site(self) -> str | None:
        return (self.wears or self.files)[0].site

    @property
    def is_clinic(self) -> bool:
        return bool(self.files) and self.files[0].kind in PROTOCOLS


def series_of(study: Study, register: Register) -> list[Series]:
    """Return every series, in the order of their first entries. Call it while locked."""
    index, found = index_logs(study), dict[tuple[object, ...], Series]()
    diaries = defaultdict(list)
    for entry in register.entries:
        owner = entry.participant, entry.visit
        if isinstance(entry, WearPeriod):
            series = found.setdefault((*owner, entry.node, entry.site), Series(*owner))
            limit = before(register.next_start(entry))
            series.wears.append(entry)
            series.limits.append(limit)
            # From the start of its boot, as that says what the node ran.
            logs = overlapping(index[entry.node], (entry.first[0], 0), limit)
            series.logs += [each for each in logs if each not in series.logs]
        elif entry.kind == "diary":
            diaries[owner].append(entry)
        else:
            key = entry.entry if entry.kind == "recording" else "clinic"
            found.setdefault((*owner, key), Series(*owner)).files.append(entry)
    for series in found.values():
        series.diaries = [] if series.is_clinic else diaries[series.participant, series.visit]
    return list(found.values())


def fingerprint(study: Study, series: Series) -> str:
    """Return a digest of all that a series is measured from. Raise OnbodyError if a file is amiss.

    A diary may be edited where it lies. A recording is too long to read each time, so it is known
    by the digest that it was added with, and only its size is checked.
    """
    for file in series.files + series.diaries:
        path = study.path_of(file)
        if not path.is_file() or (file.kind != "diary" and path.stat().st_size != file.size):
            raise OnbodyError(
                f"{path}: it {'has changed since it was added' if path.exists() else 'is missing'}."
                f" Restore it, or remove entry {file.entry} and add it again."
            )
    parts = [
        [*map(asdict, series.wears), *map(asdict, series.files)],
        sorted(each.digest for each in series.logs),
        [digest_of(study.path_of(each).read_bytes()) for each in series.diaries],
    ]
    return digest_of(json.dumps(parts).encode())
