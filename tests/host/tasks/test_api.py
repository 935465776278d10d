"""The functions in `onbody.__all__`, on paths, `Recording`s and DataFrames."""

import ast
import inspect
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import onbody
from onbody.analysis.gait.io import folder_tables
from onbody.atomic import write_atomically
from onbody.cli.main import onbody as commands
from onbody.nodes.virtual.board import virtual_board
from onbody.nodes.virtual.runtime import desktop_runtime
from onbody.simulation.clinic import replay_of
from onbody.simulation.leg import generate
from onbody.simulation.shoes import generate_walk
from support.clinic import write
from support.host import FALL, FIXTURES, WALK, event_values, of_kind, wait_for
from support.shoes import worn

STAMPS = FIXTURES / "recording-v1-agility.csv"


def frame_of(path):
    """The file as pandas reads it, with its first lines as `attrs`."""
    frame = pd.read_csv(path, comment="#")
    frame.attrs = dict(re.findall(r"(?m)^# (\w+): (.*)$", path.read_text()))
    return frame


KINDS = pytest.mark.parametrize("given", [str, onbody.read_recording, frame_of])


def without_source(rows):
    return [{name: value for name, value in row.items() if name != "source"} for row in rows]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    write(folder / "tug.csv", replay_of("tug", "thigh_right"))
    shoes = worn(generate_walk([("walk", 6)]))
    labels = [[""] * len(foot.times_s) for foot in (shoes.left, shoes.right)]
    for path, table in folder_tables(folder, shoes, {}, labels).items():
        write_atomically(path, table.encode())
    return folder


@KINDS
@pytest.mark.parametrize(
    ("function", "command", "files"),
    [
        (onbody.daily, ["export", "--daily"], [WALK]),
        (onbody.locate, ["locate"], [WALK]),
        (onbody.agility, ["agility"], [STAMPS]),
        (onbody.tug, ["tug"], ["tug.csv"]),
        (onbody.gait, ["gait"], ["foot_left.csv", "foot_right.csv"]),
    ],
    ids=["daily", "locate", "agility", "tug", "gait"],
)
def test_a_function_gives_its_commands_table(cli, folder, given, function, command, files):
    paths = [folder / file for file in files]
    printed = without_source(json.loads(cli(*command, *paths, "--json").stdout))
    assert without_source(function(*map(given, paths))) == printed and printed


@KINDS
def test_run_takes_the_commands_options(given):
    usual, published = onbody.run(given(FALL)), onbody.run(given(FALL), fall_rule="published")
    assert event_values(usual) == event_values(onbody.run(FALL))
    assert of_kind(usual, "fall")[0].end_s != of_kind(published, "fall")[0].end_s
    assert not of_kind(onbody.run(given(FALL), fall_rule="off"), "fall")


@pytest.mark.parametrize(
    "name", "train evaluate report gait tug agility locate run flash download".split()
)
def test_each_option_of_a_command_is_a_keyword(name):
    flags = {flag for each in commands.commands[name].params for flag in each.opts}
    wanted = {flag[2:].replace("-", "_") for flag in flags - {"--csv", "--json"} if "--" in flag}
    keywords = set(inspect.signature(getattr(onbody, name)).parameters)
    assert {{"rate": "rate_hz", "from": "from_"}.get(each, each) for each in wanted} <= keywords


def test_a_model_is_trained_scored_and_run_in_memory(tmp_path):
    people = [replace(generate(seed=seed), subject=f"p{seed}") for seed in (1, 2)]
    trained = onbody.train(people, tmp_path / "own.obm", method="correlation", copies=5)
    assert "a shin model of walk" in trained.summary and trained.picture.is_file()
    assert len(of_kind(onbody.run(generate(seed=3), model=trained), "stride")) > 50
    for choice in ({"model": trained}, {"method": "correlation", "folds": 2}):
        scores = onbody.evaluate(people, **choice).to_pandas().set_index("class")
        assert scores.f1["walk"] > 0.9


@KINDS
def test_report_writes_a_page(tmp_path, given):
    page = onbody.report(given(FALL), tmp_path)
    assert page == tmp_path / "report.html" and "Falls" in page.read_text("utf-8")


def test_a_node_is_flashed_and_downloaded(tmp_path):
    with virtual_board(onbody.read_recording(WALK), 0, desktop_runtime()) as port:
        node = onbody.flash(port, site="shin_left")
        wait_for(port, lambda status: status["finished"])
        [row] = onbody.download(tmp_path, port=port)
    assert (node.port, node.board, node.site) == (port, "virtual", "shin_left")
    assert row["node"] == node.node and row["new_bytes"] > 0
    assert onbody.daily(tmp_path)["steps"] == onbody.daily(WALK)["steps"]


def test_a_recording_keeps_its_gyroscope_and_times(folder):
    recording, frame = (
        onbody.read_recording(folder / "foot_left.csv"),
        frame_of(folder / "foot_left.csv"),
    )
    assert np.array_equal(recording.gyr_dps, frame.filter(like="gyr_"))
    assert np.array_equal(recording.times_s, frame.time_s)
    assert onbody.read_recording(WALK).gyr_dps is None


