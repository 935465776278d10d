"""`watch`, on virtual nodes. Each test stops it once it has shown what is awaited."""

import json
import logging
import sys
import threading

import pytest

import onbody
from onbody.cli.watch_display import RowPrinter, Screen
from onbody.errors import OptionError
from onbody.live.watch import falls
from onbody.live.watch.state import NodeState
from onbody.nodes.virtual.board import virtual_board
from onbody.nodes.virtual.runtime import desktop_runtime
from onbody.simulation.day import generate_day
from onbody.simulation.leg import generate
from onbody.tasks.watch import WatchDisplay, watch
from support.host import FALL, FIXTURES, of_kind, rows, wait_for

RULES = FIXTURES / "rules-v1.json"
GIVE_UP_S = 60


@pytest.fixture
def watch_until(cli, monkeypatch):
    """Run the command, and stop it as Ctrl-C would once `holds` accepts the nodes' states."""
    show = RowPrinter.show

    def run(holds, *options, code=0):
        def show_and_check(display, states, last=False):
            show(display, states, last)
            if holds(states):
                display.stop.set()

        monkeypatch.setattr(RowPrinter, "show", show_and_check)
        return cli("watch", *options, "--seconds", GIVE_UP_S, code=code)

    return run


def test_watch_shows_each_node_and_runs_a_failing_command_again_or_exits_with_1(
    cli, watch_until, tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(falls, "_RETRY_S", 0.3)
    told, script = tmp_path / "told", tmp_path / "tell.py"
    told.touch()
    script.write_text(
        f"with open({str(told)!r}, 'a') as file:\n"
        "    first = not file.tell()\n"
        "    print(input(), file=file)\n"
        "raise SystemExit(3 * first)\n"
    )
    with (
        virtual_board(generate([("walk", 200)]), 4, desktop_runtime()) as shin,
        virtual_board(onbody.read_recording(FALL), 0, desktop_runtime()) as waist,
    ):
        cli("flash", "--port", shin, "--site", "shin_left")
        cli("flash", "--port", waist, "--site", "waist")
        wait_for(shin, lambda status: status["time_cs"] > 900)
        wait_for(waist, lambda status: status["finished"])
        failed = watch_until(
            lambda _: "ended with code 3" in caplog.text,
            *("--port", waist, "--on-fall", "exit 3"),
            code=1,
        )
        assert "the command failed, or had not ended, for:\nFALL: node" in failed.stderr
        ports, command = ("--port", shin, "--port", waist), f'"{sys.executable}" "{script}"'
        result = watch_until(
            lambda states: states[shin].activity and told.read_text().count("\n") == 2,
            *(*ports, "--on-fall", command, "--csv"),
        )
        as_json = watch_until(
            lambda states: states[shin].activity and states[waist].connected,
            *(*ports, "--on-fall", command, "--json"),
        )
    walker, faller = rows(result)[-2:]
    assert (walker["site"], walker["activity"]) == ("shin_left", "walk")
    assert float(walker["correlation"]) > 0.7 and int(walker["signal_mg"]) > 100
    assert faller["health"].startswith("FALL ALARM")
    assert "--on-fall: the command ended with code 3" in result.stderr
    first, second = map(json.loads, told.read_text().splitlines())  # None from the second watch.
    [fall] = of_kind(onbody.run(FALL), "fall")
    assert first == second and (first["start_s"], first["value"]) == (fall.start_s, fall.value)
    *_, walker_json, faller_json = map(json.loads, as_json.stdout.splitlines())
    assert list(walker_json) == list(walker) and walker_json["id"] == walker["id"]
    assert walker_json["correlation"] > 0.7 and faller_json["battery_v"] is None


def test_watch_with_rules_shows_the_activity_or_the_missing_site(cli, watch_until):
    plan = [("sit", 90)] * 7  # With seven parts, the nodes are mounted as the rules expect.
    chest, thigh = (generate_day(plan, site, 0, 50) for site in ("chest", "thigh_left"))
    runtime = desktop_runtime()
    with virtual_board(chest, 4, runtime) as one, virtual_board(thigh, 4, runtime) as two:
        cli("flash", "--port", one, "--site", "chest", "--rules", RULES)
        cli("flash", "--port", two, "--site", "thigh_left", "--rules", RULES)
        options = ("--rules", RULES, "--csv", "--port", one)
        alone = rows(watch_until(lambda states: states[one].features, *options))[-2]
        wait_for(two, lambda status: status["time_cs"] > 300)
        both = rows(watch_until(lambda states: states[""].activity, *options, "--port", two))[-3]
        again = cli("flash", "--port", one, "--site", "chest")
    assert (both["site"], both["activity"]) == ("body", "sit")
    assert "stops logging the features" in again.stderr
    assert "waiting for a node at the thigh_left" in alone["health"]


def test_watch_from_python_takes_a_displays_keys_and_returns_nodes_and_falls(cli, capsys):
    class ClearThenQuit(WatchDisplay):
        key = ""

        def show(self, states, last=False):
            if states[port].connected:
                self.key = "c" if states[port].status["alarm"] else "q"

        def read_keys(self):
            return self.key

    with virtual_board(onbody.read_recording(FALL), 0, desktop_runtime()) as port:
        cli("flash", "--port", port, "--site", "waist")
        wait_for(port, lambda status: status["finished"])
        result = watch(port=port, seconds=GIVE_UP_S, display=ClearThenQuit())
    [node], [fall] = result.nodes, result.falls
    assert (node["site"], node["health"]) == ("waist", "replay finished")
    assert fall.alarm and fall.node == node["id"]
    assert capsys.readouterr() == ("", "")


def test_watch_fails_if_no_node_answers_unless_it_was_stopped(cli, tmp_path):
    gone = str(tmp_path / "gone")
    assert "No node answered" in cli("watch", "--port", gone, "--seconds", 0.1, code=1).stderr
    stop = threading.Event()
    stop.set()
    assert len(watch(port=gone, stop=stop).nodes) == 0


def test_an_empty_fall_command_is_named_as_a_flag_or_a_keyword(cli):
    assert "--on-fall needs a command" in cli("watch", "--on-fall", " ", code=2).stderr
    with pytest.raises(OptionError, match="`on_fall` needs a command"):
        watch(on_fall=" ")


def test_the_screen_shows_two_lines_a_node_and_prints_warnings_apart(capsys):
    screen = Screen()
    with screen.active():
        screen.show({"COM3": NodeState({"site": "waist", "battery_mv": 3900}, link="lost")})
        logging.getLogger("onbody").warning("COM3: gone")
    out, err = capsys.readouterr()
    head, detail, keys = out.strip().splitlines()
    assert head.split() == ["waist", "COM3"] and detail.endswith("3.90 V  link: lost")
    assert "q quits" in keys and err == "warning: COM3: gone\n"
