"""A battery that runs low, and a sensor that sticks, on a simulated board."""

from pathlib import Path

import pytest

from onbody.logs.reader import read_logs
from onbody.nodes.transport.link import health
from onbody_core import protocol
from onbody_node import paths
from onbody_node.app import make_node, read_settings
from support.chips import make_chip
from support.simulated import SimulatedBoard, ask, install, run_until


def node_with(*readings_mv):
    """Its battery gives the next of those every 5 minutes, and then keeps the last."""

    class Draining(SimulatedBoard):
        low_mv = 3000

        def battery_mv(self):
            return readings_mv[min(self.ms // 300_000, len(readings_mv) - 1)]

    install()
    return make_node(Draining(make_chip("lsm6dsox")), read_settings())


def health_of(node):
    return health(ask(node, protocol.pack({"do": "status"}))[0][0])


def test_a_low_battery_is_logged_once_shown_and_safe_from_the_power_cut():
    node = node_with(2990, 2950, 3100, 2900)
    run_until(node, 920)
    [period] = read_logs(Path(paths.LOG))
    [low] = [event for event in period.events if event.kind == "battery"]
    assert (low.label, low.value, low.start_s) == ("low", 2.95, pytest.approx(310, abs=2))
    assert any("had a low battery (2.95 V)" in each for each in period.warnings)
    assert "its battery is low" in health_of(node)


@pytest.mark.parametrize("readings_mv", [(2900, 3400), (None,), (200,)])
def test_one_sag_or_no_cell_is_no_low_battery(readings_mv):
    node = node_with(*readings_mv)
    run_until(node, 320)
    assert "battery" not in health_of(node)


def test_a_sensor_that_repeats_one_sample_is_shown():
    node = node_with(4000)
    run_until(node, 62)
    assert "its sensor seems stuck" in health_of(node)
