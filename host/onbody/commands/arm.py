"""Commands for radio fingerprints: in a room, and on an arm."""

import logging
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

import click

from onbody.arm.postures import FOREARM_M, HOLD_S, POSTURES, UPPER_ARM_M
from onbody.commands import options
from onbody.errors import OnbodyError
from onbody.tables import Cell, print_table

if TYPE_CHECKING:
    from onbody.capture.guide import Guide
    from onbody.nodes.link import Link

_LENGTH = options.Number(0.05, 1)
_log = logging.getLogger("onbody")


@click.command()
@click.argument("known", type=options.PATH, metavar="MAP")
@click.argument("readings", type=options.PATH)
@click.option("--method", type=click.Choice(["nearest", "probable"]), default="nearest")
@click.option("--anchors", metavar="NAME,...", help="Use just these: a for the column rss_a_dbm.")
@click.option("-k", "k", type=click.IntRange(1), help="How many fingerprints to average.")
@click.option("--power", type=options.Number(0, 16), help="Weigh by 1 / (distance^this + 0.0001).")
@click.option("--distance", type=click.Choice(["euclidean", "manhattan"]))
@options.as_csv
def fingerprint(
    known: Path,
    readings: Path,
    method: str,
    anchors: str | None,
    k: int | None,
    power: float | None,
    distance: str | None,
    as_csv: bool,
) -> None:
    """Find where each of READINGS was taken, from a MAP of signal strengths at known places.

    Settings that are not given are searched for on the map alone.
    """
    import numpy as np

    from onbody.arm.fingerprints import Fingerprints, error_m
    from onbody.arm.survey import read_survey
    from onbody.recordings.text import plain_name

    if method == "probable" and (power is not None or distance):
        raise click.UsageError("--power and --distance go with --method nearest.")
    survey, asked = read_survey(known), read_survey(readings)
    placed = np.flatnonzero(~np.isnan(survey.places_m).any(axis=1))
    if lacking := len(survey.dbm) - len(placed):
        _log.warning("%s: %d rows have no place, and were left out", known, lacking)
    survey = survey.where(placed)
    if not survey.places_m.size or len(np.unique(survey.places_m, axis=0)) < 2:
        raise OnbodyError(f"{known}: a map needs two places or more, in columns x_m and y_m.")
    dbm = asked.heard_by(survey)
    shared = np.array(~np.isnan(dbm).all(axis=0) & ~np.isnan(survey.dbm).all(axis=0))
    usable = {name: i for i, name in enumerate(survey.anchors) if shared[i]}
    named = list(dict.fromkeys(map(plain_name, anchors.split(",")))) if anchors else list(usable)
    if not named or set(named) - usable.keys():
        raise OnbodyError(
            f"{readings}: the anchors that it and {known} both heard are "
            f"{', '.join(usable) or 'none'}."
        )
    if unused := [] if anchors else sorted({*survey.anchors, *asked.anchors} - usable.keys()):
        _log.warning("%s: left out, as not heard in both files: %s", readings, ", ".join(unused))
    prints = Fingerprints(survey.places_m, survey.dbm)
    setting = prints.search(method, [usable[n] for n in named], bool(anchors), k, power, distance)
    _log.info("%s: %s", known, setting.words(survey.anchors))
    table = found_m = prints.locate(dbm, setting)
    columns = ["source", "row", *(f"{axis}_m" for axis in "xyz"[: found_m.shape[1]])]
    if asked.places_m.shape == found_m.shape:
        errors_m = error_m(found_m, asked.places_m)
        table, columns = np.c_[found_m, errors_m], [*columns, "error_m"]
        if not np.isnan(errors_m).all():
            _log.info("%s: the mean error is %.2f m", readings, np.nanmean(errors_m))
    rows: list[list[Cell]] = [[str(readings), i, *row] for i, row in enumerate(table.tolist(), 1)]
    print_table(columns, rows, as_csv, 4 if as_csv else 2)


