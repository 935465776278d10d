"""The real firmware on real MicroPython, on an emulated RP2040 with chip models for sensors."""

import inspect
import os
import runpy
import struct
import time
from pathlib import Path

import numpy as np
import pytest

import onbody
from onbody.events import from_raw
from onbody.logs.blocks import unpack_blocks
from onbody.logs.reader import read_logs
from onbody.models.standard import standard_models
from onbody.nodes.install.boards import FIRMWARE, board_named
from onbody.nodes.install.bundle import library
from onbody.nodes.install.flash import flash
from onbody.nodes.install.repl import stopped
from onbody.nodes.install.roles import for_site
from onbody.simulation.clinic import generate_stamps, sense_stamps
from onbody.simulation.day import generate_day
from onbody.simulation.leg import generate
from onbody.simulation.thigh import generate_thigh
from onbody_core import kernels
from support.chips import CHIPS, make_chip, playing
from support.host import event_values, of_kind, rows, wait_for
from support.pico import emulated_pico, image_of, run_unattended

ON_BOARD_KERNELS = Path(__file__).with_name("on_board_kernels.py")


def thorough(case):
    return pytest.param(case, marks=pytest.mark.thorough)


@pytest.fixture(scope="module")
def pico():
    with emulated_pico(make_chip("lsm6dsox")) as pico:
        flash(pico.port, "shin_left", for_site(standard_models()["shin"]))
        yield pico


def restart(pico, chip):
    """A hardware reset, with another chip on the bus. Returns the new boot's source."""
    with stopped(pico.port) as repl:
        pico.chip = chip
        run_unattended(repl, "import machine; machine.reset()")
    status = wait_for(pico.port, lambda _: True)
    return f"{status['node']}/{status['boot']}"


def events_of(cli, pico, folder, source):
    cli("download", "--port", pico.port, "-o", folder)
    return [event for event in onbody.read_events(folder) if event.source == source]


def replay_equals_host(cli, pico, folder, acc_mg, site="shin"):
    padded = acc_mg[[*range(len(acc_mg)), *[-1] * 1560]]
    source = restart(pico, make_chip("lsm6dsox", playing(padded)))
    wait_for(pico.port, lambda status: status["time_cs"] > len(padded) / 1.04, patience_s=300)
    expected = onbody.run(onbody.Recording(acc_mg=padded, rate_hz=104), site=site)
    assert len(expected) > 25
    found = events_of(cli, pico, folder, source)
    if site != "shin":  # The last rest goes on until the download.
        rest, due = (of_kind(events, "posture")[-1] for events in (found, expected))
        assert (rest.label, rest.start_s) == (due.label, due.start_s)
        found, expected = [e for e in found if e != rest], [e for e in expected if e != due]
    assert event_values(found) == event_values(expected)


def test_after_a_reset_a_walk_gives_the_events_of_the_host(cli, pico, tmp_path):
    plan = [("stand", 2), ("walk", 14), ("stairs_up", 8), ("stairs_down", 8), ("stand", 1)]
    replay_equals_host(cli, pico, tmp_path, generate(plan, rate_hz=104).acc_mg)


@pytest.mark.parametrize("site", ["thigh", "waist"])
def test_a_walk_between_chairs_gives_the_events_of_the_host(cli, pico, tmp_path, site):
    plan = [("sit", 3), "sit_to_stand", ("walk", 26), ("stand", 2), "stand_to_sit", ("sit", 2)]
    day = generate_thigh(plan, 0, 104) if site == "thigh" else generate_day(plan, site, 0, 104)
    pico.chip = make_chip("lsm6dsox")
    flash(pico.port, site, for_site(standard_models()[site]))
    replay_equals_host(cli, pico, tmp_path, day.acc_mg, site)
    pico.chip = make_chip("lsm6dsox")
    flash(pico.port, "shin_left", for_site(standard_models()["shin"]))


