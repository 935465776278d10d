"""Read the recordings of clinic tests, and group those that were made together."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from onbody.analysis.clinic.motion import Motion, motions_of
from onbody.analysis.clinic.protocols import PROTOCOLS, ClinicTest
from onbody.errors import OnbodyError
from onbody.recordings.csv.text import find_header, open_text
from onbody.recordings.folders import files_in, is_csv, read_each
from onbody.recordings.hints import Hints
from onbody.recordings.reader import EVERYTHING, read_recording
from onbody.recordings.recording import Input, Recording
from onbody.recordings.together import recorded_together
from onbody.sites import check_site, warn_of_other_site


@dataclass(eq=False)
class ClinicSensor:
    """Holds one sensor's recording and its gapless parts.

    `together` lists this sensor and those that recorded with it at other sites.
    """

    recording: Recording
    motions: list[Motion]
    together: list["ClinicSensor"] = field(default_factory=list)

    @property
    def path(self) -> Path:
        return Path(self.recording.source)

    @property
    def site(self) -> str | None:
        return self.recording.site

    @property
    def has_gyroscope(self) -> bool:
        return self.recording.gyr_dps is not None

    @property
    def began_s(self) -> float | None:
        return self.recording.began.timestamp() if self.recording.began else None


def _read(given: Input, hints: Hints) -> Recording:
    recording = read_recording(given, hints, EVERYTHING)
    site = check_site(hints.site) if hints.site else recording.site
    warn_of_other_site(recording.source, recording.site, site)
    has_signal = recording.gyr_dps is not None and recording.gyr_dps.any()
    return replace(recording, site=site, gyr_dps=recording.gyr_dps if has_signal else None)


def read_sensors(
    inputs: Sequence[Input], test: ClinicTest, hints: Hints
) -> tuple[list[ClinicSensor], list[str]]:
    """Read a test's recordings. Return them, and what is wrong with any that could not be read."""
    failures: list[str] = []
    pairs = list(
        read_each(
            inputs,
            lambda given: (given, _read(given, hints)),
            failures=failures,
            suits=lambda file: stated_test(file) in (None, test),
            wanted=f"recording for {test.title}",
        )
    )
    named = {recording for given, recording in pairs if given in inputs}
    found = {
        recording: ClinicSensor(recording, list(motions_of(recording))) for _, recording in pairs
    }
    for group in recorded_together(list(found), named, any_length=True):
        sensors = [found[recording] for recording in group]
        for sensor in sensors:
            sensor.together = sensors
    return list(found.values()), list(dict.fromkeys(failures))


def stated_test(path: Path) -> ClinicTest | None:
    """Return the test that a file's header names, if any."""
    try:
        with open_text(path) as text:
            table = find_header(text, lambda names: any(n.startswith("acc_x") for n in names))
    except OnbodyError:  # Whoever reads it will say so.
        return None
    return PROTOCOLS.get(table.notes.get("test", "").lower()) if table else None


def tests_in(path: Path) -> dict[ClinicTest, list[Path]]:
    """Return the recordings there that have a `test` line, by test."""
    files = files_in(path) if path.is_dir() else [path] * path.is_file()
    found: dict[ClinicTest, list[Path]] = {}
    for file in filter(is_csv, files):
        if test := stated_test(file):
            found.setdefault(test, []).append(file)
    return found
