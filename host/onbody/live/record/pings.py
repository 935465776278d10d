"""Reading raw pings from a shoe node, and storing its calibration."""

import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from onbody.analysis.ranging.captures import Capture, Setup
from onbody.analysis.ranging.io import capture_table
from onbody.errors import OnbodyError
from onbody.live.record.output import new_output
from onbody.nodes.transport.link import Link
from onbody.sites import is_shoes

_PAUSE_S = 0.02  # For the last ping's echoes to die.


def check_shoes(link: Link) -> None:
    """Raise OnbodyError unless this is a shoe node."""
    if not is_shoes(link.status()["site"]):
        raise OnbodyError(f"{link.port}: this node has no ranger. Run `onbody flash --site feet`.")


def _each_ping(link: Link, count: int, apart_mm: float = 0) -> Iterator[Capture]:
    for ping in range(count):
        time.sleep(_PAUSE_S)
        reply, data = link.ask("ping", apart_mm=round(apart_mm))
        setup = Setup(
            celsius=reply["celsius_tenths"] / 10,
            gate=reply["gate"] / 10,
            blank_us=reply["blank_us"],
            calibration=tuple(reply["calibration"]),
        )
        yield Capture(reply["rate_hz"], [(ping, np.frombuffer(data, "<u2"))], setup)


def _joined(pings: list[Capture]) -> Capture:
    return replace(pings[-1], bursts=[burst for ping in pings for burst in ping.bursts])


def read_pings(link: Link, count: int, apart_mm: float = 0) -> Capture:
    """Return `count` raw pings, with the node's own settings.

    `apart_mm` is the distance that the user was asked for. Only a virtual node uses it.
    """
    return _joined(list(_each_ping(link, count, apart_mm)))


def record_pings(link: Link, count: int, path: Path, stop: threading.Event) -> Capture:
    """Write each of `count` raw pings as it comes, or fewer if `stop` is set."""
    pings: list[Capture] = []
    with new_output(path) as output:
        try:
            for ping in _each_ping(link, count):
                output.append(path, capture_table(ping))
                pings.append(ping)
                if stop.is_set():
                    break
        except (OnbodyError, OSError) as error:
            if not pings:
                raise
            raise OnbodyError(f"{error}\n{path} holds the first {len(pings)} pings.") from None
        capture = _joined(pings)
        output.finish({path: capture_table(capture)})
    return capture


def store_calibration(link: Link, setup: Setup) -> None:
    """Store the calibration, the SNR gate and the blanking time on the node."""
    gate = round(10 * setup.gate)
    link.ask("calibrate", calibration=setup.calibration, gate=gate, blank_us=setup.blank_us)
