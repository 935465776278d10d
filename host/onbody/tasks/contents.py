"""Tell recordings, models and logs apart by their contents, and read their periods of wear."""

from dataclasses import replace
from pathlib import Path

from onbody.analysis.activity.io import is_rules, load_rules
from onbody.analysis.clinic.io import stated_test
from onbody.analysis.gait.io import holds_shoes, read_folder
from onbody.analysis.pipeline.recognise import recognise_stream
from onbody.errors import OnbodyError
from onbody.logs.faults import fault_warnings
from onbody.logs.period import Period, Trace
from onbody.logs.reader import log_files_in, read_logs
from onbody.models.standard import model_for
from onbody.models.tuning import Tuning
from onbody.recordings.folders import is_csv, read_each
from onbody.recordings.hints import NO_HINTS, Hints
from onbody.recordings.reader import open_stream
from onbody.recordings.recording import Input, name_of
from onbody.recordings.shoes import Shoes
from onbody.recordings.stream import Stream
from onbody.sites import SHOES, check_site
from onbody_core import log_format
from onbody_core import model as model_format

_TRACE_S = 4


def kind_of(path: Input) -> str:
    """Return `recording`, `log`, `model` or `rules`. Any folder counts as logs."""
    if not isinstance(path, Path):
        return "recording"
    if path.is_dir():
        return "log"
    start = b""
    if path.is_file():  # A pipe can be read only once.
        with path.open("rb") as file:
            start = file.read(4)
    if start == model_format.MAGIC or path.suffix == ".obm":
        return "model"
    if start and is_rules(path):
        return "rules"
    is_log = start.startswith(log_format.MAGIC) and start[3:] < b" "
    return "log" if is_log or path.suffix == ".oblog" else "recording"


def period_of_shoes(name: str, shoes: Shoes) -> Period:
    """Wrap both feet's recordings as a period with no events."""
    duration_s = max(foot.times_s[-1] for foot in (shoes.left, shoes.right))
    return Period(name, SHOES, duration_s, [], origin="recordings", tasks=(), shoes=shoes)


def _periods_of_folder(path: Path) -> list[Period]:
    return (
        [period_of_shoes(path.resolve().name, read_folder(path))]
        if holds_shoes(path)
        else read_logs(path)
    )


def shoe_periods(path: Path) -> list[tuple[Period, Shoes]]:
    """Read a shoe node's logs, or the folder that `record` made from one."""
    found = [(period, period.shoes) for period in _periods_of_folder(path) if period.shoes]
    if not found:
        raise OnbodyError(
            f"{path}: these logs are not a shoe node's. See `onbody flash --site feet`."
        )
    return found


def periods_in(
    path: Input,
    hints: Hints,
    model: Path | None,
    tuning: Tuning,
    shoes: bool = True,
    rules: Path | None = None,
    date_strides: bool = True,
) -> list[Period]:
    """Return the periods in logs, or recognise a recording, or a folder of them, to make some.

    With `shoes`, a folder may hold the two feet's recordings. `date_strides` is `read_logs`'s.
    """
    kind = kind_of(path)
    if kind in ("model", "rules"):
        what = "this is a model" if kind == "model" else "these are rules"
        raise OnbodyError(f"{path}: {what}. Give a recording, or a folder of logs.")
    if rules:
        from onbody.analysis.activity.periods import period_of_logs, periods_of_recordings

        given = load_rules(rules)
        if isinstance(path, Path) and kind == "log" and (path.is_file() or log_files_in(path)):
            periods = periods_in(path, hints, model, tuning, shoes=False)
            return [period_of_logs(path, periods, given), *periods]
        if model or tuning != Tuning():
            raise OnbodyError(f"{rules}: rules use no model. Drop the options that are for one.")
        return periods_of_recordings([path], given, hints)
    if isinstance(path, Path) and path.is_dir() and _holds_recordings(path):

        def read(file: Input) -> Period:
            name = Path(name_of(file)).relative_to(path).as_posix()
            return replace(_period_of_recording(file, hints, model, tuning), wearable=name)

        wanted = "log or recording. Run `onbody download`"
        return list(read_each([path], read, span_files=[], suits=_is_no_test, wanted=wanted))
    if isinstance(path, Path) and kind == "log":
        if hints != NO_HINTS or model or tuning != Tuning():
            raise OnbodyError(
                f"{path}: logs are already recognised. Drop the options that are for recordings."
            )
        return _periods_of_folder(path) if shoes else read_logs(path, date_strides)
    return [_period_of_recording(path, hints, model, tuning)]


def _is_no_test(file: Path) -> bool:
    return not (is_csv(file) and stated_test(file))


def _holds_recordings(folder: Path) -> bool:
    return not (log_files_in(folder) or holds_shoes(folder))


def _period_of_recording(path: Input, hints: Hints, model: Path | None, tuning: Tuning) -> Period:
    with open_stream(path, hints) as stream:
        chosen = tuning.apply(model_for(stream.head, hints.site, model)).model
        events = list(found := recognise_stream(stream, chosen))
        return Period(
            wearable=Path(name_of(path)).name,
            site=check_site(hints.site) if hints.site else stream.head.site,
            duration_s=stream.duration_s,
            events=events,
            clock=stream.clock(),
            origin="a recording, recognised on the computer",
            traces=tuple(_trace(stream, e.start_s) for e in events if e.kind == "fall"),
            tasks=tuple(chosen.tasks()),
            minutes=found.minutes,
            warnings=tuple(f"it {each}" for each in fault_warnings(found.minutes.faults())),
        )


def _trace(stream: Stream, at_s: float) -> Trace:
    """Return the samples that a node would have kept around that moment, up to any gap."""
    rate_hz, passed = stream.head.rate_hz, 0
    for start, end, lost in stream.stretches():
        if (row := round(at_s * rate_hz) - passed) < end or not lost:
            reach = round(_TRACE_S * rate_hz)
            first, last = max(min(row, end) - reach, start), min(max(row, start) + reach, end)
            break
        passed += lost
    return Trace((first + passed) / rate_hz, rate_hz, stream.store.read(first, last)["acc"])