@click.command()
@click.argument("postures", type=options.PATH)
@click.argument("moves", type=options.PATH)
@click.option("--upper-arm-m", type=_LENGTH, default=UPPER_ARM_M, help="Shoulder to elbow.")
@click.option("--forearm-m", type=_LENGTH, default=FOREARM_M, help="Elbow to wrist.")
@click.option(
    "--method",
    type=click.Choice(["interpolated", "nearest", "probable"]),
    default="interpolated",
    help="Where headings come from. The last two are the published methods.",
)
@click.option("--radio-only", is_flag=True, help="Leave the pitch out, for comparison.")
@click.option("--plot", type=options.PATH, metavar="FILE", help="Also draw it, in .svg or .png.")
@options.as_csv
def arm(
    postures: Path,
    moves: Path,
    upper_arm_m: float,
    forearm_m: float,
    method: str,
    radio_only: bool,
    plot: Path | None,
    as_csv: bool,
) -> None:
    """Print where the elbow and wrist were in MOVES, having learned from the five POSTURES.

    `onbody record` makes both files from anchors. x is forward of the shoulder, y outward, z up.
    """
    from dataclasses import replace

    import numpy as np

    from onbody.arm.plot import draw_poses
    from onbody.arm.pose import poses_of
    from onbody.arm.survey import read_survey
    from onbody.pictures import check_picture

    if plot:
        check_picture(plot)
    poses = poses_of(read_survey(postures), read_survey(moves), (upper_arm_m, forearm_m), method)
    if radio_only:
        poses = replace(poses, joints_m=poses.radio_m)
    if plot:
        draw_poses(plot, poses, moves.name)
    joints = [f"{joint}_{axis}_m" for joint in ("elbow", "wrist") for axis in "xyz"]
    table = np.c_[poses.times_s, poses.joints_m.reshape(-1, 6), poses.pitches_deg]
    rows: list[list[Cell]] = table.tolist()
    columns = ["time_s", *joints, "upper_arm_pitch_deg", "forearm_pitch_deg"]
    print_table(columns, rows, as_csv, [1, *[3] * 6, 1, 1])


def record_arm(
    links: list["Link"],
    guide: "Guide | None",
    ready_s: float,
    manual: bool,
    output: Path,
    subject: str | None,
) -> None:
    """With no guide, the five postures. However it ends, what has come is written."""
    from dataclasses import replace

    from onbody.arm.capture import Hearing
    from onbody.arm.survey import write_survey
    from onbody.capture.guide import Guide, Step
    from onbody.capture.take import follow
    from onbody.capture.terminal import stop_request

    def worded(step: Step) -> Step:
        words = POSTURES[step.label].order if step.label in POSTURES else "move the arm"
        return replace(step, words=words, held=True)

    steps = guide.steps if guide else [Step(name, HOLD_S) for name in POSTURES]
    guide = Guide(list(map(worded, steps)), ready_s, manual)
    hearing, failure = Hearing(links), None
    hearing.wait_for_targets()
    with stop_request() as stop:
        try:
            follow(hearing, guide, stop)
        except (OnbodyError, OSError) as error:
            failure = error
        survey = hearing.survey(guide)
        if not len(survey.dbm):
            raise failure or OnbodyError(f"{output}: nothing was heard, so no file was written.")
        write_survey(output, survey, {"subject": subject or ""})
    seconds = survey.times_s[-1, 0]
    if failure:
        raise OnbodyError(f"{failure}\n{output} holds the first {seconds:.0f} s.")
    for link, dbm in zip(links, survey.dbm.T.tolist(), strict=True):
        if all(each != each for each in dbm):
            _log.warning("%s: this anchor heard nothing. Move it nearer.", link.port)
    click.echo(f"{output}: {seconds:.0f} s from {len(links)} anchors")
    if set(POSTURES) <= set(survey.labels):
        name = shlex.quote(str(output))
        click.echo(f"Next: record move:60 -o moves.csv, then onbody arm {name} moves.csv", err=True)


def demonstrate(output: Path) -> None:
    from onbody.arm.fingerprints import error_m
    from onbody.arm.plot import draw_poses
    from onbody.arm.pose import poses_of
    from onbody.arm.simulated import simulate
    from onbody.arm.survey import read_survey, write_survey
    from onbody.files import check_output
    from onbody.pictures import check_picture

    made, plot = simulate(), output / "simulated-arm.svg"
    files = output / "simulated-postures.csv", output / "simulated-moves.csv"
    check_picture(plot)
    for path, survey in zip(files, (made.postures, made.moves), strict=True):
        check_output(path, b"# subject: simulated", "the demo's")
        write_survey(path, survey, {"subject": "simulated"})
    taught, moves = map(read_survey, files)
    poses = poses_of(taught, moves, (UPPER_ARM_M, FOREARM_M), "interpolated")
    draw_poses(plot, poses, "A simulated arm, not a real person's")
    both, alone = (100 * error_m(m, made.joints_m).mean() for m in (poses.joints_m, poses.radio_m))
    click.echo(f"Simulated: {both:.0f} cm off with pitch, and {alone:.0f} cm without", err=True)
    click.echo(plot)
