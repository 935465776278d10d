"""`record`, and the trip from it to a counted exercise, through a virtual node."""

import os
import select
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import numpy as np
import pytest

import onbody
from onbody.errors import OptionError
from onbody.live.record.guide import Guide, parse_step
from onbody.live.record.loop import RecordDisplay
from onbody.nodes.transport.link import Link
from onbody.nodes.virtual.board import virtual_board
from onbody.nodes.virtual.runtime import desktop_runtime
from onbody.recordings.recording import labelled_s
from onbody.simulation.leg import generate, workout
from onbody.tasks.record import record
from support.host import WALK, rows, wait_for


@contextmanager
def node(cli, speed, recording=None):
    with virtual_board(recording or onbody.read_recording(WALK), speed, desktop_runtime()) as port:
        cli("flash", "--port", port, "--site", "shin_left")
        yield port


def labels(steps, keys, manual=False):
    """Return the first letter of each second's label, with those keys pressed at those seconds."""
    guide = Guide(list(map(parse_step, steps.split())), 2, manual)
    for second, key in keys.items():
        guide.press(key, second)
    guide.advance(16)
    return "".join(label[:1] or "." for label in guide.labels_at(np.arange(16) + 0.5))


def test_the_guide_follows_its_times_and_the_keys():
    assert labels("a:3 b:4", {}) == "..aaa..bbbb....."
    assert labels("a b", {1: "\n", 4: "\r", 9: "q", 10: "1"}) == ".aaa..bbb......."
    assert labels("a:4 b:2", {3: " ", 6: " "}) == "..a...aaa..bb..."
    assert labels("a b:2", {1: "2", 5: "1", 7: " ", 8: "7", 9: " "}, True) == ".bb..aa..aaaaaaa"


def test_record_train_flash_download_counts_a_new_exercise(cli, tmp_path):
    me, model, logs = tmp_path / "me.csv", tmp_path / "me.obm", tmp_path / "logs"
    replayed = generate(workout("squat"))
    with node(cli, 0, replayed) as port:
        said = cli("record", "squat:40", "--subject", "p01", "--port", port, "-o", me)
        cli("train", me, "--from", "shin", "-o", model)
        cli("flash", "--port", port, "--site", "shin_left", "--model", model, "--adapt")
        assert wait_for(port, lambda status: status["finished"])["adapted"]
        cli("download", "--port", port, "-o", logs)
        assert "as they were flashed" in cli("unadapt", "--port", port).stdout
        assert "has not adapted" in cli("unadapt", "--port", port).stdout
        flash = ("flash", "--port", port, "--site", "shin_left")
        assert "warning" not in cli(*flash, "--model", model).stderr
        assert "loses the exercises that it was taught (squat)" in cli(*flash).stderr
    assert "Now repeat squat for 40 s." in said.stderr
    recording = onbody.read_recording(me)
    assert (recording.site, recording.subject, recording.rate_hz) == ("shin_left", "p01", 100)
    assert (recording.acc_mg == replayed.acc_mg[: len(recording.acc_mg)]).all()
    assert labelled_s(recording) == pytest.approx({"squat": 40}, abs=0.05)
    bouts = [row for row in rows(cli("export", logs, "--csv")) if row["kind"] == "bout"][-3:]
    assert [(row["label"], row["value"]) for row in bouts] == [
        *(("squat", "20"), ("walk", "30"), ("squat", "12"))
    ]
    cli("report", logs)
    assert "<dt>Repetitions</dt><dd>32</dd>" in (logs / "report.html").read_text()


