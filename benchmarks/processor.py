"""Measure the firmware on the emulated Pico. The last line is JSON. Fails over a budget."""

import argparse
import json
import os
import sys
import tempfile
from fractions import Fraction
from pathlib import Path

import numpy as np
from heap import add_radio, peak_bytes
from pages import put_table
from scipy.signal import resample_poly
from shoe_processor import measure_shoes

from onbody.models.loading import ModelFile
from onbody.models.standard import standard_models
from onbody.models.tuning import Tuning
from onbody.nodes.install.boards import board_named
from onbody.nodes.install.bundle import Target, library
from onbody.nodes.install.flash import flash
from onbody.nodes.install.repl import stopped
from onbody.nodes.install.roles import for_any_site, for_site
from onbody.recordings.reader import read_recording
from onbody.recordings.recording import to_int16
from onbody.simulation.day import generate_day
from onbody.simulation.leg import EXERCISES, generate
from onbody.simulation.thigh import generate_thigh
from onbody.training.cost import cost_of
from onbody.training.train import train, train_from
from onbody_core.model import read_model
from support.chips import make_chip, playing
from support.pico import TESTS, emulated_pico

RATE_HZ = 104
SECONDS = 60
PORTABLE_SECONDS = 15
OWN_SECONDS = 30
SITES = ("foot", "shin", "thigh", "waist", "wrist")
BUDGETS = {
    "walk_cpu_percent": 1.7,
    "rest_cpu_percent": 0.4,
    "portable_walk_cpu_percent": 35,
    "heap_bytes": 128_000,
    "extreme_heap_bytes": 150_000,
    "shoes_cpu_percent": 5.0,
}
# The thigh's stages take a node over its budget of heap, so the full run fails. The brief
# run, which CI makes, only keeps the thigh's from growing.
BRIEF_LIMITS = BUDGETS | {"heap_bytes": 178_000}
# Such a node holds the code of two models, and that of the stream and the gyroscope.
EXTREME = "auto, moved from the trunk to the thigh after a fall, while recording six axes"
# Stretches of steady movement: the model, the file, and the second to start at.
REAL = {
    "Stairs and landings, HuGaDB": ("shin", "hugadb/s01/t08_shin_right.csv.gz", 6),
    "Walking, NC State": ("shin", "ncsu/s005_02.csv.gz", 90),
    "Slow walking, stroke study": ("shin", "stroke/p01/shin_left.csv.gz", 30),
    "The same stairs, HuGaDB": ("thigh", "hugadb/s01/t08_thigh_right.csv.gz", 6),
    "Jogging, SisFall": ("waist", "sisfall/SA01/D03_R01.csv.gz", 5),
}


def signals(data):
    """Each has a name, a model, a kind, and samples at RATE_HZ."""
    sitting = generate([("sit", SECONDS)], rate_hz=RATE_HZ).acc_mg
    plan = [("walk", 30), ("stairs_up", 12), ("stairs_down", 12), ("walk", 9)]
    for site in ("foot", "shin"):  # There is no generator of a foot, and a shin is most like it.
        yield "Walking and stairs, generated", site, "walk", generate(plan, rate_hz=RATE_HZ).acc_mg
    chairs = ["stand_to_sit", ("sit", 3), "sit_to_stand"]
    thigh = generate_thigh([("walk", 18), *chairs] * 3, 0, RATE_HZ)
    yield "Walks between chairs, generated", "thigh", "walk", thigh.acc_mg
    waist = generate_day([("walk", 20), *chairs] * 3, "waist", 0, RATE_HZ)
    for site in ("waist", "wrist"):
        yield "Walks between chairs, generated", site, "walk", waist.acc_mg
    for name, (site, file, first_s) in REAL.items():
        if (data / file).exists():
            recording = read_recording(data / file)
            ratio = Fraction(RATE_HZ / recording.rate_hz).limit_denominator(100)
            acc = resample_poly(recording.acc_mg.astype(float), *ratio.as_integer_ratio())
            yield name, site, "walk", to_int16(acc[first_s * RATE_HZ :])
        else:
            print(f"{name}: skipped, as the public recordings are absent", file=sys.stderr)
    noise = np.random.default_rng(0).normal((0, 0, 1000), 500, (SECONDS * RATE_HZ + 500, 3))
    yield "Shaking with no rhythm, generated", "shin", "other", to_int16(noise)
    for site in SITES:
        yield "Sitting, generated", site, "rest", sitting


