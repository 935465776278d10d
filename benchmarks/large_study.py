"""Measure `study table` on many generated participant-weeks, and fail over a budget."""

import argparse
import csv
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from pages import put_table

from onbody.study.folder import make_study
from onbody.study.register import Register, WearPeriod
from support.study import restamped, thigh_week

NODES, BLOCKS_A_FILE = 50, 66  # A node's files hold about 31 kB.


def fill(folder, week, count):
    """Make a study as `issue` and `collect` would leave it."""
    study = make_study(folder, register := Register())
    study.logs.mkdir()
    for i in range(count):
        boot, number = divmod(i, NODES)
        boot, node = boot + 1, f"{number:012x}"
        blocks = restamped(week, number, boot)
        for part, at in enumerate(range(0, len(blocks), BLOCKS_A_FILE), 1):
            path = study.logs / f"{node}-{boot:06d}-{part:04d}-000000.oblog"
            path.write_bytes(b"".join(blocks[at : at + BLOCKS_A_FILE]))
        who = f"p{i}", "baseline"
        span = (boot, 0), (boot, len(blocks) - 1)
        register.wears.append(WearPeriod(register.new_entry(), *who, "thigh_left", node, *span))
    study.save(register)


def resident_mb(pid):
    """Return the memory of a process and all that it started, by Linux's /proc."""
    try:
        own = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * resource.getpagesize() / 1e6
        tasks = Path(f"/proc/{pid}/task").glob("*/children")
        return own + sum(resident_mb(each) for task in tasks for each in task.read_text().split())
    except OSError:  # It has just ended.
        return 0


def measure(folder, *arguments):
    """Run a command, and return its seconds, its seconds of processor, and its peak megabytes."""
    began, used, peak_mb = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN), 0
    with (folder / "out.csv").open("w") as out:
        command = [sys.executable, "-m", "onbody", "study", *map(str, arguments)]
        process = subprocess.Popen(command, cwd=folder, stdout=out)
        while process.poll() is None:
            peak_mb = max(peak_mb, resident_mb(process.pid))
            time.sleep(0.1)
    assert process.returncode == 0
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.perf_counter() - began, sum(after[:2]) - sum(used[:2]), peak_mb


def steps_in(folder):
    with (folder / "out.csv").open() as file:
        return sum(int(row["steps"]) for row in csv.DictReader(file))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weeks", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--page", type=Path, help="rewrite the table in this page")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        week = thigh_week(folder / "week")
        fill(folder / "study", week, options.weeks)
        table = "table", "study", "--csv", "--jobs", options.jobs
        first, steps = measure(folder, *table), steps_in(folder)
        (folder / "more.oblog").write_bytes(b"".join(restamped(week, NODES, 1)))
        added = measure(folder, "add", "study", "more.oblog", "--participant", "x", "--visit", "v")
        again, more_steps = measure(folder, *table), steps_in(folder)
    found = {
        f"`table`, {options.weeks:,} weeks": first,
        "`add`, one more week": added,
        "`table` again": again,
    }
    rows = [[k, f"{s:.1f} s", f"{cpu:.1f} s", f"{mb:.0f} MB"] for k, (s, cpu, mb) in found.items()]
    put_table(options.page, "study", ["Command", "Time", "Processor time", "Peak memory"], rows)
    budgets = {
        "10 minutes for 1,000 weeks": first[0] < max(1.2 * options.weeks / options.jobs, 20),
        "500 MB": 0 < max(first[2], again[2]) < 500,
        "10 s for one more": again[0] < 10,
        "every week's steps": steps
        == options.weeks * (more_steps - steps)
        > options.weeks * 130_000,
    }
    if missed := [name for name, met in budgets.items() if not met]:
        sys.exit(f"missed: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