@pytest.mark.thorough
def test_a_real_walk_gives_the_events_of_the_host(cli, pico, data, tmp_path):
    real = onbody.read_recording(data / "hugadb/s01/t04_shin_right.csv.gz")
    held = [int(i * real.rate_hz / 104) for i in range(int(real.duration_s * 104))]
    replay_equals_host(cli, pico, tmp_path, real.acc_mg[held])


def test_record_train_flash_download_counts_a_new_exercise(cli, pico, tmp_path):
    acc_mg = generate([("stand", 2), ("heel_raise", 40)], rate_hz=104).acc_mg
    restart(pico, make_chip("lsm6dsox", playing(acc_mg)))
    cli("record", "heel_raise:20", "--ready", 0, "--port", pico.port, "-o", tmp_path / "me.csv")
    assert not onbody.read_recording(tmp_path / "me.csv").gaps
    cli("train", tmp_path / "me.csv", "--from", "shin", "-o", tmp_path / "me.obm")
    pico.chip = make_chip("lsm6dsox")
    flash = ("flash", "--port", pico.port, "--site", "shin_left")
    cli(*flash, "--model", tmp_path / "me.obm", "--adapt")
    plan = [("stand", 2), ("walk", 14), ("stand", 2), ("heel_raise", 6), ("stand", 8)]
    later = generate(plan, seed=1, rate_hz=104)
    source = restart(pico, make_chip("lsm6dsox", playing(later.acc_mg)))
    wait_for(pico.port, lambda status: status["time_cs"] > 100 * later.duration_s, 300)
    bouts = [e for e in events_of(cli, pico, tmp_path / "logs", source) if e.kind == "bout"]
    assert [(bout.label, bout.value) for bout in bouts] == [("walk", 14), ("heel_raise", 6)]
    restart(pico, make_chip("lsm6dsox"))
    assert "as they were flashed" in cli("unadapt", "--port", pico.port).stdout
    cli(*flash)


def test_a_node_flashed_for_any_site_ends_up_counting_a_shins_strides(cli, pico, tmp_path):
    """On a real walk if there is one, and else on a generated one."""
    real = Path(os.environ.get("ONBODY_DATA", "")) / "hugadb_six/s01_walk0/shin_right.csv.gz"
    walk = onbody.read_recording(real) if real.exists() else generate([("walk", 14)])
    held = [int(i * walk.rate_hz / 104) for i in range(int(walk.duration_s * 104))]
    acc_mg = walk.acc_mg[held + held[-1:] * 830]
    pico.chip = make_chip("lsm6dsox")
    cli("flash", "--port", pico.port, "--site", "auto")
    source = restart(pico, make_chip("lsm6dsox", playing(acc_mg)))
    status = wait_for(pico.port, lambda status: status["time_cs"] > len(acc_mg) / 1.04, 300)
    kinds = [event.kind for event in events_of(cli, pico, tmp_path, source)]
    # The new model starts anywhere in a hop, which decides the strides that the file's ends cut.
    shifted = (onbody.Recording(acc_mg=acc_mg[first:], rate_hz=104) for first in range(8))
    counts = {len(of_kind(onbody.run(each, site="shin"), "stride")) for each in shifted}
    assert status["site"] == "shin" and "gap" not in kinds
    assert kinds.count("stride") in counts and min(counts) > 10


def test_the_gyroscope_is_streamed_for_a_clinic_test(cli, pico, tmp_path):
    pico.chip = make_chip("lsm6dsox")
    cli("flash", "--port", pico.port, "--site", "thigh_left")
    stamps = sense_stamps(generate_stamps(), "thigh", 104)
    values = np.c_[stamps.acc_mg, stamps.gyr_dps].tolist()
    chip = make_chip("lsm6dsox", lambda n: values[0])

    def once_it_is_on(n):
        chip.first = getattr(chip, "first", 0) or n * bool(chip.gyroscope_on())
        return values[min(n - chip.first, len(values) - 1) if chip.first else 0]

    chip.signal = once_it_is_on
    restart(pico, chip)
    cli("record", "--test", "agility", "--ready", 0, "--port", pico.port, "-o", tmp_path / "a.csv")
    [found] = rows(said := cli("agility", tmp_path / "a.csv", "--csv"))
    assert (found["repetitions"], said.stderr) == ("10", "")
    assert float(found["amplitude_deg"]) == pytest.approx(13.5, abs=0.5)
    wait_for(pico.port, lambda _: not chip.gyroscope_on())
    cli("flash", "--port", pico.port, "--site", "shin_left")


