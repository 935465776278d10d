"""Get every series' results: from the cache where nothing has changed, and else on several cores.

A cached result is used only if its data, its settings and onbody's own code are the same, by their
digests. The cache can be deleted at any time.
"""

import gc
import json
import logging
import os
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path

import onbody
import onbody_core
from onbody.atomic import write_atomically
from onbody.errors import OnbodyError, names_flags, naming_flags, option
from onbody.progress import captured_log, reporting_to, share_done
from onbody.study.folder import Study, digest_of
from onbody.study.measure import Measured, Recogniser, measure
from onbody.study.series import Series, fingerprint
from onbody.study.settings import Settings

_MEASURING = ("analysis", "logs", "models", "recordings", "study", "tasks")
LIBRARIES = ("numpy", "scipy", "pandas")


@dataclass(frozen=True)
class Result:
    """Holds a series with what it gave. If it could not be measured, `failure` says why."""

    series: Series
    measured: Measured
    failure: str = ""


@dataclass(frozen=True)
class _Job:
    study: Study
    settings: Settings
    recognise: Recogniser
    names_flags: bool  # Another process does not know.


@cache
def code_digest() -> str:
    """Return a digest of the code and the standard models, which may change within a version."""
    host, core = Path(onbody.__file__).parent, Path(onbody_core.__file__).parent
    files = [*host.glob("*.py"), *core.glob("*.py"), host / "reporting" / "study_strips.py"]
    for name in _MEASURING:
        files += [file for file in (host / name).rglob("*") if file.suffix in (".py", ".obm")]
    return digest_of("".join(sorted(digest_of(file.read_bytes()) for file in files)).encode())[:12]


def results_of(
    study: Study, all_series: list[Series], settings: Settings, recognise: Recogniser, jobs: int
) -> list[Result]:
    """Return a result for each series, in order. With `jobs` 0, every core is used."""
    job = _Job(study, settings, recognise, names_flags())
    tools = [code_digest(), job.names_flags, *map(version, LIBRARIES)]
    results, wanted = dict[int, Result](), dict[int, tuple[Path, str]]()
    for i, series in enumerate(all_series):
        try:
            key = digest_of(json.dumps([tools, fingerprint(study, series)]).encode())
        except OnbodyError as error:
            results[i] = Result(series, Measured(), str(error))
            continue
        rules = digest_of(repr(settings.days).encode())[:12]
        path = study.cache_of(series.participant) / f"{series.entry}-{rules}.json"
        if measured := _cached(path, key):
            results[i] = Result(series, measured)
        else:
            wanted[i] = path, key
    with share_done(f"Measuring {len(wanted)} wears") as show:
        work = {i: all_series[i] for i in wanted}
        for done, (i, result) in enumerate(_run_all(work, job, jobs), 1):
            results[i], (path, key) = result, wanted[i]
            if not result.failure:
                with suppress(OnbodyError):  # A study that can't be written to is only slower.
                    write_atomically(path, _packed(key, result.measured))
            show(done / len(wanted))
    return [results[i] for i in range(len(all_series))]


def _packed(key: str, measured: Measured) -> bytes:
    """Return a line that vouches for the rest, which is the results."""
    body = json.dumps(vars(measured)).encode()
    return json.dumps(digest_of(key.encode() + body)).encode() + b"\n" + body


def _cached(path: Path, key: str) -> Measured | None:
    with suppress(OSError):
        seal, _, body = path.read_bytes().partition(b"\n")
        if seal == json.dumps(digest_of(key.encode() + body)).encode():
            return Measured(**json.loads(body))
    return None


@contextmanager
def _no_gc() -> Iterator[None]:
    """Pause the cycle collector, which would scan a week's events again and again as they grow."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _run(series: Series, job: _Job) -> Result:
    with captured_log() as said, reporting_to(None), naming_flags(job.names_flags), _no_gc():
        try:
            measured = measure(job.study, series, job.settings.days, job.recognise)
        except OnbodyError as error:
            return Result(series, Measured(), str(error))
        except OSError as error:
            return Result(series, Measured(), f"{error.filename}: {error.strerror}.")
    inside = str(job.study.folder / "_")[:-1]  # So that a cached warning suits a copy of the study.
    warnings = (text.removeprefix(inside) for level, text in said if level >= logging.WARNING)
    measured.warnings = list(dict.fromkeys(warnings))
    return Result(series, measured)


def _run_all(work: dict[int, Series], job: _Job, jobs: int) -> Iterator[tuple[int, Result]]:
    workers = min(jobs or os.cpu_count() or 1, len(work))
    if workers <= 1:
        yield from ((i, _run(series, job)) for i, series in work.items())
        return
    from joblib.externals.loky import ProcessPoolExecutor

    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool, abandoned = ProcessPoolExecutor(workers, env=threads), True
    try:
        futures = {pool.submit(_run, series, job): i for i, series in work.items()}
        for future in as_completed(futures):
            yield futures[future], future.result()
        abandoned = False
    except BrokenExecutor:
        raise OnbodyError(
            f"{job.study.folder}: a process was killed. What is done is kept; run this again with "
            f"fewer {option('jobs')}."
        ) from None
    finally:
        pool.shutdown(kill_workers=abandoned)
