"""Write a capture as it comes, so that a kill or a full disk leaves a readable file.

Rows are appended to a draft under the output's own name. At the end the finished files replace the
drafts, as only then are the rate and the times fitted to the whole capture.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from onbody.atomic import GrowingFile, create_folder, encode_text, write_all_atomically
from onbody.errors import OnbodyError


class Output:
    """Holds the files of one capture. It writes only to files that it has itself created."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._files: dict[Path, GrowingFile] = {}

    def create(self, path: Path) -> GrowingFile:
        """Return the draft at `path`, which the first call creates."""
        if path not in self._files:
            self._files[path] = GrowingFile(path)
        return self._files[path]

    def append(self, path: Path, table: str) -> None:
        """Add a CSV table's rows to a draft. Only the first table gives its notes and header."""
        file = self.create(path)
        if file.size:
            while table.startswith("#"):
                table = table.partition("\n")[2]
            table = table.partition("\n")[2]
        if table:
            file.append(encode_text(path, table))

    def finish(self, tables: Mapping[Path, str]) -> None:
        """Replace the drafts with the finished tables, or raise OnbodyError and leave them all."""
        for path in tables:
            self.create(path).close()  # Windows cannot replace a file that is open.
        try:
            write_all_atomically({path: encode_text(path, text) for path, text in tables.items()})
        except OnbodyError as error:
            kept = any(file.size for file in self._files.values())
            held = f"\n{self.path} holds what came before." if kept else ""
            raise OnbodyError(f"{error}{held}") from None

    def close(self) -> None:
        """Close the drafts, and remove any that is empty."""
        for path, file in self._files.items():
            file.close()
            with suppress(OSError):
                if not path.stat().st_size:
                    path.unlink()


@contextmanager
def new_output(path: Path, is_folder: bool = False) -> Iterator[Output]:
    """Create a capture's file or folder, or raise OnbodyError if the name is taken.

    Of two commands that try at once, only one gets it. It is removed again if it stays empty.
    """
    output = Output(path)
    if is_folder:
        create_folder(path)
    else:
        output.create(path)
    try:
        yield output
    finally:
        output.close()
        if is_folder:
            with suppress(OSError):
                path.rmdir()