def test_each_32_bit_kernel_equals_the_portable_one_on_extreme_inputs(pico, tmp_path):
    (tmp_path / "m").write_bytes(standard_models()["shin"].data)
    expected = runpy.run_path(str(ON_BOARD_KERNELS))["checksums"](tmp_path / "m", 25)
    written = {name for name, member in vars(kernels).items() if inspect.isfunction(member)}
    assert set(expected) == written - {"const"} | {"unpack_frames", "copy_to_ring"}
    with stopped(pico.port) as repl:
        for name, data in library(board_named("pico"), repl.identity.target).items():
            if name.endswith("kernels.mpy"):  # It has only those of its own model.
                repl.write(f"lib/{name}", data)
        repl.execute(ON_BOARD_KERNELS.read_text())
        assert repl.evaluate("k.BACKEND") == "viper"
        assert repl.evaluate("checksums('onbody/model.obm', 25)", 300) == expected


def test_flashing_again_copies_nothing_and_nodes_reports_the_battery(cli, pico):
    pico.chip = make_chip("lsm6dsox")
    for _ in range(2):
        said = cli("flash", "--port", pico.port, "--site", "shin_left").stdout
    assert "(pico, LSM6DSOX sensor, viper kernels, shin_left); 0 files copied" in said
    [node] = rows(cli("nodes", "--port", pico.port, "--csv"))
    assert (node["battery_v"], node["health"]) == ("4.00", "recording")


def test_the_self_test_tells_no_sensor_from_a_faulty_one(cli, pico):
    command = ("flash", "--port", pico.port, "--site", "shin_left")
    pico.chip = make_chip("mpu6050")
    pico.chip.connected = False
    assert "no sensor answers on the I2C bus" in cli(*command, code=1).stderr
    pico.chip = make_chip("mpu6050", lambda _: (0, 0, 0))
    assert "reads 0.00 g" in cli(*command, code=1).stderr


@pytest.mark.parametrize("kind", ["mpu6050", *map(thorough, ("lsm6ds3trc", "mpu6886", "lis3dh"))])
def test_each_driver_corrects_its_rate_and_recovers_from_a_bus_fault(cli, pico, tmp_path, kind):
    chip = make_chip(kind, lambda _: (120, -480, 864), rate_error=0.03)
    source = restart(pico, chip)
    wait_for(pico.port, lambda status: status["time_cs"] > 1500)
    chip.connected = False
    wait_for(pico.port, lambda status: status["sensor_fault"])
    chip.connected = True
    back_cs = wait_for(pico.port, lambda status: not status["sensor_fault"])["time_cs"]
    status = wait_for(pico.port, lambda status: status["time_cs"] > back_cs + 200)
    assert (status["sensor"], status["sample_mg"]) == (CHIPS[kind][0], [120, -480, 864])
    assert status["rate_mhz"] / 1000 == pytest.approx(chip.rate_hz() * 1.03, rel=0.007)
    assert [event.label for event in events_of(cli, pico, tmp_path, source)] == ["bus_fault"]


STEADY_LOOP = """
import gc, onbody_board
from onbody_node.app import make_node, read_settings
node = make_node(onbody_board.make(), read_settings())
# Reading the battery makes an ADC object. The next reading is due in five minutes.
[each.tend(0) for each in node.services if type(each).__name__ == "Battery"]
def grown(turns):
    before = gc.mem_alloc()
    for _ in range(turns):
        node.turn()
    return gc.mem_alloc() - before
"""


