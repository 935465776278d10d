"""Read and write raw pings as CSV."""

import io
import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from onbody.analysis.ranging.captures import Capture, Setup
from onbody.arrays import Floats
from onbody.errors import OnbodyError
from onbody.recordings.csv.cells import (
    SECONDS_PER_UNIT,
    find_column,
    note_number,
    read_columns,
    stated_rate,
)
from onbody.recordings.csv.text import Table, find_header, open_text
from onbody_core import ranging as core

_BARE = {"": 1.0}
_log = logging.getLogger("onbody")


def capture_table(capture: Capture) -> str:
    """Return the samples as CSV, with the set-up in comment lines."""
    setup, text = capture.setup, io.StringIO()
    text.write(
        f"# rate_hz: {capture.rate_hz}\n# celsius: {setup.celsius:g}\n# gate: {setup.gate:g}\n"
        f"# blank_us: {setup.blank_us}\n# calibration: {' '.join(map(str, setup.calibration))}\n"
        "ping,adc\n"
    )
    for ping, burst in capture.bursts:
        text.writelines(f"{ping},{value}\n" for value in burst.tolist())
    return text.getvalue()


def read_capture(path: Path) -> Capture:
    """Read a CSV file with `ping` and `adc` columns."""
    with open_text(path) as stream:
        table = find_header(stream, lambda names: "adc" in names)
        if not table or not (adc := find_column(table, "adc", _BARE)):
            raise OnbodyError(f"{path}: no header line with ping and adc was found.")
        ping, time = find_column(table, "ping", _BARE), find_column(table, "time", SECONDS_PER_UNIT)
        rows = read_columns(table, [adc, ping or (adc[0], 0), time or (adc[0], 0)])[0]
    numbers = rows[:, 1] if ping else np.zeros(len(rows))
    if not (numbers % 1 == 0).all():
        raise OnbodyError(f"{path}: some rows have no whole number in the ping column.")
    rate_hz = _rate(table, rows[:, 2] if time else None)
    cuts = np.flatnonzero(np.diff(numbers)) + 1
    firsts = numbers[np.r_[0, cuts]]
    if len(cuts) > 2 * len(np.unique(firsts)) + 100 or len(cuts) > len(rows) / 4:
        raise OnbodyError(f"{path}: the pings' rows are mixed. Keep each ping's rows together.")
    most = min(core.MAX_SAMPLES, core.MAX_CYCLES * rate_hz // core.CARRIER_HZ)
    bursts = []
    for number, counts in zip(firsts, np.split(_counts(table, rows[:, 0]), cuts), strict=True):
        if len(counts) > most:
            raise OnbodyError(
                f"{path}: ping {number:.0f} has {len(counts)} samples, and {most} is the most. "
                "Number the pings in a `ping` column, each from the start of its pulse."
            )
        if np.isnan(counts).any():
            _log.warning("%s: ping %d lacks some samples, so it is rejected", path, number)
            counts = counts[:0]
        bursts.append((int(number), counts.astype(np.uint16)))
    return Capture(rate_hz, bursts, _setup(table))


def _rate(table: Table, times_s: Floats | None) -> int:
    rate_hz = stated_rate(table)
    if rate_hz is None and times_s is not None and (steps := np.diff(times_s)).size:
        within = steps[(steps >= 0) & (steps < 1e-4)]  # The rest are from one ping to the next.
        rate_hz = len(within) / within.sum() if within.sum() else None
    if rate_hz is None:
        raise OnbodyError(
            f"{table.path}: the sample rate is unknown. Add a line such as '# rate_hz: 160000'."
        )
    if not core.MIN_RATE_HZ * 0.999 <= rate_hz <= core.MAX_RATE_HZ:
        raise OnbodyError(
            f"{table.path}: the sample rate is {rate_hz:g} Hz. Ranging needs "
            f"{core.MIN_RATE_HZ} to {core.MAX_RATE_HZ}."
        )
    return round(rate_hz)


def _counts(table: Table, values: Floats) -> Floats:
    """Scale the values to those of a 12-bit converter."""
    bits = note_number(table, "bits") or 12
    known = values[np.isfinite(values)]
    if not 8 <= bits <= 24 or (known % 1).any() or (known < 0).any() or (known >= 2**bits).any():
        raise OnbodyError(
            f"{table.path}: adc must hold the unsigned counts of a {bits:g}-bit converter. "
            "For another, of 8 to 24 bits, add a line such as '# bits: 16'."
        )
    return np.floor(values * 2.0 ** (12 - bits))


def _setup(table: Table) -> Setup:
    setup = Setup()
    celsius, gate, blank_us = (note_number(table, key) for key in ("celsius", "gate", "blank_us"))
    setup = replace(
        setup,
        celsius=setup.celsius if celsius is None else celsius,
        gate=setup.gate if gate is None else gate,
        blank_us=setup.blank_us if blank_us is None else round(blank_us),
    )
    if not (-40 <= setup.celsius <= 60 and 0 <= setup.gate < 1000 and 0 <= setup.blank_us <= 1e5):
        raise OnbodyError(f"{table.path}: its celsius, gate or blank_us line is out of range.")
    if text := table.notes.get("calibration"):
        numbers = text.split()
        if len(numbers) != 4 or not all(n.removeprefix("-").isdecimal() for n in numbers):
            raise OnbodyError(
                f"{table.path}: calibration is {text[:40]!r}, not four whole numbers."
            )
        setup = replace(setup, calibration=tuple(map(int, numbers)))
    return setup
