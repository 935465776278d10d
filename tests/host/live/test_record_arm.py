"""`record` from an arm's anchors, which hear its targets over simulated radios."""

import numpy as np
import pytest

from onbody.analysis.arm.io import read_survey
from onbody.analysis.arm.postures import POSTURES
from onbody.cli.record_display import TerminalRecordDisplay
from onbody.cli.terminal import shell_quoted
from onbody.nodes.transport import keys
from onbody.tasks import record
from onbody_core import beacon
from support.air import Air
from support.host import rows


def simulated_arm(monkeypatch, folder, runtime, anchors=7):
    air = Air(monkeypatch, folder, runtime, anchors)
    monkeypatch.setattr(record, "connect", air.connect)
    return air


def ports(count):
    return [word for i in range(count) for word in ("--port", i)]


@pytest.mark.parametrize("runtime", ["micropython", "circuitpython"])
def test_a_guided_recording_from_anchors_gives_the_wrists_position(
    cli, monkeypatch, tmp_path, runtime
):
    air = simulated_arm(monkeypatch, tmp_path, runtime)

    def obey(_, text):
        air.posture = next((n for n, p in POSTURES.items() if p.order in text), air.posture)

    monkeypatch.setattr(TerminalRecordDisplay, "prompt", obey)
    taught, moves = tmp_path / "my postures.csv", tmp_path / "moves.csv"
    said = cli("record", *(f"{name}:3" for name in POSTURES), "--ready", 1, *ports(7), "-o", taught)
    assert "from 7 anchors" in said.stdout and f"onbody arm {shell_quoted(taught)} " in said.stderr
    survey = read_survey(taught)
    assert np.diff(survey.times_s[survey.targets == "forearm", 0]) == pytest.approx(0.1, abs=0.002)
    air.posture = "side"
    air.sleep(1)
    cli("record", "move:2", "--ready", 0, *ports(7), "-o", moves)
    row = rows(cli("arm", taught, moves, "--plot", tmp_path / "arm.png", "--csv"))[10]
    assert [float(row[f"wrist_{axis}_m"]) for axis in "xyz"] == pytest.approx(
        [0, 0.56, 0], abs=0.15
    )


def test_a_targets_broadcast_is_encrypted_and_needs_its_key(cli, monkeypatch, tmp_path):
    air = simulated_arm(monkeypatch, tmp_path, "micropython", anchors=1)
    blocks = set()
    for _ in range(10):
        air.sleep(0.11)
        blocks.add(air.targets[1].aerial.sending[len(beacon.BEACON_PREFIX) + 6 :][6:12])
    assert len(blocks) == 10  # Though the arm is still.
    keys.store("0000000000a1", "ff" * 16)
    said = cli("record", *ports(1), "-o", tmp_path / "a.csv", code=1).stderr
    assert "no anchor hears the forearm's target" in said and "key is not here" in said
    assert "Name only anchors" in cli("record", "--port", 1, "-o", tmp_path / "a", code=1).stderr


def test_an_arm_recording_keeps_what_came_before_a_second_target_or_a_dead_sensor(
    cli, monkeypatch, tmp_path
):
    air = simulated_arm(monkeypatch, tmp_path, "micropython", anchors=1)

    def trouble():
        air.targets[0].board.bus.chip.connected = air.s < 3
        if air.s > 8 and len(air.targets) == 2:
            air.targets.append(air.boot("forearm", 9))

    air.on_step = trouble
    said = cli("record", *ports(1), "-o", tmp_path / "a.csv", code=1).stderr
    assert "no anchor hears the upper arm now" in said and "are both targets" in said
    survey = read_survey(tmp_path / "a.csv")
    assert survey.times_s[survey.targets == "upper_arm"].max() < 3 < 7 < survey.times_s.max()
