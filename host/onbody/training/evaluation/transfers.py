"""Score chair transfers by event, as F1.

A detected transfer is true if it comes within 1 s of a labelled one of its kind, and each label
matches only once.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable

from onbody.events import LABELS, Event
from onbody.recordings.recording import Recording, sample_times_s
from onbody.training.tracks import label_runs
from onbody_core.events import TRANSITION

TRANSFERS = LABELS[TRANSITION]
_TOLERANCE_S = 1.0

Results = Iterable[tuple[Recording, list[Event]]]


def has_transfers(recording: Recording) -> bool:
    """Say whether any of the recording's labels is a chair transfer."""
    return recording.labels is not None and not set(TRANSFERS).isdisjoint(recording.labels)


def transfer_counts(results: Results) -> dict[str, Counter[str]]:
    """Count how many of each transfer, and of `all`, were `found`, `missed` and `false`."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for recording, events in results:
        assert recording.labels is not None
        times = sample_times_s(recording)
        runs = [run for run in label_runs(recording.labels) if run[0] in TRANSFERS]
        for name in TRANSFERS:
            spans = [
                (times[first], times[last - 1]) for label, first, last in runs if label == name
            ]
            for event in events:
                if (event.kind, event.label) == ("transition", name):
                    first_s, last_s = event.start_s - _TOLERANCE_S, event.end_s + _TOLERANCE_S
                    overlapping = [
                        span for span in spans if span[0] <= last_s and first_s <= span[1]
                    ]
                    counts[name]["found" if overlapping else "false"] += 1
                    if overlapping:
                        spans.remove(overlapping[0])
            counts[name]["missed"] += len(spans)
    return {**{name: counts[name] for name in TRANSFERS}, "all": sum(counts.values(), Counter())}


def transfer_f1(count: Counter[str]) -> float | None:
    """Return F1 from one of `transfer_counts`, or None if there is nothing to score."""
    total = 2 * count["found"] + count["missed"] + count["false"]
    return 2 * count["found"] / total if total else None
