import math
import sys
from array import array

from onbody_core import common_kernels, gait_kernels, kernels
from onbody_core.compat import zeros
from onbody_core.events import BOUT, FALL, POSTURE, RECOVERY, TRANSITION
from onbody_core.model import read_model
from onbody_core.pipeline import load_kernels
from support.plain import counts_with_heap_locked, events_of, model_bytes, numbers, walk

MODEL = read_model(model_bytes("model-v2.obm"))
# The shape of a stride, at 25 Hz: each heel strikes, and the body rises and falls.
STRIDE = (0, 9, -2, 5, 2, -1, -3, -4, -4, -2, 0, 1, 2, 1)
STRIDE += (2, 5, 4, 3, 1, -1, -3, -5, -6, -4, -2, -1, 0, 0)


def day():
    """A walk, a sit, a walk, a fall, getting up and a walk, and then a long stand."""
    samples = walk("recording-v1-fall.csv")
    for _ in range(1500):
        samples.extend(samples[-3:])
    return samples


def standard(site):
    return read_model(model_bytes("../../host/onbody/models/standard/" + site + ".obm"))


def restless_day():
    """Fidget for longer than any queue holds, and then walk. Do it again, turned over."""
    samples, random = array("h"), numbers(2)
    for turn in range(2):
        for _ in range(30):
            pose = [next(random) % 500 - 250, next(random) % 500 - 250, 950]
            for _ in range(150):
                samples.extend(array("h", pose))
        for i in range(1400):
            along = 1000 + 60 * STRIDE[i % 56 // 2] + next(random) % 40
            forward = 50 * STRIDE[(i + 48) % 56 // 2]
            samples.extend(array("h", [-along if turn else along, forward, next(random) % 200]))
    return samples


def test_postures_by_confirmed_gait_do_not_depend_on_block_or_buffer_sizes():
    samples = restless_day()
    for site in ("thigh", "waist"):
        model = standard(site)
        expected = sorted(events_of(samples, cuts=(7,), model=model, room=64))
        assert any(event[0] == POSTURE for event in expected)
        assert sorted(events_of(samples, cuts=(100_000,), model=model, room=4000)) == expected


def test_one_model_finds_strides_postures_transfers_and_the_fall():
    events = events_of(day(), model=MODEL, backend=load_kernels(MODEL))
    found = [event[:2] for event in sorted(events, key=lambda event: event[2])]
    assert [label for kind, label in found if kind == POSTURE][:3] == [0, 1, 2]
    assert [each for each in found if each[0] in (TRANSITION, FALL, RECOVERY)] == [
        (TRANSITION, 1),
        (TRANSITION, 0),
        (FALL, 0),
        (RECOVERY, 0),
        (RECOVERY, 1),
    ]
    assert (BOUT, 0) in found


def test_the_physical_rule_finds_the_fall_whatever_the_blocks():
    model = read_model(model_bytes("model-v4-falls.obm"))
    events = sorted(events_of(day(), cuts=(7,), model=model, backend=load_kernels(model), room=64))
    assert [event[0] for event in events if event[0] >= FALL] == [FALL, RECOVERY, RECOVERY]
    assert sorted(events_of(day(), cuts=(100_000,), model=model, room=4000)) == events


def test_postures_and_falls_do_not_depend_on_block_or_buffer_sizes():
    samples, random = day(), numbers(1)
    expected = sorted(events_of(samples, model=MODEL))
    for cuts in ((1,), (100_000,), [next(random) % 200 + 1 for _ in range(9)]):
        assert sorted(events_of(samples, cuts=cuts, model=MODEL, room=64)) == expected


def test_loading_kernels_gives_only_the_models_own_and_changes_no_module():
    before = dir(common_kernels)
    every, gait_only = load_kernels(MODEL), load_kernels(read_model(model_bytes()))
    assert dir(common_kernels) == before and "correlate_bank" not in before
    assert gait_only.correlate_bank is gait_kernels.correlate_bank
    assert hasattr(every, "direction") and not hasattr(gait_only, "direction")
    assert every.BACKEND == common_kernels.BACKEND


def test_directions_and_angles_agree_with_trigonometry():
    out = zeros("H", 10)
    kernels.direction(array("H", [2298, 2048, 2048]), 0, 1, out, 0)
    for degrees in range(0, 160, 7):
        x, y = (round(1000 * part(math.radians(degrees))) for part in (math.cos, math.sin))
        pair = array("H", [2048 + x, 2048 + y, 2058, 2048 + x, 2048 + y, 2038])
        kernels.direction(pair, 0, 2, out, 5)
        assert abs(out[8] - 4000) <= 3 and out[9] == 40
        assert abs(kernels.angle(out, 0, out, 5) / 4 - degrees) <= 0.5 + degrees**2 / 15_000


if sys.implementation.name == "micropython":

    def test_the_posture_and_fall_stages_allocate_nothing():
        counts = counts_with_heap_locked(day(), MODEL)
        assert counts[FALL] == 1 and counts[TRANSITION] == 2

    def test_postures_by_confirmed_gait_allocate_nothing():
        for site in ("thigh", "waist"):
            assert counts_with_heap_locked(restless_day(), standard(site))[POSTURE]
