"""Write files atomically: a failure leaves the old file, or none, and never half of one."""

import errno
import gzip
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from onbody.errors import OnbodyError

_MAX_TESTED_BYTES = 1 << 27


def encode_text(path: Path, text: str) -> bytes:
    """Encode the text, and gzip it if the file's name ends in .gz."""
    return gzip.compress(text.encode()) if path.suffix == ".gz" else text.encode()


def sync_folder(folder: Path) -> None:
    """Make a folder's entries, and its own, survive a power cut. Windows has no such call."""
    for each in (folder, folder.absolute().parent) if os.name != "nt" else ():
        with suppress(PermissionError):
            descriptor = os.open(each, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Nor have some filesystems.
                    raise
            finally:
                os.close(descriptor)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OnbodyError(f"{path}: it cannot be written ({error.strerror}).") from None


def write_atomically(path: Path, data: bytes, mode: int = 0o666) -> None:
    """Write a temporary file, sync it and rename it to `path`. Raise OnbodyError on failure."""
    write_all_atomically({path: data}, mode)


def write_all_atomically(files: Mapping[Path, bytes], mode: int = 0o666) -> None:
    """Write several files. None is replaced until all are on the disk."""
    temporaries = {path: path.parent / f".{path.name}.{os.getpid()}.part" for path in files}
    try:
        for path, temporary in temporaries.items():
            with _writing(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                with open(
                    temporary, "wb", opener=lambda name, flags: os.open(name, flags, mode)
                ) as file:
                    file.write(files[path])
                    file.flush()
                    os.fsync(file.fileno())
        for path, temporary in temporaries.items():
            with _writing(path):
                temporary.replace(path)
    finally:
        for temporary in temporaries.values():
            with suppress(OSError):
                temporary.unlink()


@contextmanager
def _creating(path: Path) -> Iterator[None]:
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield
        except FileExistsError:
            raise OnbodyError(f"{path}: this exists, and is not replaced. Name another.") from None


def create_folder(path: Path) -> None:
    """Create a folder. Raise OnbodyError if the name is taken, even by a command running now."""
    with _creating(path):
        path.mkdir()


class GrowingFile:
    """Creates a file, and appends whole pieces to it. Raises OnbodyError if the name is taken."""

    def __init__(self, path: Path) -> None:
        self._path, self.size = path, 0
        with _creating(path):
            self._file = path.open("xb", buffering=0)

    def append(self, data: bytes) -> None:
        """Hand all of `data` to the system, or none of it and raise OnbodyError."""
        with _writing(self._path):
            try:
                rest = memoryview(data)
                while rest:
                    rest = rest[self._file.write(rest) :]
            except OSError:
                self._file.truncate(self._file.seek(self.size))
                raise
        self.size += len(data)

    def close(self) -> None:
        """Sync and close the file, if it is open."""
        if not self._file.closed:
            with suppress(OSError), self._file:
                os.fsync(self._file.fileno())


def check_output(path: Path, own: bytes | Callable[[bytes], object], what: str) -> None:
    """Refuse to replace a file that onbody did not make, as a slip of the hand after -o would.

    `own` is how onbody's own file starts, or a test of a file's content. An empty file may go.
    """
    if not path.exists():
        return
    if path.is_file():
        with _writing(path), path.open("rb") as file:
            content = file.read(len(own) if isinstance(own, bytes) else _MAX_TESTED_BYTES)
        if not content or (content == own if isinstance(own, bytes) else own(content)):
            return
    raise OnbodyError(f"{path}: this exists and is not {what}. Choose another name.")
