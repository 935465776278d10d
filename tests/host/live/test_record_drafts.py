"""`record` writes as it goes, in every mode, and only to a name that it has claimed."""

import errno
import subprocess
import sys
import threading
import time
from contextlib import ExitStack

import numpy as np
import pytest

import onbody
from onbody import atomic
from onbody.analysis.arm.io import read_survey
from onbody.analysis.gait.io import read_folder
from onbody.analysis.ranging.io import read_capture
from onbody.errors import OnbodyError
from onbody.live.record.output import new_output
from onbody.models.tuning import Tuning
from onbody.nodes.virtual.board import virtual_board
from onbody.nodes.virtual.runtime import desktop_runtime
from onbody.nodes.virtual.shoes import shoe_replay
from onbody.simulation.leg import generate
from onbody.simulation.shoes import generate_walk
from onbody.tasks import flash, record
from support.air import Air

WALK = generate([("walk", 90)])


@pytest.fixture(scope="module")
def node():
    """Give the port of a virtual node by its site and speed. Each is started once."""
    with ExitStack() as stack:
        ports = {}

        def port_of(site, speed=0):
            if (site, speed) not in ports:
                shoes = shoe_replay(generate_walk([("walk", 8)])) if site == "feet" else None
                board = virtual_board(WALK, speed, desktop_runtime(), shoes=shoes)
                ports[site, speed] = stack.enter_context(board)
                flash.flash(ports[site, speed], site, Tuning(), may_replace=bool)
            return ports[site, speed]

        yield port_of


def command(*arguments, setup=""):
    code = f"{setup}\nfrom onbody.cli.main import main\nmain()"
    return [sys.executable, "-c", code, "record", *map(str, arguments)]


def assert_start_of_the_walk(path, least_s):
    kept = onbody.read_recording(path)
    assert kept.duration_s > least_s and (kept.site, kept.rate_hz) == ("shin", 100)
    assert (kept.acc_mg == WALK.acc_mg[: len(kept.acc_mg)]).all()
    assert set(kept.labels[:99]) == {""} and set(kept.labels[101:]) == {"walk"}


def test_a_killed_record_leaves_a_readable_labelled_file(node, tmp_path):
    out = tmp_path / "r.csv.gz"
    arguments = command("walk:80", "--ready", 1, "--port", node("shin", 4), "-o", out)
    with subprocess.Popen(arguments, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (out.exists() and out.stat().st_size > 3000):
            time.sleep(0.02)
        process.kill()
    assert process.returncode
    assert_start_of_the_walk(out, 2)


def test_a_full_disk_stops_record_and_keeps_whole_rows(node, tmp_path):
    out = tmp_path / "r.csv"
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))"
    arguments = command("walk:80", "--ready", 1, "--port", node("shin"), "-o", out, setup=limit)
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=60)
    assert done.returncode == 1 and "r.csv holds what came before" in done.stderr
    assert "cannot be written" in done.stderr and list(tmp_path.iterdir()) == [out]
    assert out.read_text().endswith(",walk\n")
    assert_start_of_the_walk(out, 8)


def test_of_two_records_to_one_name_one_is_refused(node, tmp_path, monkeypatch):
    out, both, outcomes = tmp_path / "r.csv", threading.Barrier(2), {}
    monkeypatch.setattr(record, "_check_output", lambda _: both.wait(30))  # Both found it free.

    def run(label, port):
        try:
            outcomes[label] = record.record(f"{label}:2", output=out, port=port, ready=0)
        except OnbodyError as error:
            outcomes[label] = str(error)

    ports = {"a": node("shin"), "b": node("shin", 4)}
    threads = [threading.Thread(target=run, args=each) for each in ports.items()]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    [winner] = [label for label, outcome in outcomes.items() if not isinstance(outcome, str)]
    assert "this exists" in outcomes["b" if winner == "a" else "a"]
    assert onbody.read_recording(out).labels[0] == winner


@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize("second", [False, True])
def test_a_file_or_a_folder_is_claimed_once_and_freed_if_it_stays_empty(tmp_path, first, second):
    with new_output(tmp_path / "r", first):
        with pytest.raises(OnbodyError, match="this exists"), new_output(tmp_path / "r", second):
            pass
        assert (tmp_path / "r").exists()
    assert not list(tmp_path.iterdir())


def test_no_draft_is_replaced_unless_there_is_room_for_all(tmp_path, monkeypatch):
    paths, synced = [tmp_path / "r" / name for name in "ab"], []

    def full_at_the_last(_):
        synced.append(None)
        if len(synced) == 4:  # Each draft, then each finished file.
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(atomic.os, "fsync", full_at_the_last)
    with new_output(tmp_path / "r", is_folder=True) as output:
        for path in paths * 2:
            output.append(path, "# note: 1\nx\n1\n")
        with pytest.raises(OnbodyError, match="No space left"):
            output.finish(dict.fromkeys(paths, "x\n2\n"))
    assert [each.read_text() for each in output.path.iterdir()] == ["# note: 1\nx\n1\n1\n"] * 2


def test_a_shoe_nodes_drafts_have_its_samples_and_pings(node, tmp_path, killed):
    record.record("walk:9", output=tmp_path / "out", port=node("feet"), ready=0)
    draft, whole = read_folder(killed), read_folder(tmp_path / "out")
    for some, every in ((draft.left, whole.left), (draft.right, whole.right)):
        count = len(some.times_s)
        assert some.times_s[-1] > 7 and (some.gyr_rps == every.gyr_rps[:count]).all()
        assert some.times_s == pytest.approx(every.times_s[:count], abs=0.03)
    count = len(draft.pings.times_s)
    assert count > 90
    assert draft.pings.times_s == pytest.approx(whole.pings.times_s[:count], abs=0.03)


def test_each_ping_is_written_as_it_comes(node, tmp_path, killed):
    result = record.record(output=tmp_path / "out/p.csv", port=node("feet"), pings=3)
    kept = read_capture(killed / "p.csv").bursts
    assert np.array_equal([b for _, b in kept], [b for _, b in result.pings.bursts])


def test_an_arms_draft_has_what_the_anchors_heard(monkeypatch, tmp_path, killed):
    monkeypatch.setattr(record, "connect", Air(monkeypatch, tmp_path, "micropython", 2).connect)
    record.record("move:5", output=tmp_path / "out/a.csv", port=["0", "1"], ready=0)
    draft, whole = read_survey(killed / "a.csv"), read_survey(tmp_path / "out/a.csv")
    assert draft.times_s.max() > 3 and set(draft.labels) == {"move"}
    for target in ("upper_arm", "forearm"):
        some, every = (each.dbm[each.targets == target] for each in (draft, whole))
        assert any(np.array_equal(some[1:-1], every[i:][: len(some) - 2], True) for i in range(3))
