"""Running a virtual board that other commands can find."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from onbody.analysis.clinic.protocols import PROTOCOLS
from onbody.arrays import Floats
from onbody.errors import OnbodyError, OptionError, option
from onbody.nodes.transport.registry import registered
from onbody.nodes.virtual.board import virtual_board
from onbody.nodes.virtual.runtime import board_runtime
from onbody.nodes.virtual.shoes import shoe_replay
from onbody.recordings.hints import NO_HINTS, Hints
from onbody.recordings.reader import EVERYTHING, read_recording
from onbody.recordings.recording import Recording
from onbody.simulation.clinic import replay_of
from onbody.simulation.leg import generate, workout
from onbody.simulation.shoes import generate_walk
from onbody.sites import check_site, warn_of_other_site


@dataclass(frozen=True)
class RunningBoard:
    """A virtual board's port, with its runtime and what it replays in words."""

    port: str
    runtime: str
    replay: str
    duration_s: float


@contextmanager
def virtual(
    recording: Path | None = None,
    *,
    speed: float = 1,
    storage: Path | None = None,
    doing: str | None = None,
    feet: bool = False,
    hints: Hints = NO_HINTS,
) -> Iterator[RunningBoard]:
    """Run a virtual board meanwhile, and list it among the connected ones.

    It replays `recording`, the clinic test or exercise that `doing` names, a walk in shoes if
    `feet`, or else a generated walk. A `speed` of 0 never waits. `storage` keeps its files.
    """
    if sum(map(bool, (recording, doing, feet))) > 1:
        raise OptionError(f"Give only one of a recording, {option('doing')} and {option('feet')}.")
    replayed, gyr_dps, replay = _sensor_signal(recording, doing, hints)
    if recording:
        warn_of_other_site(recording, replayed.site, hints.site, "It is replayed as it is.")
    duration_s, shoes = replayed.duration_s, None
    if feet:
        walk = generate_walk()
        replay, duration_s, shoes = "a simulated walk", float(walk.times_s[-1]), shoe_replay(walk)
    runtime = board_runtime()
    with virtual_board(replayed, speed, runtime, storage, shoes, gyr_dps) as port, registered(port):
        yield RunningBoard(port, runtime.description, replay, duration_s)


def _sensor_signal(
    path: Path | None, doing: str | None, hints: Hints
) -> tuple[Recording, Floats | None, str]:
    """Return the recording to replay, its angular rates if it has any, and what it is in words."""
    if path:
        try:
            recording = read_recording(path, hints, EVERYTHING)
            return replace(recording, gyr_dps=None, times_s=None), recording.gyr_dps, str(path)
        except OnbodyError:  # It may be its gyroscope alone that can't be read.
            return read_recording(path, hints), None, str(path)
    if doing in PROTOCOLS:
        site = check_site(hints.site or "thigh_right")
        sensed = replay_of(doing, site)
        what = f"a generated {PROTOCOLS[doing].title}, at the {site}"
        return sensed, sensed.gyr_dps, what
    if doing:
        return generate(workout(doing)), None, "a generated workout"
    return generate(), None, "a generated walk"
