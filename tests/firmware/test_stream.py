"""Raw samples from the firmware to the host's capture, on a simulated board."""

import numpy as np
import pytest

from onbody import OnbodyError
from onbody.capture import samples as capture
from onbody_core import protocol
from support.chips import make_chip
from support.simulated import ask, boot, run_until


class Cable:
    """Every request arrives twice, as it may when a reply is slow."""

    port, sent_s, heard_s = "simulated", 0, 0

    def __init__(self, node):
        self.node = node

    def ask(self, action, **details):
        return ask(self.node, 2 * protocol.pack({"do": action, **details}))[-1]


@pytest.fixture
def cable(monkeypatch):
    monkeypatch.setattr(capture, "_PAUSE_S", 0)
    return Cable(boot(make_chip("lsm6dsox", lambda n: (n, 0, 1000))))


def gather(samples, seconds):
    while samples.end_s < seconds:
        for _ in range(2):
            samples.fetch()
    return samples.recording()


def test_every_sample_comes_once_and_then_the_node_slows_down_again(cable):
    usual_ms = cable.node.sampler.period_ms
    recording = gather(capture.Samples(cable), 20)
    assert set(np.diff(recording.acc_mg[:, 0])) == {1} and not recording.gaps
    assert cable.node.sampler.period_ms < usual_ms
    run_until(cable.node, cable.node.board.ms / 1000 + 7)
    assert (cable.node.sampler.stream, cable.node.sampler.period_ms) == (None, usual_ms)


def test_a_host_that_sleeps_gets_a_gap_of_the_right_size(cable):
    samples = capture.Samples(cable)
    gather(samples, 5)
    run_until(cable.node, 20)
    recording = gather(samples, 25)
    [(row, lost)] = recording.gaps
    assert lost == pytest.approx(recording.acc_mg[row, 0] - recording.acc_mg[row - 1, 0], abs=3)


def test_a_restart_is_noticed(cable):
    samples = capture.Samples(cable)
    gather(samples, 2)
    cable.node = boot(make_chip("lsm6dsox"))
    with pytest.raises(OnbodyError, match="restarted"):
        samples.fetch()
