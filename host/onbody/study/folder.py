"""Lay out a study's folder, and let one command at a time change it.

Nothing in it records an absolute path or depends on a file's date, so a copy is as good.
"""

import errno
import hashlib
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from onbody.errors import OnbodyError
from onbody.study.register import AddedFile, Register
from onbody.study.register_file import read_register, write_register

_REGISTER = "study.json"
_QUIET_WAIT_S = 2
_log = logging.getLogger("onbody")


@dataclass(frozen=True)
class Study:
    """Names the parts of a study's folder, and holds its two locks.

    `locked` guards the register and the data. `deriving` guards the cache and the pages, so that a
    long table holds up no handover. Whoever needs both takes `deriving` first.
    """

    folder: Path

    @property
    def register_path(self) -> Path:
        return self.folder / _REGISTER

    @property
    def logs(self) -> Path:
        return self.folder / "logs"

    @property
    def report(self) -> Path:
        return self.folder / "report"

    def path_of(self, file: AddedFile) -> Path:
        return self.folder / "files" / str(file.entry) / file.name

    def model_path(self, digest: str) -> Path:
        return self.folder / "models" / f"{digest}.obm"

    def cache_of(self, participant: str) -> Path:
        return self.folder / "cache" / digest_of(participant.encode())[:16]

    def save(self, register: Register) -> None:
        """Store the register. Call it only while `locked`."""
        write_register(self.register_path, register)

    @contextmanager
    def locked(self, to_read: bool = False) -> Iterator[Register]:
        """Give the register, and keep other commands from the study meanwhile."""
        with _lock(self.folder / ".register.lock", to_read):
            yield read_register(self.register_path)

    @contextmanager
    def deriving(self) -> Iterator[None]:
        """Keep other commands from the cache and the pages meanwhile."""
        with _lock(self.folder / ".results.lock", True):
            yield


@contextmanager
def _lock(path: Path, to_read: bool) -> Iterator[None]:
    """Hold the system's lock on a file. It ends with the process, and no copy has it."""
    lock = FileLock(path)
    with ExitStack() as stack:
        try:
            try:
                stack.enter_context(lock.acquire(_QUIET_WAIT_S))
            except Timeout:
                _log.info("%s: waiting for another command to finish", path.parent)
                stack.enter_context(lock.acquire())
        except OSError as error:
            if not (to_read and error.errno in (errno.EACCES, errno.EPERM, errno.EROFS)):
                raise OnbodyError(
                    f"{path.parent}: the study cannot be changed ({error.strerror})."
                ) from None
        yield


def digest_of(data: bytes) -> str:
    """Return the SHA-256 in hexadecimal."""
    return hashlib.sha256(data).hexdigest()


def open_study(folder: Path) -> Study:
    """Return the study in a folder, or say that there is none."""
    if not (folder / _REGISTER).is_file():
        raise OnbodyError(
            f"{folder}: this is not a study, as it has no {_REGISTER}. "
            "Name a study's folder, or make one with `onbody study new`."
        )
    return Study(folder)


def make_study(folder: Path, register: Register) -> Study:
    """Make a study in a folder that is new, or that has none of a study's names in it."""
    if folder.exists() and not folder.is_dir():
        raise OnbodyError(f"{folder}: this is a file. Name a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    with _lock(folder / ".register.lock", False):
        if (folder / _REGISTER).exists():
            raise OnbodyError(f"{folder}: this is a study already.")
        for name in ("logs", "files", "models", "cache", "report"):
            if (folder / name).exists():
                raise OnbodyError(
                    f"{folder}: it holds `{name}`, which a study needs for itself. Name a new "
                    "folder, and then use `onbody study add`."
                )
        write_register(folder / _REGISTER, register)
    return Study(folder)