@pytest.mark.parametrize("ending", ["q", "Ctrl-C"])
def test_record_on_a_terminal_shows_the_signal_and_takes_keys(cli, tmp_path, ending):
    terminal, theirs = os.openpty()

    def see(text):
        seen = b""
        while text.encode() not in seen:
            assert select.select([terminal], [], [], 60)[0], seen
            seen += os.read(terminal, 4096)

    with node(cli, 4, generate([("walk", 400)])) as port:
        command = ["-m", "onbody", "record", "a", "b", "--manual", "--port", port, "-o", "r.csv"]
        with subprocess.Popen(
            [sys.executable, "-X", "utf8", *command], cwd=tmp_path, stdin=theirs, stderr=theirs
        ) as process:
            see("▆")
            os.write(terminal, b"2")
            see("Now repeat b.")
            for _ in range(12):
                see("s  b ")
            os.write(terminal, b"q") if ending == "q" else process.send_signal(signal.SIGINT)
            while process.poll() is None:
                if select.select([terminal], [], [], 0.05)[0]:
                    os.read(terminal, 4096)
    os.close(terminal), os.close(theirs)
    assert process.returncode == 0
    assert list(labelled_s(onbody.read_recording(tmp_path / "r.csv"))) == ["b"]


def test_record_keeps_what_came_before_the_cable_was_pulled(cli, tmp_path, monkeypatch):
    ask = Link.ask

    def until_pulled(link, action, *patience, **details):
        if action == "samples":
            until_pulled.first = getattr(until_pulled, "first", 0) or max(details["after_cs"], 0)
            if details["after_cs"] > until_pulled.first + 1000:
                link._wire._port.close()
        return ask(link, action, *patience, **details)

    with node(cli, 0) as port:
        monkeypatch.setattr(Link, "ask", until_pulled)
        said = cli("record", "walk:30", "--port", port, "-o", tmp_path / "r.csv.gz", code=1).stderr
    assert "connection was lost" in said and "r.csv.gz holds the first 1" in said
    assert onbody.read_recording(tmp_path / "r.csv.gz").duration_s > 10


def test_record_refuses_bad_steps_and_outputs_before_connecting(cli, tmp_path):
    out = ("-o", tmp_path / "r.csv")
    assert "give the seconds" in cli("record", "walk:soon", *out, code=2).stderr
    assert "is no name" in cli("record", "=1+1:5", *out, code=2).stderr
    assert "is no name" in cli("record", "walk:5", "--subject", "a\nb", *out, code=2).stderr
    assert "need a terminal" in cli("record", "walk", "run", *out, code=2).stderr
    assert "replaces nothing" in cli("record", "walk:5", "-o", WALK, code=1).stderr
    assert "cannot be written" in cli("record", "walk:5", "-o", WALK / "r.csv", code=1).stderr


def test_record_from_python_uses_a_display_and_a_stop_event(cli, tmp_path, monkeypatch, capsys):
    stop, prompts, keys, requests = threading.Event(), [], ["2"], []

    class Scripted(RecordDisplay):
        has_keyboard = shows_progress = True

        def read_keys(self):
            return keys.pop() if keys else ""

        def prompt(self, text):
            prompts.append(text)

        def show(self, progress):
            if progress.label == "b" and progress.remaining_s < 10:
                stop.set()

    ask = Link.ask

    def counted(link, action, *patience, **details):
        requests.append(action)
        return ask(link, action, *patience, **details)

    out = tmp_path / "r.csv"
    with node(cli, 0, generate([("walk", 40)])) as port:
        monkeypatch.setattr(Link, "ask", counted)
        result = record(
            ["a", "b:20"], output=str(out), port=port, manual=True, display=Scripted(), stop=stop
        )
    assert prompts[1:] == ["Now repeat b for 20 s."]
    assert list(labelled_s(result.recordings[out])) == ["b"]
    assert (onbody.read_recording(out).acc_mg == result.recordings[out].acc_mg).all()
    assert requests.count("status") == 1 and capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pings": 2, "manual": True}, "`pings` takes no steps and no `manual`"),
        ({"pings": 2, "port": ["a", "b"]}, "`pings` takes one `port`"),
        ({"pings": 0}, "`pings=0`: give 1 or more"),
        ({"test": "sprint"}, "`test='sprint'`: choose tug or agility"),
        ({"ready": -1}, "`ready=-1`: give the seconds"),
    ],
)
def test_record_from_python_names_a_bad_option_by_its_keyword(tmp_path, options, message):
    with pytest.raises(OptionError, match=message):
        record(output=tmp_path / "r.csv", **options)
