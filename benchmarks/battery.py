"""Measure a thigh node's time in each power state on the emulated Pico, and estimate battery life.

The installed firmware runs unplugged. The emulator counts the time that the processor is not
asleep; to that are added the bytes on the bus, each erase and write of flash, and each waking,
which take no emulated time. The day is 12% walking, and otherwise rest.
"""

import argparse
import json
import sys
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

from currents import AA, LIPO, VALUES
from pages import put_table

from onbody.models.standard import standard_models
from onbody.nodes.install import flash as installer
from onbody.nodes.install.repl import stopped
from onbody.nodes.install.roles import for_site
from onbody.nodes.life import LIFE
from onbody.simulation.thigh import generate_thigh
from support.chips import make_chip, playing
from support.host import wait_for
from support.pico import emulated_pico, run_unattended

MOVING_SHARE = 0.12
SETTLE_S, MEASURE_S = 30, 90  # Two drafts of the log fall in that.
PORTABLE_S = 20
BUS_HZ, NRF_BUS_HZ = 1_000_000, 400_000
BITS_PER_BYTE = 9
NRF_SLOWER = 125 / 64
TARGETS = {"awake_walk_percent": 2.5, "awake_rest_percent": 0.8, "pico_ma": 3.0, "xiao_ma": 0.7}
V = {name: value.amount for name, value in VALUES.items()}


def shares_of_time(pico, activity, seconds):
    """Return the share of the time that each thing keeps an unplugged node awake."""
    plan = [("walk", 12), ("stand", 2), "stand_to_sit"] * (activity == "sit")
    wear = generate_thigh([*plan, (activity, SETTLE_S + seconds + 10)], 0, 104)
    with stopped(pico.port) as repl:
        pico.chip = make_chip("lsm6dsox", playing(wear.acc_mg))
        run_unattended(repl, "import machine; machine.reset()")
    began_s = pico.now_s - wait_for(pico.port, lambda _: True)["time_cs"] / 100
    pico.usb_power = False
    marks = []
    for until_s in (SETTLE_S, SETTLE_S + seconds):
        pico.run_until(began_s + until_s)
        marks.append(pico.totals.copy())
    pico.usb_power = True
    used = {name: marks[1][name] - marks[0][name] for name in marks[0]}
    flash_ms = (
        used["erases"] * V["Erasing a sector, ms"] + used["pages"] * V["Programming a page, ms"]
    )
    seconds_of = {
        "computing": used["time_s"] - used["halted_s"],
        "idle": used["halted_s"] - used["asleep_s"],
        "bus": used["bus_bytes"] * BITS_PER_BYTE / BUS_HZ,
        "flash": flash_ms / 1000,
        "waking": used["wakes"] * V["Restarting the clocks, ms"] / 1000,
    }
    return {name: each / used["time_s"] for name, each in seconds_of.items()}


def measure(viper):
    """Return the shares while walking and at rest, with viper's kernels or the portable ones."""
    real = installer.node_files

    def files(board, target, role, settings):
        return real(board, replace(target, viper=viper), role, settings)

    with emulated_pico(make_chip("lsm6dsox")) as pico, patch.object(installer, "node_files", files):
        installer.flash(pico.port, "thigh", for_site(standard_models()["thigh"]))
        return [
            shares_of_time(pico, each, MEASURE_S if viper else PORTABLE_S)
            for each in ("walk", "sit")
        ]


def over_a_day(walking, resting):
    return MOVING_SHARE * walking + (1 - MOVING_SHARE) * resting


def currents_ma(pico_awake, nrf_awake):
    """Return each set-up's cell and mean current."""
    sensor = V["Sensor at 104 Hz, mA"]
    breakout = sensor + V["A breakout's regulator and power LED, mA"]

    def rp2(chip):
        awake, asleep = V[f"{chip} awake or idle, mA"], V[f"{chip} in `lightsleep`, mA"]
        return pico_awake * awake + (1 - pico_awake) * asleep + breakout

    xiao = nrf_awake * (V["nRF52840 awake, mA"] + V["CircuitPython's watchdog timer, mA"])
    xiao += V["nRF52840 asleep, with flash and advertising, mA"] + sensor
    return {
        "Pico, or Pico W with `--no-bluetooth`": (AA, rp2("RP2040")),
        "Pico 2, or Pico 2 W with `--no-bluetooth`": (AA, rp2("RP2350")),
        "Pico W or Pico 2 W with Bluetooth": (AA, V["Pico W with Bluetooth on, mA"] + breakout),
        "Nano RP2040 Connect": (("2,500 mAh at 5 V", 2500), V["Nano RP2040 Connect, mA"]),
        "M5StickC Plus2": (("Its own 200 mAh", 200), V["M5StickC Plus2, mA"]),
        "XIAO nRF52840 Sense": (LIPO, xiao),
        "Feather Sense": (LIPO, xiao + V["Feather Sense's other parts, mA"]),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--page", type=Path, help="rewrite the tables in this page")
    page = parser.parse_args().page
    fast, portable = measure(True), measure(False)
    awake = [sum(shares.values()) for shares in fast]
    rows = [
        [name, *(f"{share:.2%}" for share in (*shares.values(), total))]
        for name, shares, total in zip(("Walking", "At rest"), fast, awake, strict=True)
    ]
    put_table(page, "awake", ["", *(name.capitalize() for name in fast[0]), "Awake"], rows)
    nrf = [each["computing"] * NRF_SLOWER + each["bus"] * BUS_HZ / NRF_BUS_HZ for each in portable]
    currents = currents_ma(over_a_day(*awake), over_a_day(*nrf))
    rows = [
        [name, cell, f"{ma:.1f} mA", f"{mah / ma / 24:.{int(mah / ma < 120)}f}"]
        for name, ((cell, mah), ma) in currents.items()
    ]
    put_table(page, "life", ["Board", "Cell", "Estimated current", "Estimated days"], rows)
    rows = [[name, f"{value.amount:g}", value.source] for name, value in VALUES.items()]
    put_table(page, "currents", ["Quantity", "Value", "Source"], rows)
    pico_ma, xiao_ma = (list(currents.values())[i][1] for i in (0, 5))
    figures = dict(zip(TARGETS, (100 * awake[0], 100 * awake[1], pico_ma, xiao_ma), strict=True))
    missed = [name for name in TARGETS if figures[name] > TARGETS[name]]
    for (name, (said, _)), ((_, mah), ma) in zip(LIFE.items(), currents.values(), strict=True):
        missed += [f"what `flash` says of {name}"] * (abs(said * 24 * ma / mah - 1) > 0.15)
    if missed:
        print("Over target:", ", ".join(missed), file=sys.stderr, flush=True)
    rounded = {name: round(value, 2) for name, value in figures.items()}
    print(json.dumps(rounded | {"measured_on": "an emulated Pico; the currents are estimates"}))
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