@pytest.mark.parametrize("timed", [True, False])
def test_missing_angular_rates_cost_no_acceleration(folder, save, timed):
    frame = frame_of(folder / "foot_left.csv")
    frame.loc[100:139, "gyr_y_dps"] = np.nan
    path = save(
        "# rate_hz: 104\n" + (frame if timed else frame.drop(columns="time_s")).to_csv(index=False)
    )
    recording = onbody.read_recording(path)
    assert np.array_equal(recording.acc_mg, frame.filter(like="acc_")) and not recording.gaps
    assert np.array_equal(recording.gyr_dps[:, 1], frame.gyr_y_dps, equal_nan=True)
    right = folder / "foot_right.csv"
    assert onbody.gait(recording, right) == onbody.gait(path, right)


def test_a_gyroscope_that_cannot_be_read_is_left_out_with_a_warning(save, caplog):
    path = save("acc_x_g,acc_y_g,acc_z_g,gyr_x,gyr_y,gyr_z\n" + "0,0,1,1,2,3\n" * 99)
    recording = onbody.read_recording(path, rate_hz=50)
    assert len(recording.acc_mg) == 99 and recording.gyr_dps is None
    assert "`unit='deg/s'`" in caplog.text and "left out" in caplog.text


def test_a_dataframe_may_have_its_times_as_its_index():
    frame, wanted = frame_of(WALK), onbody.read_recording(WALK)
    frame.attrs = {}
    steps = pd.to_timedelta(np.arange(len(frame)) / wanted.rate_hz, "s")
    began = pd.Timestamp("2025-03-01 09:00", tz="Europe/Oslo")
    for index, start in ((steps, None), (began + steps, began)):
        recording = onbody.read_recording(frame.set_axis(index))
        assert (recording.rate_hz, recording.began) == (wanted.rate_hz, start)
        assert np.array_equal(recording.acc_mg, wanted.acc_mg)


def test_a_table_converts_to_pandas():
    table = onbody.Table(["label", "steps", "speed"], [["a", np.int64(3), np.nan], ["b", 4, None]])
    assert table[0] == {"label": "a", "steps": 3, "speed": None} and table["steps"] == [3, 4]
    assert table.to_pandas().steps.sum() == pd.DataFrame(table).steps.sum() == 7
    assert table.to_pandas().speed.dtype == float
    assert list(onbody.Table(table.columns, []).to_pandas()) == table.columns


def test_one_bad_file_leaves_the_others_results_on_the_error(tmp_path):
    with pytest.raises(onbody.OnbodyError, match="absent.csv: No such file") as caught:
        onbody.agility([tmp_path / "absent.csv", STAMPS])
    assert caught.value.result == onbody.agility(STAMPS)


BARE = pd.DataFrame({"acc_x_g": [0] * 99, "acc_y_g": 0, "acc_z_g": 1})
STILL = onbody.Recording(acc_mg=np.tile([0, 0, 1000], (99, 1)), rate_hz=50)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: onbody.run(BARE), "DataFrame: the sample rate is unknown. Give it with `rate_hz`"),
        (lambda: onbody.run(BARE, rate_hz=50), "Pass `site`"),
        (lambda: onbody.run(WALK, site="nose"), "`site`: 'nose' is not a site"),
        (lambda: onbody.run(WALK, unit="furlong"), "`unit`: "),
        (lambda: onbody.run(WALK, sensitivity="high"), "`sensitivity`: this shin model"),
        (lambda: onbody.run(FALL, fall_rule="best"), "`fall_rule`: 'best' is not one of"),
        (lambda: onbody.run(STILL, site="shin", rate_hz=25), "it has been read already"),
        (lambda: onbody.run(replace(STILL, acc_mg=STILL.acc_mg / 1000)), "Give it in mg"),
        (lambda: onbody.run(STILL.acc_mg), "not a ndarray"),
        (lambda: onbody.tug([]), "at least one"),
        (
            lambda: onbody.tug(replace(STILL, gyr_dps=np.ones((5, 3)))),
            "gyr_dps must have x, y and z",
        ),
        (lambda: onbody.report(replace(STILL, site="shin")), "needs an `output`"),
        (
            lambda: onbody.train(WALK, "x.obm", copies=3),
            "`copies` goes with `method='correlation'`",
        ),
        (lambda: onbody.train(WALK, "x.obm", from_="chest"), "`from_='chest'`: this model is for"),
        (lambda: onbody.evaluate(WALK, by_lab=True), "`by_lab` needs two labs"),
        (lambda: onbody.evaluate(WALK, folds=1), "`folds`: give a number"),
        (lambda: onbody.locate(WALK, sites=["shin"]), "`sites` goes with `together`"),
        (lambda: onbody.flash(site="feet", adapt=True), "`site='feet'` has no model"),
    ],
)
def test_an_error_names_keywords(tmp_path, monkeypatch, call, words):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(onbody.OnbodyError) as caught:
        call()
    assert words in str(caught.value) and "--" not in str(caught.value)


def test_no_message_below_the_command_line_spells_a_flag():
    """A whole command in backticks may, as it is for a terminal."""
    flags = {f for c in commands.commands.values() for p in c.params for f in p.opts if "--" in f}
    root, found = Path(onbody.__file__).parent, []
    for path in set(root.rglob("*.py")) - {root / "errors.py", *root.glob("cli/*.py")}:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Raise | ast.Return | ast.Assign | ast.Call):
                text = re.sub(r"`onbody [^`]*`", "", ast.unparse(node))
                found += [(path.name, f) for f in re.findall(r"--[a-z-]+", text) if f in flags]
    assert not found
