"""Measure the tables of docs/validation.md, and fail if a target is missed."""

import argparse
import logging
import sys
from functools import partial
from pathlib import Path

import accuracy_limits
import body_figures
import clinic_figures
import day_figures
import fall_figures
import gait_figures
import held_out
import lab_figures
import personal_figures
import several_figures
import shoe_figures
import speed_figures
from lab_targets import TABLES

PARTS = {
    **{name: partial(lab_figures.table, name) for name in TABLES},
    "days": day_figures.days,
    "speed": speed_figures.speed,
    "run_times": lab_figures.run_times,
    "limits": accuracy_limits.write_limits,
    "methods": gait_figures.methods,
    "mounting": gait_figures.mounting,
    "personal": personal_figures.personal,
    "movements": personal_figures.movements,
    "transfers": body_figures.transfers,
    "falls": fall_figures.by_lab,
    "false_alarms": fall_figures.false_alarms,
    "fall_conditions": fall_figures.conditions,
    "ranging": shoe_figures.ranging,
    "shoes": shoe_figures.shoes,
    "balance": shoe_figures.balance,
    "tug": clinic_figures.tug,
    "agility": clinic_figures.agility,
    "locate": several_figures.locate,
    "activity": several_figures.activity,
    "arm": several_figures.arm,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of public recordings")
    parser.add_argument("docs", type=Path, help="the folder that holds validation.md")
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(PARTS)}")
    parser.add_argument(
        "--shipped",
        action="store_true",
        help="score the shipped models in place of held-out ones, and rewrite nothing",
    )
    options = parser.parse_intermixed_args()
    if unknown := [name for name in options.parts if name not in PARTS]:
        parser.error(f"{unknown[0]} is not one of: {', '.join(PARTS)}")
    if not (options.data / "hugadb").is_dir():
        sys.exit(f"{options.data}: the public recordings are not here. Pass DATA=FOLDER to make.")
    logging.getLogger("onbody").setLevel(logging.ERROR)
    held_out.options.shipped = options.shipped
    if options.shipped:
        print("The shipped models stand in below, so no figure is truly by lab or by subject.")
    page = None if options.shipped else options.docs / "validation.md"
    parts = options.parts or PARTS
    lab_figures.train_for(options.data, parts)
    if missed := [target for name in parts for target in PARTS[name](options.data, page)]:
        sys.exit("\n  ".join(["Under target:", *missed]))


if __name__ == "__main__":
    main()
