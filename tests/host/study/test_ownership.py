"""Each log block has one owner, who can be corrected or removed. A stride an hour is 24 steps."""

import pytest

import onbody
from onbody.study.log_store import raw_blocks
from support.host import WALK, rows
from support.study import walking_log


def positions(study):
    logs = (data for name, data in study.contents().items() if name.endswith(".oblog"))
    return {(int(node, 16), *at) for data in logs for node, at, _ in raw_blocks(data)}


@pytest.mark.parametrize("order", [1, -1])
def test_a_reused_nodes_last_blocks_never_go_to_its_next_wearer(study, order):
    first, second = walking_log([10, 20]), walking_log([30], boot=2, day=5)
    folders = [("p01", [first[:35]]), ("p02", [first[35:], second])]
    said = [study.add_log(who, "v1", *parts).stderr for who, parts in folders[::order]]
    assert "boot 1 of node 000000000001 is left out" in said[::order][1]
    assert study.steps() == {("p01", "v1"): [240, 80], ("p02", "v1"): [720]}


@pytest.mark.parametrize("order", [1, -1])
def test_a_log_that_comes_in_overlapping_parts_counts_once(study, order):
    log = walking_log([10, 20])
    for part in [log[:36], log[30:], log][::order]:
        study.add_log("p01", "v1", part)
    assert study.steps() == {("p01", "v1"): [240, 480]}


def test_a_log_cannot_be_given_to_a_second_participant(study):
    study.add_log("p01", "v1", walking_log([10]))
    before = study.contents()
    said = study.add_log("p02", "v1", walking_log([10]), code=1).stderr
    assert "entry 1 already, for p01 at v1" in said and study.contents() == before


def test_a_correction_moves_the_days_and_rewrites_no_log(study):
    study.add_log("p01", "v1", walking_log([10]))
    study.add_log("p02", "v1", walking_log([20], node=2))
    study("report")
    logs = {name: data for name, data in study.contents().items() if name.startswith("logs/")}
    study("correct", "--entry", 1, "--participant", "p02", "--visit", "v0", "--site", "thigh_right")
    assert not list(study.folder.glob("report/*"))
    assert study.steps() == {("p02", "v0"): [240], ("p02", "v1"): [480]}
    assert [row["site"] for row in study.table()] == ["thigh_right", "thigh_left"]
    assert logs.items() <= study.contents().items()


def test_a_node_passed_on_with_no_computer_is_split_at_that_time(study):
    study.add_log("p01", "v1", walking_log([10, 20, 30]))
    study("correct", "--entry", 1, "--since", "2026-03-03 12:00", "--participant", "p02")
    assert study.steps() == {("p01", "v1"): [240, 160], ("p02", "v1"): [320, 720]}
    recorded = [float(row["recorded_min"]) for row in study.table()]
    assert recorded == pytest.approx([1440, 720, 720, 1440], abs=31)
    kept = [row for row in study.table() if row["participant"] == "p02"]
    study("remove", "--participant", "p01", "--yes")
    assert positions(study) == {
        (1, 1, sequence) for sequence in (0, *range(37, 73))
    }  # 0 has the clock.
    left = onbody.read_events(study.folder / "logs")
    assert min(event.start_s for event in left if event.kind != "gap") > 36 * 3600
    assert study.table() == kept


def test_a_wear_can_be_ended_earlier_and_restored(study):
    study.add_log("p01", "v1", walking_log([10, 50]))
    study("correct", "--entry", 1, "--until", "2026-03-03T01:00+01:00")
    assert study.steps() == {("p01", "v1"): [240]} and not study("table").stderr
    study("correct", "--entry", 1, "--until", "end")
    assert study.steps() == {("p01", "v1"): [240, 1200]}


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["--entry", 9, "--visit", "v2"], 1, "no entry 9"),
        (["--entry", 1], 2, "Give what is right"),
        (["--entry", 1, "--site", "wrist"], 1, "Only its side"),
        (["--entry", 1, "--until", "03/04/2026 10:00"], 2, "as 2026-03-09T14:30"),
        (["--entry", 1, "--until", "2026-03-02"], 2, "a date and a time"),
        (["--entry", 1, "--until", "2025-03-02T10:00"], 1, "runs from 2026-03-02 00:00 to"),
        (["--entry", 1, "--until", "2027-03-02T10:00"], 1, "runs from 2026-03-02 00:00 to"),
        (["--entry", 1, "--since", "2026-03-02T10:00"], 2, "--since needs"),
        (["--entry", 1, "--since", "2026-03-04T10:00", "--visit", "v2"], 1, "ran undated"),
    ],
)
def test_a_correction_that_cannot_be_right_changes_nothing(study, arguments, code, words):
    boots = walking_log([1]), walking_log([1], boot=2, dated=False), walking_log([1], boot=3, day=4)
    study.add_log("p01", "v1", *boots)
    before = study.contents()["study.json"]
    assert words in study("correct", *arguments, code=code).stderr
    assert study.contents()["study.json"] == before


def test_removing_a_participant_leaves_nothing_of_them_and_all_of_the_others(study):
    study.add_log("withdrew", "v1", walking_log([10]))
    study.add_log("p02", "v1", walking_log([20], boot=2, day=3))
    study.add("withdrew", "v2", WALK)
    plan = "--exercise", "squat", "--repetitions", 5
    study("prescribe", "--participant", "withdrew", "--visit", "v1", *plan)
    study("report")
    assert "nothing was removed" in study("remove", "--participant", "withdrew", code=1).stderr
    assert "Is it 'withdrew'?" in study("remove", "--participant", "withdraw", "-y", code=1).stderr
    study("remove", "--participant", "withdrew", "--yes")
    left = study.contents()
    assert not [name for name, data in left.items() if b"withdrew" in name.encode() + data]
    assert {at[:2] for at in positions(study)} == {(1, 2)}
    assert [name.split("/")[0] for name in sorted(left) if "/" in name] == ["cache", "logs"]
    assert study.steps() == {("p02", "v1"): [480]}
    assert [row["entry"] for row in rows(study.add("p03", "v1", WALK, "--csv"))] == ["4"]


def test_a_log_that_is_lost_from_the_folder_is_noticed(study):
    log = walking_log([10, 20])
    study.add_log("p01", "v1", log[:25], log[25:])
    study.table()
    next(
        path for path in study.folder.glob("logs/*") if path.read_bytes().endswith(log[-1])
    ).unlink()
    assert "p01 at v1: the end of node 000000000001's log is not in" in study("table").stderr
