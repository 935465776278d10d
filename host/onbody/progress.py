"""Progress bars on standard error, for the commands that ask for them."""

import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import TypeVar

import click

Item = TypeVar("Item")

_PATIENCE_S = 0.5
_log = logging.getLogger("onbody")
_STEPS = 1000
_shown = ContextVar("shown", default=False)


@contextmanager
def progress_bars(shown: bool = True) -> Iterator[None]:
    token = _shown.set(shown)
    try:
        yield
    finally:
        _shown.reset(token)


def tracked(items: Iterable[Item], count: int, doing: str) -> Iterator[Item]:
    """Where standard error is no terminal, only `doing` is printed."""
    if not _shown.get():
        yield from items
        return
    with click.progressbar(items, count, f"{doing:24}", file=sys.stderr) as bar:
        yield from bar


@contextmanager
def share_done(doing: str) -> Iterator[Callable[[float], None]]:
    """Call what it gives with the share so far. A terminal gets a bar, if the work is slow."""
    due_s = time.monotonic() + _PATIENCE_S
    bar = None

    def show(share: float) -> None:
        nonlocal bar
        if not bar and _shown.get() and share < 1 and time.monotonic() > due_s:
            if sys.stderr.isatty():
                bar = click.progressbar(length=_STEPS, label=f"{doing:24}", file=sys.stderr)
                stack.enter_context(bar)
        if bar:
            bar.update(max(round(share * _STEPS) - bar.pos, 0))

    with ExitStack() as stack:
        yield show
        show(1)


@contextmanager
def overheard() -> Iterator[list[tuple[int, str]]]:
    """What would have been logged meanwhile, with its level, and is not."""
    said: list[tuple[int, str]] = []

    def keep(record: logging.LogRecord) -> bool:
        said.append((record.levelno, record.getMessage()))
        return False

    _log.addFilter(keep)
    try:
        yield said
    finally:
        _log.removeFilter(keep)
