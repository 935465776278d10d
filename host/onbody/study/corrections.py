"""Correct a mistaken assignment, and remove a participant or an entry with all its data."""

import shutil
from dataclasses import replace
from datetime import datetime

from onbody.errors import OnbodyError, OptionError, option
from onbody.sites import family
from onbody.study.folder import Study
from onbody.study.log_store import blocks_in, erase_removed, index_logs, position_of
from onbody.study.register import (
    END_OF_BOOT,
    END_OF_LOG,
    REMOVED,
    AddedFile,
    Entry,
    Position,
    Register,
    WearPeriod,
    before,
    whose,
)
from onbody.study.wears import dated_positions

_SLACK_S = 2  # The register notes times to the second, and a contact takes a moment.


def reassign(
    register: Register, entry: Entry, participant: str | None, visit: str | None, site: str | None
) -> None:
    """Give an entry to another participant, visit or site."""
    if site and isinstance(entry, WearPeriod) and family(site) != family(entry.site or site):
        raise OnbodyError(
            f"Entry {entry.entry}: its node ran the model for the {entry.site}, and a log can't be "
            "read again for another site. Only its side can be corrected."
        )
    if site and isinstance(entry, AddedFile) and entry.kind == "diary":
        raise OptionError(f"Entry {entry.entry} is a diary, which has no {option('site')}.")
    # The entry's own spelling must not stand in the way of mending its case.
    others = replace(
        register,
        wears=[each for each in register.wears if each is not entry],
        files=[each for each in register.files if each is not entry],
    )
    if participant is not None:
        entry.participant = others.name("participant", participant)
    if visit is not None:
        entry.visit = others.name("visit", visit)
    entry.site = site or entry.site


def split(study: Study, register: Register, wear: WearPeriod, since: str) -> WearPeriod:
    """Make a new entry of the part of a wear period from that time on, and return it."""
    last = _position_at(study, wear, wear.last or END_OF_LOG, "since", since)
    first = (last[0], last[1] + 1)
    if rest := blocks_in(index_logs(study, wear.node)[wear.node], wear.node, first):
        first = position_of(rest[0])
    if not wear.holds(first):
        raise OnbodyError(f"{option('since', since)}: entry {wear.entry} had ended by then.")
    then = wear.issued and datetime.fromisoformat(since.strip()).isoformat()
    later = replace(wear, entry=register.new_entry(), first=first, issued=then)
    wear.last, wear.collected, wear.confirmed = before(first), then, True
    register.wears.append(later)
    return later


def move_end(study: Study, register: Register, wear: WearPeriod, until: str) -> None:
    """End a wear period at that time or, for `end`, with all that its node has logged since."""
    limit = before(register.next_start(wear))
    # Without a time the end is not final, so that the node can still be collected again.
    wear.confirmed = until.strip().lower() != "end"
    if wear.confirmed:
        wear.last = _position_at(study, wear, limit, "until", until)
    elif wear.last:
        blocks = blocks_in(index_logs(study, wear.node)[wear.node], wear.node, wear.first, limit)
        wear.last = position_of(blocks[-1]) if blocks else wear.last


def _position_at(study: Study, wear: WearPeriod, limit: Position, key: str, given: str) -> Position:
    """Return the last block written by that time. One with no zone is the node's local time."""
    try:
        time = datetime.fromisoformat(given.strip())
    except ValueError:
        time = None
    if not time or ":" not in given:
        raise OptionError(f"{option(key, given)}: give a date and a time, as 2026-03-09T14:30.")
    blocks = blocks_in(index_logs(study, wear.node)[wear.node], wear.node, wear.first, limit)
    dated = dated_positions(blocks)
    if not dated:
        raise OnbodyError(f"Entry {wear.entry}: none of its log is dated yet. Collect its node.")
    late_s = [
        (at - time.replace(tzinfo=time.tzinfo or at.tzinfo)).total_seconds() for _, at in dated
    ]
    earlier = [i for i, seconds in enumerate(late_s) if seconds <= _SLACK_S]
    if not earlier or late_s[-1] < -60:
        raise OnbodyError(
            f"{option(key, given)}: the log of entry {wear.entry}, for {whose(wear)}, runs from "
            f"{dated[0][1]:%Y-%m-%d %H:%M} to {dated[-1][1]:%Y-%m-%d %H:%M}. Give a time within "
            "that, or collect its node first."
        )
    position, following = dated[earlier[-1]][0], dated[earlier[-1] + 1 :]
    if following and any(position < position_of(b) < following[0][0] for b in blocks):
        raise OnbodyError(
            f"{option(key, given)}: node {wear.node} ran undated about then, between "
            f"{dated[earlier[-1]][1]:%Y-%m-%d %H:%M} and {following[0][1]:%Y-%m-%d %H:%M}, so "
            "whose that is can't be told. Give a time before or after."
        )
    return position


def remove_entries(study: Study, register: Register, entries: list[Entry]) -> None:
    """Delete the entries' data. Save the register afterwards, so that a failure can be retried.

    A wear period stays as a range with no name. Whatever of it is still on the node is then
    deleted when it arrives, and never falls to the wearer before.
    """
    for entry in entries:
        if isinstance(entry, AddedFile):
            if study.path_of(entry).parent.exists():
                shutil.rmtree(study.path_of(entry).parent)
            register.files.remove(entry)
            model = entry.options.get("model")
            if model and not any(each.options.get("model") == model for each in register.files):
                study.model_path(model).unlink(missing_ok=True)  # It may have their templates.
            continue
        last = entry.last and min((entry.last[0], END_OF_BOOT), before(register.next_start(entry)))
        register.wears.remove(entry)
        register.wears.append(
            WearPeriod(entry.entry, REMOVED, "", None, entry.node, entry.first, last)
        )
        erase_removed(study, register, entry.node)
        if not entry.issued:  # Its logs were added, so nothing more will come, and they may again.
            register.wears.pop()


def forget_results(study: Study, participant: str) -> None:
    """Delete what was worked out from a participant's data."""
    if study.cache_of(participant).exists():
        shutil.rmtree(study.cache_of(participant))
