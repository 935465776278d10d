"""A study of 12 participants at two visits on three virtual nodes, with what goes wrong in one."""

import json
import re
import shlex
import shutil
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import pytest

from onbody.logs.reader import read_logs
from onbody.nodes.transport.connect import connect
from onbody.recordings.writer import write_recording
from onbody.simulation.clinic import replay_of
from onbody.simulation.leg import generate, workout
from support.clinic import write
from support.host import rows
from support.study import Node, outing, zone_at_noon

GUIDE = Path(__file__).parents[2] / "docs/guide/study.md"
VISITS = ("baseline", "week6")
FLAT = "p02", "baseline"  # It dies, is charged and worn with no clock, and dies again.
FORGOTTEN = "p06", "baseline"  # It is put away with no download, and issued again later.
HURRIED = "p07", "week6"  # It goes from this wearer straight to the next.
CARRIED = "p04", "week6"  # After it is collected, someone walks off with it.


@pytest.fixture
def nodes(tmp_path, monkeypatch):
    monkeypatch.setenv("TZ", zone_at_noon())
    time.tzset()
    nodes = [Node(tmp_path / f"node{i}").start() for i in range(3)]
    yield nodes
    for node in nodes:
        node.cut_power()
    monkeypatch.undo()
    time.tzset()


def test_each_row_equals_what_that_persons_recording_gives_alone(cli, nodes, tmp_path):
    study, worn = tmp_path / "study", defaultdict(list)
    cli("study", "new", study)
    for turn in range(8):
        visit, back = VISITS[turn // 4], []
        for i in range(3):
            node, seed = nodes[(i + turn) % 3], 3 * turn + i
            who = f"p{seed % 12 + 1:02d}", visit
            worn[who].append(outing(30 + 4 * seed, seed, 100 if who == FLAT else 10))
            node.will_feel(worn[who][0])
            names = "--participant", who[0], "--visit", visit
            cli("study", "issue", study, *names, "--site", "thigh_left", "--port", node.port)
            node.wait()
            if who == FLAT:
                worn[who].append(outing(150, 30, 100))
                node.start(worn[who][1]).wait()
                node.start().wait()
            if who == FORGOTTEN:
                with connect(node.port) as link:
                    link.ask("save")  # As it would have within a minute, if its clock went on.
                node.start().wait()
            back += [] if who in (FORGOTTEN, HURRIED) else [(who, node)]
        ports = [word for _, node in reversed(back) for word in ("--port", node.port)]
        got = rows(cli("study", "collect", study, "--csv", *ports * (len(back) < 3)))
        assert {(row["participant"], row["visit"]) for row in got} == {who for who, _ in back}
        for who, node in back:
            node.start(*[outing(300, 31)] * (who == CARRIED)).wait()
        if turn == 3:
            study = shutil.move(shutil.copytree(study, tmp_path / "copy"), tmp_path / "moved")

    result = cli("study", "table", study, "--csv", "--jobs", 2)
    table = defaultdict(list)
    for row in rows(result):
        table[row.pop("participant"), row.pop("visit")].append(row)
    assert list(table) == [(f"p{n:02d}", visit) for n in range(1, 13) for visit in VISITS]
    wears = json.loads(Path(study, "study.json").read_bytes())["wears"]
    boots = {(w["participant"], w["visit"]): (w["node"], w["first"][0]) for w in wears}
    began = {(each.wearable, each.boot): each.began for each in read_logs(Path(study, "logs"))}
    for who, recordings in worn.items():
        times = [began[boots[who]], None]
        assert len(table[who]) == len(recordings)
        for row, recording, start in zip(table[who], recordings, times, strict=False):
            write_recording(alone := tmp_path / "alone.csv", recording, {"began": start})
            [right] = rows(cli("export", alone, "--daily", "--csv", "--site", "thigh_left"))
            assert list(row) == list(right)
            for name in right.keys() - {"source"}:
                if who == FLAT and name.endswith("_min") and right[name]:
                    # A power cut loses up to a minute, which here is spent standing.
                    assert float(row[name]) == pytest.approx(float(right[name]), abs=1), name
                elif name == "peak_cadence":  # A node's clock puts minutes' edges within 10 ms.
                    assert float(row[name]) == pytest.approx(float(right[name]), abs=0.15)
                elif (who, name) != (FLAT, "enmo_mg"):
                    assert row[name] == right[name], (who, name)
    warned = {tuple(line.split(": ")[1].split(" at ")) for line in result.stderr.splitlines()}
    assert warned == {FLAT, CARRIED}, result.stderr


def test_the_commands_of_the_guide_run_as_written(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_recording(Path("logger.csv"), replace(outing(50), site=None))
    write(Path("tug.csv"), replay_of("tug", "waist"), test="tug")
    Path("diary.csv").write_text("start,end,label\n2026-03-02 22:45,2026-03-03 06:50,in_bed\n")
    write_recording(Path("me.csv"), generate(workout("squat"), seed=1))
    cli("train", "me.csv", "--from", "shin", "-o", "squats.obm")
    blocks = re.findall(r"(?ms)^```\n(.*?)^```", GUIDE.read_text("utf-8"))
    printed, node = {}, Node(tmp_path / "node").start()
    try:
        for line in "".join(blocks).splitlines():
            program, *words = shlex.split(line.partition(" > ")[0])
            assert program == "onbody"
            if "issue" in words:
                node.will_feel(generate(workout("squat")) if "--model" in words else outing(30))
            printed[line] = cli(*words).stdout
            if "issue" in words:
                node.wait()
    finally:
        node.cut_power()
    assert re.search(
        r"week6 .* squat +3[0-2] +2 +20 +1", printed["onbody study table knee --by exercise"]
    )
    left = [
        (row["participant"], row["kind"]) for row in rows(cli("study", "list", "knee", "--csv"))
    ]
    assert left == [("p01", kind) for kind in ("node", "tug", "diary", "node")]
