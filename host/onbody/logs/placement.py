"""Work out the sensor's placement from a node's log."""

from collections import Counter
from datetime import timedelta

from onbody.events import Event
from onbody.sites import AUTO, family, in_words


def when(event: Event) -> str:
    """Return an event's time of day, or else its time from the start, in words."""
    if event.time:
        return f"{event.time:%Y-%m-%d %H:%M}"
    return f"{timedelta(seconds=round(event.start_s))} after its start"


def site_of(
    starts: list[dict[str, object]], events: list[Event], duration_s: float
) -> tuple[str | None, list[str]]:
    """Return the site that a node was flashed for, or detected for longest, and any warnings."""
    start = starts[0] if starts else {}
    site = str(start["site"]) if start.get("site") else None
    places = [event for event in events if event.kind == "place"]
    if not start.get("auto"):
        return site, _misplacement_warnings(site, places, start.get("misplaced"))
    if not places:
        logged = "only falls" if "falls" in str(start.get("tasks")) else "nothing"
        lost = f"never found its site, so it logged {logged}. It needs 10 s of walking"
        return (None, [lost] * (duration_s > 60)) if site == AUTO else (site, [])
    seconds_at: Counter[str] = Counter()
    for place, end_s in zip(places, [*(e.start_s for e in places[1:]), duration_s], strict=True):
        seconds_at[place.label] += round(end_s - place.start_s)
    warnings = [
        f"was moved to the {in_words(place.label)}, which it noticed at {when(place)}"
        for place in places[1:]
    ]
    without_model = {
        str(each.get("site")) for each in starts if not each.get("model")
    } & seconds_at.keys()
    warnings += [
        f"was on the {in_words(s)}, for which it had no model" for s in sorted(without_model)
    ]
    return seconds_at.most_common(1)[0][0], warnings


def _misplacement_warnings(site: str | None, places: list[Event], earlier: object) -> list[str]:
    flashed = f"was flashed for the {in_words(site)}, but seems to have been on the"
    if not places:  # The note of it may be in a file that is not here.
        return [f"{flashed} {in_words(str(earlier))}"] if earlier else []
    return [
        f"was back on the {in_words(site)} at {when(place)}"
        if site and family(site) == family(place.label)
        else f"{flashed} {in_words(place.label)} at {when(place)}. Don't trust its events then"
        for place in places
    ]
