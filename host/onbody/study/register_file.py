"""Read and write `study.json`. People may edit it, so every value is checked as it is read."""

import json
import re
from dataclasses import asdict, fields
from itertools import pairwise
from pathlib import Path
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin

from onbody.atomic import write_atomically
from onbody.errors import OnbodyError
from onbody.sites import SITES
from onbody.study.options import hints_of, tuning_of
from onbody.study.register import FILE_KINDS, AddedFile, Entry, Prescription, Register, WearPeriod

FORMAT, VERSION = "onbody study", 1
_LISTS = {"wears": WearPeriod, "files": AddedFile, "prescriptions": Prescription}
Record = TypeVar("Record")


def write_register(path: Path, register: Register) -> None:
    """Replace the file atomically. Each record has a line of its own, to be read and compared."""
    lines = []
    content: dict[str, Any] = {"format": FORMAT, "version": VERSION, **asdict(register)}
    for key, value in content.items():
        text = json.dumps(value, ensure_ascii=False)
        if key in _LISTS and value:
            records = ",\n".join("    " + json.dumps(each, ensure_ascii=False) for each in value)
            text = f"[\n{records}\n  ]"
        lines.append(f'  "{key}": {text}')
    write_atomically(path, ("{\n" + ",\n".join(lines) + "\n}\n").encode())


def read_register(path: Path) -> Register:
    """Return the register, or raise OnbodyError with what is wrong with it."""
    try:
        content = json.loads(path.read_bytes())
        if not isinstance(content, dict) or content.pop("format", None) != FORMAT:
            raise OnbodyError(f"{path}: this is not the register of an onbody study.")
        if content.pop("version", VERSION) > VERSION:
            raise OnbodyError(f"{path}: a newer onbody wrote this study. Upgrade to read it.")
        lists: dict[str, list[object]] = {
            key: [_record(kind, each, f"item {i} of {key}") for i, each in enumerate(items, 1)]
            for key, kind in _LISTS.items()
            for items in [content.pop(key, [])]
        }
        register = _record(Register, content, "the study")
        vars(register).update(lists)
        _check(register)
    except json.JSONDecodeError as error:
        raise _damaged(path, f"line {error.lineno} is not JSON ({error.msg})") from None
    except (ValueError, TypeError, RecursionError) as error:
        raise _damaged(path, str(error)) from None
    return register


def _damaged(path: Path, cause: str) -> OnbodyError:
    return OnbodyError(f"{path}: {cause}. Mend it, or restore it from a copy.")


def _record(kind: type[Record], values: object, where: str) -> Record:
    if not isinstance(values, dict):
        raise ValueError(f"{where} is not an object")
    types = {each.name: each.type for each in fields(kind)}  # type: ignore[arg-type]
    for key, value in values.items():
        if key not in types:
            raise ValueError(f"{where} has an unknown key, {key!r}")
        if not _is_a(value, types[key]):
            raise ValueError(f"{where} has {json.dumps(value)[:40]} for its {key}")
    try:
        return kind(
            **{k: tuple(v) if k in ("first", "last") and v else v for k, v in values.items()}
        )
    except TypeError as error:
        raise ValueError(f"{where} lacks {str(error).rpartition(': ')[2]}") from None


def _is_a(value: Any, wanted: Any) -> bool:
    origin, parts = get_origin(wanted), get_args(wanted)
    if origin is UnionType:
        return any(_is_a(value, each) for each in parts)
    if origin in (list, tuple):
        sized = isinstance(value, list) and (origin is list or len(value) == len(parts))
        return sized and all(_is_a(each, parts[0]) for each in value)
    return type(value) is (origin or wanted)


def _check(register: Register) -> None:
    entries: list[Entry] = [*register.wears, *register.files]
    numbers = sorted(each.entry for each in entries)
    if twice := [a for a, b in pairwise(numbers) if a == b]:
        raise ValueError(f"two entries have the number {twice[0]}")
    register.entries_made = max([register.entries_made, *numbers])
    for each in entries:
        if each.site not in (None, *SITES):
            raise ValueError(f"entry {each.entry} has {each.site!r} for its site")
    for file in register.files:
        # These two become paths, which must stay inside the study.
        model = str(file.options.get("model") or "0")
        if not (re.fullmatch(r"[^/\\:]*[^/\\:.]", file.name) and re.fullmatch("[0-9a-f]+", model)):
            raise ValueError(f"entry {file.entry} does not name a file of the study")
        try:
            hints_of(file), tuning_of(file)
        except (OnbodyError, TypeError, AttributeError):
            raise ValueError(f"entry {file.entry} has options that are not known") from None
        if file.kind not in FILE_KINDS:
            raise ValueError(f"entry {file.entry} has {file.kind!r} for its kind")
    for wear in register.wears:
        if not re.fullmatch("[0-9a-f]{12}", wear.node):
            raise ValueError(f"entry {wear.entry} has {wear.node!r} for its node")
    for a, b in pairwise(sorted(register.wears, key=lambda wear: (wear.node, wear.first))):
        if a.node == b.node and a.holds(b.first):
            raise ValueError(f"entries {a.entry} and {b.entry} claim the same blocks of a log")
    if any(min(p.repetitions, p.sets, p.days_a_week) < 1 for p in register.prescriptions):
        raise ValueError("a prescription has a number under 1")
