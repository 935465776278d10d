"""Progress bars on standard error, for the commands that ask for them."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

import click

Item = TypeVar("Item")

_shown = ContextVar("shown", default=False)


@contextmanager
def progress_bars() -> Iterator[None]:
    token = _shown.set(True)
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