def heap_cases():
    """Each has a name, a site, samples, and what the node's last status must hold."""
    thigh = generate_thigh([("walk", 18), "stand_to_sit", ("sit", 3)], 0, RATE_HZ).acc_mg
    fall = generate_day([("walk", 14), "fall", ("lie", 6)], "waist", 0, RATE_HZ).acc_mg
    yield "shin", "shin", generate([("walk", 18), ("stand", 3)], 0, RATE_HZ).acc_mg, {}
    yield "thigh", "thigh", thigh, {}
    yield "waist, with a fall", "waist", fall, {"alarm": True}
    yield "auto, finding the thigh", "auto", thigh, {"site": "thigh"}
    yield "auto, finding the trunk, with a fall", "auto", fall, {"alarm": True}
    # It is moved before it has confirmed its site, as it would then wait two minutes to check.
    moved = np.vstack([fall, generate_thigh([("walk", 36)], 0, RATE_HZ).acc_mg])
    yield EXTREME, "auto", moved, {"alarm": True, "site": "thigh"}


def measure_heaps(pico, brief, page):
    """Return the highest peak of a node that is worn at one site, and the peak of EXTREME."""
    heaps = {}
    for name, site, acc_mg, expected in heap_cases():
        if brief and name != "thigh":
            continue
        auto, seconds = site == "auto", len(acc_mg) / RATE_HZ
        role = for_any_site(None, Tuning()) if auto else for_site(standard_models()[site])
        record_from_s = 22 if name == EXTREME else None
        heaps[name], status = peak_bytes(pico, site, role, acc_mg, seconds, record_from_s)
        print(f"{name}: {heaps[name]} bytes", file=sys.stderr)
        assert expected.items() <= status.items(), status
    rows = [[name, f"{heap:,} bytes"] for name, heap in heaps.items()]
    put_table(page, "heap", ["Node", "Peak heap"], rows)
    extreme = heaps.pop(EXTREME, None)
    return max(heaps.values()), extreme


def install(pico, model, viper=True):
    """Flash that model, with the code that it needs. Portable kernels are written over viper's."""
    pico.chip = make_chip("lsm6dsox")
    flash(pico.port, model.model.site, for_site(model), bluetooth=False)
    if not viper:
        with stopped(pico.port) as repl:
            target = Target(False, repl.identity.target.mpy)
            for name, content in library(board_named("pico"), target, "", [model.model]).items():
                if name.endswith("kernels.mpy"):
                    repl.write(f"lib/{name}", content)


def on_board(pico, acc_mg, call):
    """Return what that call of on_board_bench.py does, while the sensor plays `acc_mg`."""
    with stopped(pico.port) as repl:
        pico.chip = make_chip("lsm6dsox", playing(acc_mg))
        repl.execute((TESTS / "pico/on_board_bench.py").read_text())
        return repl.evaluate(call, patience_s=600)


def measure(pico, acc_mg, seconds, profile=False, moving=True):
    """Return the kernels' kind, and percentages: computing, on the bus, and writing to flash."""
    spent = on_board(pico, acc_mg, f"measure({seconds}, {profile}, {moving})")
    assert abs(spent["fed_s"] - seconds) < 2, f"the node fell behind: {spent}"
    if profile:
        for name in sorted(name for name in spent if name.startswith("kernel ")):
            print(f"  {name:24}{100 * spent[name] / spent['all']:6.3f}%", file=sys.stderr)
    wire_us = spent["bytes"] * 9 / 0.4  # Emulated wires take no time; real ones run at 400 kHz.
    parts = spent["work"] - spent["bus"] - spent["flash"], wire_us, spent["flash"]
    return spent["kernels"], [100 * part / spent["all"] for part in parts]


def measure_cases(pico, cases, viper, profile=False):
    """Return each case's percentages. `cases` are in the order of their models."""
    results, installed = [], None
    for name, site, kind, acc_mg in cases:
        if site != installed:
            install(pico, standard_models()[installed := site], viper)
        seconds = SECONDS if viper else PORTABLE_SECONDS
        backend, shares = measure(pico, acc_mg, seconds, profile, kind != "rest")
        assert backend == ("viper" if viper else "portable")
        print(f"{site}, {name}, {backend}: {shares[0]:.3f}%", file=sys.stderr)
        results.append(shares)
    return results


def site_check(pico, site, acc_mg, page):
    """Return its share of the processor, at a check each half hour."""
    install(pico, standard_models()[site])
    ms = on_board(pico, acc_mg, "time_checks(3)")
    percent = 100 * ms / 1_800_000
    header = ["One check", "Share of the processor"]
    put_table(page, "check", header, [[f"{ms:.0f} ms", f"{percent:.3f}%"]])
    return percent