@pytest.mark.parametrize("site", ["foot", "wrist", "waist", "thigh", "shin"])
def test_the_steady_loop_allocates_nothing(pico, site):
    pico.chip = make_chip("lsm6dsox")
    flash(pico.port, site, for_site(standard_models()[site]))
    with stopped(pico.port) as repl:
        repl.execute(STEADY_LOOP)
        repl.evaluate("grown(3)")
        assert repl.evaluate("grown(20)") == 0


JOBS = """
import sys
def held_after_both_jobs():
    check.due_cs = 0
    check._classify(node.sampler.pipeline.now_cs())
    assert "onbody_core.placement" in sys.modules and "onbody_node.requests" not in sys.modules
    assert "boot" in node.link.answer({"do": "status"})[0]
    assert "onbody_core.placement" not in sys.modules
    gc.collect()
    return gc.mem_alloc()
check = node.services[-1]
"""


def test_rare_jobs_take_turns_in_the_heap_and_leave_nothing_behind(pico):
    pico.chip = make_chip("lsm6dsox")
    flash(pico.port, "shin", for_site(standard_models()["shin"]))
    with stopped(pico.port) as repl:
        repl.execute(STEADY_LOOP + JOBS)
        assert not repl.evaluate("{'onbody_core.model', 'onbody_node.builder'} & set(sys.modules)")
        repl.evaluate("grown(8)")
        held = repl.evaluate("[held_after_both_jobs() for _ in range(6)]")
    assert max(held[1:]) - held[1] < 1000  # The least of a job's modules is larger than that.


def test_after_ctrl_c_the_watchdog_leaves_the_prompt_alone(pico):
    restart(pico, make_chip("lsm6dsox"))
    with stopped(pico.port) as repl:
        assert repl.evaluate("__import__('time').sleep(20) or 'still here'") == "still here"


def restart_after(cli, pico, folder, fault):
    """Run main.py with a fault in its sampler. Returns the crashes that it logged."""
    boot = int(restart(pico, make_chip("lsm6dsox")).partition("/")[2])
    with stopped(pico.port) as repl:
        run_unattended(repl, f"from onbody_node import sampler\n{fault}\nimport main\n")
    time.sleep(1)
    assert wait_for(pico.port, lambda status: status["sample_mg"])["boot"] == boot + 2
    cli("download", "--port", pico.port, "-o", folder)
    blocks = [b for path in folder.iterdir() for b in unpack_blocks(path.read_bytes())[0]]
    return [crash for block in blocks if block.boot == boot + 1 for crash in block.crashes]


def test_a_crash_is_logged_with_its_file_and_line_and_ends_in_a_restart(cli, pico, tmp_path):
    [crash] = restart_after(cli, pico, tmp_path, "sampler.RateMeter.add = None")
    source = (FIRMWARE / "onbody_node/sampler.py").read_text().splitlines()
    [line] = [number for number, text in enumerate(source, 1) if "meter.add(" in text]
    assert crash.splitlines()[-2] == f'  File "onbody_node/sampler.py", line {line}, in drain'
    said = cli("export", tmp_path).stderr
    assert "TypeError" in said and f"(onbody_node/sampler.py, line {line})" in said


def test_a_hang_ends_in_a_restart(cli, pico, tmp_path):
    hang = "sampler.Sampler.drain = lambda _: __import__('time').sleep(60)"
    assert restart_after(cli, pico, tmp_path, hang) == []


AT_THE_PROMPT = """
import onbody_core.pipeline
from array import array
from onbody_core.model import read_model
model, events = read_model(open("onbody/model.obm", "rb").read()), []
kernels = onbody_core.pipeline.load_kernels(model)
pipeline = onbody_core.pipeline.Pipeline(kernels, model, 50_000, lambda *e: events.append(e))
samples = array("h", open("walk", "rb").read())
pipeline.feed(samples, len(samples) // 3)
pipeline.finish()
"""


