"""Recording one node to a file, or a shoe node to a folder."""

import logging
import threading
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from onbody.analysis.clinic.protocols import ClinicTest
from onbody.analysis.gait.io import folder_tables
from onbody.errors import OnbodyError
from onbody.live.record.drafts import Notes, SampleDraft, ShoeDraft
from onbody.live.record.guide import Guide
from onbody.live.record.loop import RecordDisplay, run_guide
from onbody.live.record.output import Output, new_output
from onbody.live.record.samples import SampleStream, ShoeSampleStream, open_stream
from onbody.nodes.transport.link import Link, Status
from onbody.recordings.reader import read_recording
from onbody.recordings.recording import Recording
from onbody.recordings.writer import recording_table

_log = logging.getLogger("onbody")


def record_node(
    link: Link,
    status: Status,
    guide: Guide,
    output: Path,
    subject: str | None,
    test: ClinicTest | None,
    display: RecordDisplay,
    stop: threading.Event,
) -> Recording:
    """Record one node, and write as it goes, so that what has come is kept however it ends.

    For a shoe node, `output` is a folder, and the left foot's recording is returned.
    """
    stream = open_stream(link, status, test)
    site = status["site"]
    notes = {"site": site, "subject": subject, "sensor": str(status["sensor"])}
    if test:
        notes |= {"test": test.name, "began": datetime.now().astimezone().isoformat("T", "seconds")}
    with new_output(output, isinstance(stream, ShoeSampleStream)) as files, display.active():
        if isinstance(stream, ShoeSampleStream):
            notes, shoe_draft = {"subject": subject}, ShoeDraft(stream, guide, files)
            failure = run_guide(stream, guide, display, stop, lambda: shoe_draft.save(notes))
            recording = _finish_shoes(stream, guide, files, notes, site)
        else:
            draft = SampleDraft(stream, guide, files, output)
            failure = run_guide(stream, guide, display, stop, lambda: draft.save(notes))
            recording = _finish_recording(stream, guide, files, notes)
    if not recording:
        raise failure or OnbodyError(f"{link.port}: no samples came, so no file was written.")
    if failure:
        raise OnbodyError(f"{failure}\n{output} holds the first {recording.duration_s:.0f} s.")
    if lost := sum(count for _, count in recording.gaps):
        _log.warning("%s: %.1f s of samples are missing", output, lost / recording.rate_hz)
    return recording


def _finish_recording(
    stream: SampleStream, guide: Guide, output: Output, notes: Notes
) -> Recording | None:
    if stream.count < 2:
        return None
    labels = guide.labels_at(stream.node_times_s())
    recording = replace(
        stream.recording(), labels=labels, site=notes["site"], subject=notes["subject"]
    )
    output.finish({output.path: recording_table(recording, notes, gyr_dps=stream.gyr_dps())})
    return recording


def _finish_shoes(
    stream: ShoeSampleStream, guide: Guide, output: Output, notes: Notes, site: str
) -> Recording | None:
    if not (shoes := stream.shoes()):
        return None
    labels = [guide.labels_at(foot.times_s) for foot in (shoes.left, shoes.right)]
    output.finish(folder_tables(output.path, shoes, notes, labels))
    return replace(read_recording(output.path / "foot_left.csv"), site=site)
