"""Downloading and recording several virtual nodes at once."""

from contextlib import ExitStack, contextmanager
from datetime import datetime

import numpy as np
import pytest

import onbody
from onbody.nodes.transport import ports
from onbody.nodes.virtual.board import virtual_board
from onbody.nodes.virtual.runtime import desktop_runtime
from onbody.recordings.reader import EVERYTHING, read_recording
from onbody.recordings.together import recorded_together
from onbody.simulation.leg import generate
from support.host import event_values, wait_for

WALK = generate([("walk", 90)])


@contextmanager
def flashed(cli, *nodes):
    """Each of `nodes` is a site, a recording and a speed."""
    with ExitStack() as stack:
        found = []
        for site, recording, speed in nodes:
            found.append(stack.enter_context(virtual_board(recording, speed, desktop_runtime())))
            cli("flash", "--port", found[-1], "--site", site)
        yield found


def port_options(found):
    return [word for port in found for word in ("--port", port)]


def test_download_reads_every_node_even_if_one_fails(cli, tmp_path, monkeypatch):
    with flashed(cli, ("shin_left", WALK, 0), ("shin_right", WALK, 0)) as found:
        ids = [wait_for(port, lambda status: status["finished"])["node"] for port in found]
        monkeypatch.setattr(ports, "candidate_ports", lambda: [str(tmp_path / "gone"), *found])
        assert "gone: there is no such port" in cli("download", "-o", tmp_path, code=1).stderr
    events = onbody.read_events(tmp_path)
    for node in ids:
        own = [event for event in events if event.source == f"{node}/1"]
        assert event_values(own) == event_values(onbody.run(WALK, site="shin"))


def test_record_gives_a_file_for_each_node_on_one_timeline_even_if_killed(cli, tmp_path, killed):
    with flashed(cli, ("shin_left", WALK, 1), ("shin_right", WALK, 1)) as found:
        cli("record", "walk:3", "--ready", 1, *port_options(found), "-o", tmp_path / "out")
    files = [tmp_path / f"out/shin_{side}.csv" for side in ("left", "right")]
    began = {line for file in files for line in file.read_text().splitlines() if "began" in line}
    assert datetime.fromisoformat(began.pop().split(": ")[1]).tzinfo and not began
    starts_s = []
    for file in files:
        table = np.genfromtxt(
            [line for line in file.read_text().splitlines() if line[0] != "#"],
            delimiter=",",
            names=True,
            dtype=None,
        )
        starts_s.append(table["time_s"][table["label"] == "walk"][0])
        assert onbody.read_recording(file).rate_hz == pytest.approx(100, rel=0.05)
    assert starts_s[0] == pytest.approx(starts_s[1], abs=0.02)
    drafts = [read_recording(killed / file.name, wanted=EVERYTHING) for file in files]
    assert recorded_together(drafts) == [drafts]
    for draft, whole in zip(drafts, map(read_recording, files), strict=True):
        assert draft.site == whole.site and draft.duration_s > 2
        assert abs((draft.began - whole.began).total_seconds()) < 0.5
        assert draft.times_s[draft.labels == "walk"][0] == pytest.approx(1, abs=0.02)
