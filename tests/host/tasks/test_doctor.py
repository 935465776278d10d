"""`doctor`, on a virtual board and on imitations of faults."""

import json
import sys
from types import SimpleNamespace

import pytest

import onbody
from onbody.nodes import checks
from onbody.nodes.virtual.board import virtual_board
from onbody.nodes.virtual.runtime import desktop_runtime
from onbody.tasks import doctor
from support.host import WALK, needs_micropython, rows, wait_for


def results(said):
    return {row["check"]: row["result"] for row in rows(said)}


def test_with_no_board_it_checks_the_computer(cli, monkeypatch):
    monkeypatch.setattr(doctor, "candidate_ports", list)
    found = results(cli("doctor", "--csv"))
    assert (found["computer"], found["board"]) == ("ok", "skipped")


def test_a_port_that_will_not_open_is_a_failed_check(cli, tmp_path):
    said = cli("doctor", "--port", tmp_path / "tty", code=1).stdout
    assert onbody.__version__ in said and "there is no such port" in said


@needs_micropython
def test_a_sound_node_passes_and_records_on_and_a_wrong_kernel_fails(cli, tmp_path):
    with virtual_board(onbody.read_recording(WALK), 0, desktop_runtime(), tmp_path / "b") as port:
        cli("flash", "--port", port, "--site", "shin")
        said = cli("doctor", "--port", port, "--csv")
        expected = dict.fromkeys(("node", "flash", "runtime", "heap", "kernels", "restart"), "ok")
        assert expected.items() <= results(said).items() and ": 0 events" not in said.stdout
        settings = json.loads((tmp_path / "b/onbody/settings.json").read_text())
        assert settings["key"] not in said.stdout
        assert wait_for(port, lambda _: True)["boot"] == 2

        with (tmp_path / "b/lib/onbody_core/__init__.py").open("w") as file:
            file.write("from onbody_core import common_kernels as k\nk.dense = lambda *_: None\n")
        assert results(cli("doctor", "--port", port, "--csv", code=1))["kernels"] == "failed"


@pytest.mark.parametrize(("counted_cs", "result"), [(300, "ok"), (150, "failed"), (340, "failed")])
def test_node_time_must_keep_up_with_the_computers(monkeypatch, counted_cs, result):
    monkeypatch.setattr(checks, "_WATCH_S", 0)
    link, replies = SimpleNamespace(), [(3, counted_cs), (0, 0)]

    def ask(_):
        link.sent_s, time_cs = replies.pop()
        link.heard_s = link.sent_s + 0.02
        return {"time_cs": time_cs, "rate_mhz": 104_000}, b""

    link.ask = ask
    assert checks._rate(link).result == result


@pytest.mark.parametrize(
    ("version", "ticks_per_ms", "result"),
    [((1, 26, 0), 1, "ok"), ((1, 26, 0), 0.1, "failed"), ((1, 25, 0), 1, "warning")],
)
def test_an_rp2s_ticks_must_run_on_through_sleep(monkeypatch, version, ticks_per_ms, result):
    slept_ms, scope = [], {"sys": SimpleNamespace(platform="rp2")}
    monkeypatch.setitem(sys.modules, "machine", SimpleNamespace(lightsleep=slept_ms.append))
    monkeypatch.setattr(checks, "time", SimpleNamespace(monotonic=lambda: sum(slept_ms) / 1000))
    monkeypatch.setattr("time.ticks_ms", lambda: ticks_per_ms * sum(slept_ms), raising=False)
    monkeypatch.setattr("time.ticks_diff", lambda a, b: a - b, raising=False)
    board = SimpleNamespace(
        identity=SimpleNamespace(runtime="micropython"),
        execute=lambda code, *_: exec(code, scope),
        evaluate=lambda code: eval(code, scope),
    )
    assert checks._sleep(board, version).result == result
