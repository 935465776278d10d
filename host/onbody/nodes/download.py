"""Copying the part of a node's log that a folder does not have yet.

Each copy is a new file, named for the node, the node's own file and the first byte. Nothing
in the folder is ever rewritten, and nothing is taken off the node.
"""

import logging
import re
from collections.abc import Iterator
from pathlib import Path

from onbody.errors import OnbodyError
from onbody.files import write_whole
from onbody.nodes.link import Link, faults

_log = logging.getLogger("onbody")


def download(link: Link, folder: Path) -> tuple[str, int]:
    """The node's id, and how many bytes were new."""
    status = link.status()
    node = str(status["node"])
    if faults(status):
        _log.warning("%s: the node is not recording: %s", link.port, faults(status))
    if not re.fullmatch(r"[0-9a-f]{12}", node):
        raise OnbodyError(f"{link.port}: the node's id is damaged. Run `onbody flash` again.")
    link.ask("clock")
    link.ask("save")
    fetched = 0
    for name, size in _log_files(link):
        if not re.fullmatch(r"\d+-\d+\.oblog", name):
            continue
        stem = f"{node}-{name.removesuffix('.oblog')}"
        first = 0
        while (held := folder / f"{stem}-{first:06d}.oblog").is_file() and held.stat().st_size:
            first += held.stat().st_size
        data = b""
        while first + len(data) < size:
            if not (more := link.ask("read", name=name, offset=first + len(data))[1]):
                break
            data += more
        # The file may have grown. Its listed size is the end of a block.
        if data := data[: max(size - first, 0)]:
            write_whole(held, data)
            fetched += len(data)
    return node, fetched


def _log_files(link: Link) -> Iterator[tuple[str, int]]:
    after = ""
    while files := link.ask("files", after=after)[0]["files"]:
        yield from files
        after = files[-1][0]
