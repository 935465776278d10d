"""Measure the accuracy tables: figures.py DATA DOCS [PART...]. Fails if a target is missed."""

import logging
import sys
from pathlib import Path

import body_figures
import gait_figures

PARTS = {
    "methods": (gait_figures.methods, "accuracy.md"),
    "shin": (gait_figures.shin, "accuracy.md"),
    "thigh": (gait_figures.thigh, "accuracy.md"),
    "transfers": (body_figures.transfers, "posture.md"),
    "waist": (body_figures.waist, "falls.md"),
    "wrist": (body_figures.wrist, "falls.md"),
}

if __name__ == "__main__":
    data, docs = map(Path, sys.argv[1:3])
    if not (data / "hugadb").is_dir():
        sys.exit(f"{data}: the public recordings are not here. Pass DATA=FOLDER to make.")
    logging.getLogger("onbody").setLevel(logging.ERROR)
    missed = []
    for measure, page in (PARTS[name] for name in sys.argv[3:] or PARTS):
        missed += measure(data, docs / page)
    if missed:
        sys.exit(f"Under target: {'; '.join(missed)}.")
