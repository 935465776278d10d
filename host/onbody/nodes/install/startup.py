"""Sets aside a user's own start-up files on a board, and puts them back."""

import logging
from collections.abc import Callable

from onbody.errors import OnbodyError, option
from onbody.nodes.install.repl import Repl

MARK = b"Written by `onbody flash`"
_FACTORY_PROGRAM = b'print("Hello World!")'
_log = logging.getLogger("onbody")


def startup_files(runtime: str) -> tuple[str, ...]:
    """Name the files that onbody writes, and those that would run in their place."""
    if runtime == "circuitpython":
        return (
            *("boot.py", "boot.txt", "safemode.py", "safemode.txt"),
            *("code.py", "code.txt", "main.txt", "main.py"),
        )
    return ("main.py",)


def backup_name(name: str, number: int) -> str:
    return f"{name}.before-onbody-{number}"


def _backups(repl: Repl, name: str) -> int:
    count = 0
    while repl.read_start(backup_name(name, count + 1)) is not None:
        count += 1
    return count


def plan_renames(repl: Repl, may_replace: Callable[[str], bool]) -> dict[str, str]:
    """Return a new name for each start-up file that is not onbody's. It changes nothing."""
    renames = {}
    for name in startup_files(repl.identity.runtime):
        start = repl.read_start(name)
        if start is None or MARK in start or name == "main.py" and not start:  # Cut in writing.
            continue
        if start.strip() not in (b"", _FACTORY_PROGRAM) and not may_replace(name):
            raise OnbodyError(
                f"{repl.port}: the board has a {name} of its own, so nothing was changed. "
                f"Pass {option('yes', True)} to rename it and go on."
            )
        renames[name] = backup_name(name, _backups(repl, name) + 1)
    return renames


def set_aside(port: str, renames: dict[str, str], rename: Callable[[str, str], object]) -> None:
    for name, backup in renames.items():
        rename(name, backup)
        _log.info("%s: its %s is kept on the board as %s", port, name, backup)


def put_back(repl: Repl) -> list[str]:
    """Remove onbody's start-up files, restore what they replaced, and return those names."""
    names = startup_files(repl.identity.runtime)
    ours = [name for name in names if MARK in (repl.read_start(name) or b"")]
    if not ours:
        raise OnbodyError(f"{repl.port}: onbody does not start on this board, so nothing changed.")
    restored = []
    for name in reversed(names):  # boot.py goes last, as it is what lets the board write.
        if name in ours:
            repl.remove(name)
        if repl.read_start(name) is None and (number := _backups(repl, name)):
            repl.rename(backup_name(name, number), name)
            restored.append(name)
    return restored
