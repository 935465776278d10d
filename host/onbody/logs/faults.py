"""Turn the time in which a sensor was stuck or railed into gaps, so that it is no posture."""

from collections.abc import Iterable, Iterator

from onbody.events import Raw
from onbody.logs.minutes import Span
from onbody_core.events import GAP, POSTURE

SENSOR_FAULT = "sensor_fault"


def without_faults(raw: Iterable[Raw], faults: list[Span], label: int) -> Iterator[Raw]:
    """Yield a gap with that `label` for each fault, and the events, with postures cut short."""
    spans = [(round(100 * start_s), round(100 * end_s)) for start_s, end_s in faults]
    yield from ((GAP, label, start_cs, end_cs, 0) for start_cs, end_cs in spans)
    for kind, own, start_cs, end_cs, value in raw:
        for first_cs, last_cs in spans if kind == POSTURE else ():
            if first_cs < end_cs and start_cs < last_cs:
                if start_cs < first_cs:
                    yield kind, own, start_cs, first_cs, value
                start_cs = last_cs
        if start_cs < end_cs or kind != POSTURE:
            yield kind, own, start_cs, end_cs, value


def clipped(faults: list[Span], end_s: float) -> list[Span]:
    """Return the faults up to the end of the samples, which may come within their last minute."""
    return [(first_s, min(last_s, end_s)) for first_s, last_s in faults if first_s < end_s]


def fault_warnings(faults: list[Span]) -> list[str]:
    """Return what to tell of the faults, after the name of their source."""
    minutes = sum(end_s - start_s for start_s, end_s in faults) / 60
    text = (
        f"had a sensor fault for {minutes:.0f} minutes, which count as missing: it repeated one "
        "sample, or was steadily far from 1 g"
    )
    return [text] * bool(faults)
