"""Writing a file so that a failure leaves the old one, or none, never half of one."""

import gzip
import os
from pathlib import Path

from onbody.errors import OnbodyError


def packed(path: Path, text: str) -> bytes:
    """The text's bytes, compressed if the file's name says so."""
    return gzip.compress(text.encode()) if path.suffix == ".gz" else text.encode()


def write_whole(path: Path, data: bytes) -> None:
    draft = path.parent / f".{path.name}.{os.getpid()}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise OnbodyError(f"{path}: it cannot be written ({error.strerror}).") from None


def check_output(path: Path, start: bytes, what: str) -> None:
    """Refuse to replace a file of another kind, as a slip of the hand after -o would."""
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            if file.read(len(start)) != start:
                raise OnbodyError(f"{path}: this exists and is not {what}. Choose another name.")
