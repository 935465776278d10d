"""Recognise strides in recordings, and read what nodes have logged.

Only the names in `__all__` are public. They load on first use, so the command starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from onbody.api import read_events, read_recording, run
    from onbody.errors import OnbodyError
    from onbody.events import Event
    from onbody.recordings.recording import Recording

__version__ = "0.1.0"
__all__ = ["Event", "OnbodyError", "Recording", "read_events", "read_recording", "run"]


def __getattr__(name: str) -> object:
    if name in __all__:
        return getattr(import_module("onbody.api"), name)
    raise AttributeError(f"module 'onbody' has no attribute {name!r}")
