"""A node on its battery, which really sleeps between reads, on the emulated Pico."""

import pytest

import onbody
from onbody.models.standard import standard_models
from onbody.nodes.install.flash import flash
from onbody.nodes.install.repl import stopped
from onbody.nodes.install.roles import for_site
from onbody.simulation.day import generate_day
from support.chips import make_chip, playing
from support.host import event_values, of_kind, wait_for
from support.pico import emulated_pico, run_unattended


def test_a_sleeping_node_gives_the_hosts_events_and_its_alarm_and_is_downloaded(cli, tmp_path):
    plan = [("stand", 4), ("walk", 20), "fall", ("lie", 6), "get_up", ("walk", 8), ("stand", 9)]
    day = generate_day(plan, rate_hz=104)
    with emulated_pico(make_chip("lsm6dsox")) as pico:
        flash(pico.port, "waist", for_site(standard_models()["waist"]))
        with stopped(pico.port) as repl:
            pico.chip = make_chip("lsm6dsox", playing(day.acc_mg))
            run_unattended(repl, "import machine; machine.reset()")
        status = wait_for(pico.port, lambda _: True)
        began_s, pico.usb_power = pico.now_s - status["time_cs"] / 100, False
        pico.run_until(began_s + 24)
        before = pico.totals["asleep_s"]
        assert before > 0.9 * (24 - status["time_cs"] / 100) - 1
        pico.run_until(began_s + 32)
        alarmed = pico.totals["asleep_s"]
        pico.run_until(began_s + day.duration_s)
        assert pico.totals["asleep_s"] == alarmed < before + 6  # It only idles while it sounds.
        pico.usb_power = True
        status = wait_for(pico.port, lambda status: status["alarm"])
        assert status["time_cs"] / 100 == pytest.approx(pico.now_s - began_s, abs=1.5)
        cli("clear", "--port", pico.port)
        pico.usb_power = False
        pico.run_until(pico.now_s + 6)
        assert pico.totals["asleep_s"] > alarmed + 4
        pico.usb_power = True
        cli("download", "--port", pico.port, "-o", tmp_path)
    source = f"{status['node']}/{status['boot']}"
    found = [event for event in onbody.read_events(tmp_path) if event.source == source]
    assert of_kind(found, "gap") == [] and len(of_kind(found, "alarm_cleared")) == 1
    for kind in ("stride", "bout", "fall", "recovery"):
        assert event_values(of_kind(found, kind)) == event_values(of_kind(onbody.run(day), kind))