@pytest.mark.parametrize("fresh", [True, False], ids=["after_a_soft_reset", "after_ctrl_c"])
def test_the_core_is_a_library_at_the_prompt_of_a_flashed_board(pico, fresh):
    walk = generate([("stand", 1), ("walk", 10), ("stand", 1)], rate_hz=50)
    pico.chip = make_chip("lsm6dsox")
    flash(pico.port, "shin_left", for_site(standard_models()["shin"]))
    with stopped(pico.port) as repl:
        repl.write("walk", walk.acc_mg.astype("<i2").tobytes())
        if not fresh:  # The node's own modules are then still loaded.
            repl.resume().status(30)
            repl._transport.serial.write(b"\x03")
            repl._transport.read_until(1, b">>> ", timeout=30)
            repl._transport.enter_raw_repl(soft_reset=False)
        assert repl.evaluate("'onbody_node.app' in __import__('sys').modules") != fresh
        repl.execute(AT_THE_PROMPT)
        found = from_raw("", standard_models()["shin"].model.labels, repl.evaluate("events"))
    assert event_values(found) == event_values(onbody.run(walk)) and len(found) > 8


@pytest.mark.parametrize("source", ["generated", thorough("real")])
def test_a_fall_raises_the_alarm_which_survives_a_reset_and_is_downloaded(
    cli, pico, tmp_path, request, source
):
    if source == "real":
        real = onbody.read_recording(
            request.getfixturevalue("data") / "sisfall/SA01/F01_R01.csv.gz"
        )
        acc_mg = real.acc_mg[[int(i / 1.04) for i in range(int(real.duration_s * 104))]]
    else:
        plan = [
            ("walk", 8),
            "stand_to_sit",
            ("sit", 4),
            "sit_to_stand",
            ("walk", 5),
            "fall",
            ("lie", 9),
        ]
        acc_mg = generate_day(plan, rate_hz=104).acc_mg
    acc_mg = acc_mg[[*range(len(acc_mg)), *[-1] * 1560]]
    pico.chip = make_chip("lsm6dsox")
    cli("flash", "--port", pico.port, "--site", "waist")
    boot = restart(pico, make_chip("lsm6dsox", playing(acc_mg)))
    assert wait_for(pico.port, lambda status: status["time_cs"] > len(acc_mg) / 1.04)["alarm"]
    restart(pico, make_chip("lsm6dsox"))
    assert "FALL ALARM" in cli("nodes", "--port", pico.port).stdout

    def moments(events):
        return event_values(event for event in events if event.kind in ("fall", "transition"))

    expected = moments(onbody.run(onbody.Recording(acc_mg=acc_mg, rate_hz=104), site="waist"))
    assert moments(events_of(cli, pico, tmp_path, boot)) == expected and expected[-1][2] == "fall"
    [period] = [
        each for each in read_logs(tmp_path) if each.events and each.events[0].source == boot
    ]
    [trace] = period.traces
    first = round(trace.start_s * 104)
    assert len(trace.acc_mg) > 800
    assert any(
        abs(trace.acc_mg - acc_mg[first + late :][: len(trace.acc_mg)]).max() <= 1
        for late in (-1, 0, 1)
    )
    cli("clear", "--port", pico.port)
    restart(pico, make_chip("lsm6dsox"))
    assert "FALL ALARM" not in cli("nodes", "--port", pico.port).stdout


def test_a_uf2_file_becomes_the_same_image():
    image = bytes(range(256)) + bytes(256)
    blocks = [
        struct.pack("<4s7I", b"UF2\n", 0x9E5D5157, 0x2000, 0x10000000 + at, 256, 0, 2, 0xE48BFF56)
        + image[at : at + 256].ljust(480, b"\0")
        for at in (256, 0)
    ]
    assert image_of(b"".join(blocks)) == image