def own_models():
    """Each has a name, its file, and samples of what it is for."""

    def made(data):
        return ModelFile(data, read_model(data))

    shin, lessons = standard_models()["shin"], [generate([(name, 12)]) for name in EXERCISES]
    gait = [("walk", 40), ("stairs_up", 30), ("stairs_down", 30)]
    personal = Tuning(adapt=True).apply(made(train_from(shin, [generate(gait)])))
    yield "Shin, personal and adapting", personal, generate(gait, 1, RATE_HZ).acc_mg
    workout = generate([("walk", 8), ("squat", 5), ("walk", 8)], 1, RATE_HZ).acc_mg
    yield "Squats alone", made(train(lessons[:1], "shin", tasks=["movements"])), workout
    yield "Shin and three exercises", made(train_from(shin, lessons)), workout


def check_estimates(pico, page):
    """Returns the models whose estimates are too far off."""
    rows, off = [], []
    for name, model, acc_mg in own_models():
        cost, heap = cost_of(model.model), peak_bytes(pico, "shin", for_site(model), acc_mg, 12)[0]
        install(pico, model)
        percent = measure(pico, acc_mg, OWN_SECONDS)[1][0]
        print(f"{name}: {heap} bytes, {percent:.3f}%", file=sys.stderr)
        shares = f"{percent:.2f}%", f"{cost.processor_percent:.2f}%"
        rows.append([name, f"{heap:,} bytes", f"{cost.heap_bytes:,} bytes", *shares])
        if (
            abs(cost.heap_bytes / heap - 1) > 0.1
            or abs(cost.processor_percent / percent - 1) > 0.35
        ):
            off.append(f"the estimate for {name!r}")
    put_table(page, "own", ["Model", "Peak heap", "Estimate", "Computing", "Estimate"], rows)
    return off


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--page", type=Path, help="rewrite the tables in this page")
    parser.add_argument("--profile", action="store_true", help="only time each kernel")
    parser.add_argument(
        "--brief", action="store_true", help="only the budgets, on the dearest model"
    )
    options = parser.parse_args()
    if options.brief and options.page:
        parser.error("--brief does not measure all that the page holds")
    cases = sorted(signals(options.data), key=lambda case: SITES.index(case[1]))
    if options.brief:
        cases = [case for case in cases if case[0] not in REAL and case[1] == "thigh"]
    with emulated_pico(make_chip("lsm6dsox")) as pico, tempfile.TemporaryDirectory() as keys:
        os.environ["ONBODY_KEYS"] = keys  # Flashing with Bluetooth stores a key.
        native = measure_cases(pico, cases, True, options.profile)
        if options.profile:
            return
        portable = measure_cases(pico, cases, False)
        checking = site_check(pico, cases[0][1], cases[0][3], options.page)
        add_radio(pico)
        heap, extreme_heap = measure_heaps(pico, options.brief, options.page)
        off = [] if options.brief else check_estimates(pico, options.page)

    def worst(results, wanted):
        pairs = zip(cases, results, strict=True)
        return round(max(shares[0] for case, shares in pairs if case[2] == wanted), 3)

    rows = [
        [site, name, f"{fast[0]:.2f}%", f"{slow[0]:.1f}%", f"{fast[1]:.2f}%", f"{fast[2]:.2f}%"]
        for (name, site, _, _), fast, slow in zip(cases, native, portable, strict=True)
    ]
    header = [
        "Model",
        "Signal",
        "Computing",
        "Computing, portable kernels",
        "I2C bus",
        "Log writes",
    ]
    put_table(options.page, "processor", header, rows)
    figures = {
        "walk_cpu_percent": round(worst(native, "walk") + checking, 3),
        "rest_cpu_percent": worst(native, "rest"),
        "portable_walk_cpu_percent": worst(portable, "walk"),
        "heap_bytes": heap,
        "extreme_heap_bytes": extreme_heap,
        "shoes_cpu_percent": measure_shoes(options.page),
    }
    if heap > BUDGETS["heap_bytes"]:
        print(f"The heap's budget of {BUDGETS['heap_bytes']:,} bytes is missed.", file=sys.stderr)
    print(json.dumps({**figures, "measured_on": "emulated RP2040 at 125 MHz"}))
    limits = BRIEF_LIMITS if options.brief else BUDGETS
    if over := off + [name for name, most in limits.items() if (figures[name] or 0) > most]:
        sys.exit(f"Over budget: {', '.join(over)}")


if __name__ == "__main__":
    main()
