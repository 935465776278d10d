"""Copies files to a board in an order that a power cut cannot spoil.

Whenever it is cut, the board has the old program, the new one, or none that starts, and it still
has its id, its key and its log. Doing it again finishes the work.
"""

import hashlib
import logging
import zlib
from pathlib import PurePosixPath

from onbody.errors import OnbodyError
from onbody.nodes.install.repl import Repl
from onbody.nodes.install.roles import SITES
from onbody.nodes.install.settings import SETTINGS, SPARE

_MAIN = "main.py"
# Whatever is in these and is not part of the new firmware is removed.
_MANAGED_FOLDERS = ("lib/onbody_core", "lib/onbody_node", SITES)
_MANAGED = (*_MANAGED_FOLDERS, "lib/onbody_board.py", "lib/onbody_board.mpy")
_FOLDER_BLOCKS = 2
_POINTER_BYTES = 8  # What LittleFS takes from each block of a file, on average.
# A folder's pair of blocks splits when one is half full, so each byte there may take eight.
_INLINE_FACTOR = 8
_ENTRY_BYTES = 48  # A file's name and tags.
_SLACK_BLOCKS = 2  # For LittleFS to work in.
_log = logging.getLogger("onbody")


def matches(digest: str | None, data: bytes) -> bool:
    """Say whether a digest from the board is that of `data`."""
    return digest in (hashlib.sha256(data).hexdigest(), str(zlib.crc32(data.hex().encode())))


def install(repl: Repl, files: dict[str, bytes]) -> int:
    """Make the board's files these, and say how many were copied."""
    present: dict[str, str] = {}
    for path in (*_MANAGED, SPARE, *(path for path in files if not path.startswith("lib/"))):
        present |= repl.digests(path)
    stale = sorted(present.keys() - files.keys() - {SPARE})  # A .py would hide its new .mpy.
    changed = [path for path, data in files.items() if not matches(present.get(path), data)]
    program = [path for path in changed if path.startswith("lib/")]
    if program and _MAIN not in changed:
        changed.append(_MAIN)
    # Half of one firmware and half of another must never start, so main.py goes first. If no code
    # changes it stays, and so must the stale modules for as long as the old model needs them.
    first, last = ([_MAIN, *stale, *program], []) if program else ([], stale)
    _check_space(repl, {path: len(files.get(path, b"")) for path in first + changed})
    _remove(repl, [path for path in first if path in present])
    if changed:
        _log.info("%s: copying %d files", repl.port, len(changed))
    for path in sorted(changed, key=lambda path: path == _MAIN):
        if path == SETTINGS and not matches(present.get(SPARE), files[path]):
            _write(repl, SPARE, files[path])
            present[SPARE] = ""
        _write(repl, path, files[path])
    _remove(repl, last + [SPARE] * (SPARE in present))
    return len(changed)


def _remove(repl: Repl, paths: list[str]) -> None:
    for path in paths:
        repl.remove(path)
    for folder in _MANAGED_FOLDERS:
        repl.remove_empty_folders(folder)


def _write(repl: Repl, path: str, data: bytes) -> None:
    repl.write(path, data)
    if not matches(repl.digests(path).get(path), data):
        raise OnbodyError(f"{repl.port}: {path} was copied wrongly. Run `onbody flash` again.")


def _check_space(repl: Repl, sizes: dict[str, int]) -> None:
    """Refuse before anything is touched, as a node with half a firmware can't be downloaded."""
    block, free, old_sizes = repl.space(list(sizes))
    folders = {str(each) for path in sizes if sizes[path] for each in PurePosixPath(path).parents}
    grown = _FOLDER_BLOCKS * len(repl.missing_folders(sorted(folders - {"."})))
    inline = 0
    for size, old_size in zip(sizes.values(), old_sizes, strict=True):
        # LittleFS keeps a small file in its folder's own blocks, so removing it may free none.
        if old_size > block // 8:
            grown -= -(-old_size // block)
        if size > block // 8:
            grown += -(-size // (block - _POINTER_BYTES))
        elif size and not old_size:
            inline += min(_INLINE_FACTOR * (size + _ENTRY_BYTES), block)
    grown += -(-inline // block)
    if sizes and (lacking := block * (grown + _SLACK_BLOCKS) - free) > 0:
        raise OnbodyError(
            f"{repl.port}: the board's storage is {-(-lacking // 1024)} KiB too full, so nothing "
            "was installed. Run `onbody download`, or remove some files, and then flash again."
        )
