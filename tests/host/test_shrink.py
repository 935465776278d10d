"""The rewriting that `flash` does to spare a node's heap. tests/pico runs its result."""

import os
import struct
import subprocess

import pytest

from onbody.nodes.boards import board_named
from onbody.nodes.bundle import Target, sources_for
from onbody.nodes.desktop import desktop_runtime
from onbody.nodes.shrink import shrink
from onbody_core import beacon
from support.host import FALL, FIXTURES, WALK, needs_micropython

SOURCES = sources_for(board_named("virtual"), Target())
SCRIPT = """
import sys
from array import array
from micropython import heap_lock
from onbody_core.loader import load_kernels
from onbody_core.model_reader import read_model
from onbody_core.pipeline import Pipeline
model = read_model(open(sys.argv[1], "rb").read())
rows = (line.split(",")[:3] for line in open(sys.argv[2]) if line[0] in "-0123456789")
samples = array("h", [int(cell) for row in rows for cell in row])
pipeline = Pipeline(load_kernels(model), model, 50_000, print, room=70)
pipeline.feed(samples, len(samples) // 3)
pipeline.finish()
pipeline = Pipeline(load_kernels(model), model, 50_000, lambda a, b, c, d, e: None)
heap_lock()
pipeline.feed(samples, len(samples) // 3)
"""


def output(folder, sources, *arguments):
    for name, source in sources.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(source)
    command = [*desktop_runtime().command, folder / "script.py", *arguments]
    return subprocess.check_output(command, env={**os.environ, "MICROPYPATH": str(folder)})


@needs_micropython
@pytest.mark.parametrize(
    ("model", "recording"), [("model-v1.obm", WALK), ("model-v2.obm", FALL), ("model-v3.obm", WALK)]
)
def test_fewer_modules_give_the_same_events_and_allocate_nothing(tmp_path, model, recording):
    sources = {**SOURCES, "script.py": SCRIPT}
    small = shrink(sources)
    assert len(small) < len(sources) * 0.65
    expected = output(tmp_path / "a", sources, FIXTURES / model, recording)
    assert output(tmp_path / "b", small, FIXTURES / model, recording) == expected != b""


@pytest.mark.parametrize("clash", ["def zeros(): pass", "from math import sin as pack"])
def test_modules_whose_names_clash_are_not_joined_in_silence(clash):
    sources = {**SOURCES, "onbody_node/rate.py": SOURCES["onbody_node/rate.py"] + clash}
    with pytest.raises(ValueError, match="each define"):
        shrink(sources)


def test_a_private_method_can_be_overridden_in_another_module():
    small = shrink(
        {
            **SOURCES,
            "base.py": "class A:\n def go(self): return self._own()\n def _own(self): return 1",
            "child.py": "from base import A\nclass B(A):\n def _own(self): return 2",
        }
    )
    names = {}
    exec(small["base.py"] + small["child.py"].replace("from base import A", ""), names)
    assert names["B"]().go() == 2


ARM_SCRIPT = """
import os, sys
class Radio:
    def active(self, on): pass
    def irq(self, handler): Radio.hear = [handler]
    def gap_scan(self, *timing): pass
    def gap_advertise(self, every_us, data, connectable): Radio.sent = data
class Cipher:
    def __init__(self, key, mode, start): pass
    def encrypt(self, data): return data
class Modules:
    BLE, aes = Radio, Cipher
sys.modules["bluetooth"] = sys.modules["cryptolib"] = Modules
from onbody_node.arm.anchor import AnchorNode, _Clock
from onbody_node.arm.target import TargetNode
from onbody_node.virtual_board import BareBoard
class Bench(BareBoard):
    ms, replays, wait = 0, True, None
    def ticks_ms(self): return Bench.ms
    def find_sensor(self): return _Clock(self)
os.chdir(sys.argv[1])
os.mkdir("onbody")
settings = dict(node="0123456789ab", board="", firmware="", key="00" * 16, site="forearm")
target, anchor = TargetNode(Bench(), settings), AnchorNode(Bench(), settings)
for turn in range(4):
    Bench.ms += 100
    target.work()
    anchor.work()
    for dbm in (-60, -63):
        Radio.hear[0](5, (0, b"", 2, dbm, memoryview(Radio.sent)))
print(target.fault, anchor.fault, anchor.link.answer({"do": "heard", "next": 0})[1].hex())
"""


@needs_micropython
def test_rewritten_targets_and_anchors_run_on_micropython(tmp_path):
    sources = sources_for(board_named("pico_w"), Target(radio=True), "arm")
    sources = {**sources_for(board_named("virtual"), Target(), "arm"), **sources}
    del sources["onbody_node/micropython_board.py"], sources["onbody_board.py"]
    said = output(tmp_path, shrink({**sources, "script.py": ARM_SCRIPT}), tmp_path).decode()
    heard = list(struct.iter_unpack(beacon.HEARD, bytes.fromhex(said)))
    assert [(data[:6].hex(), *rest) for data, *rest in heard] == [("0123456789ab", 2, -123)] * 2
