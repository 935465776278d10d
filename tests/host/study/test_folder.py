"""A study survives copies, edits and two commands at once, and files what users bring."""

import json
import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from onbody.cli.study import study as commands
from onbody.study import results
from onbody.tasks import study as tasks
from support.host import FALL, FIXTURES, WALK, rows
from support.study import walking_log

AGILITY = FIXTURES / "recording-v1-agility.csv"


@pytest.fixture
def measured(monkeypatch):
    """The participants whose data are measured, and not taken from the cache."""
    calls, real = [], results.measure
    monkeypatch.setattr(results, "measure", lambda *a: calls.append(a[1].participant) or real(*a))
    return calls


def test_a_study_of_version_1_still_opens(study):
    study.folder = shutil.copytree(FIXTURES / "study-v1", study.folder.with_name("old"))
    assert study.steps() == {("p01", "baseline"): [240, 480], ("p02", "baseline"): [720]}
    done = [(row["repetitions"], row["prescribed"]) for row in study.table("--by", "exercise")]
    assert done == [("20", "20"), ("5", "20")]
    assert [row["kind"] for row in rows(study("list", "--csv"))] == ["node", "node", "diary"]


def test_only_what_has_changed_is_measured_again_even_in_a_copy(study, measured):
    study.add_log("p01", "v1", walking_log([10]), walking_log([5], boot=2, dated=False))
    study.add("p02", "v1", WALK)
    first = study("table")
    study.folder = shutil.copytree(
        study.folder, study.folder.with_name("copy"), copy_function=shutil.copyfile
    )
    again = study("table")
    assert (again.stdout, again.stderr) == (
        first.stdout,
        first.stderr,
    ) and "unknown" in again.stderr
    study.add_log("p03", "v1", walking_log([10], boot=3, day=9))
    study("report")
    assert sorted(set(measured)) == ["p01", "p02", "p03"] and measured.count("p02") == 1
    assert {
        row["valid"] for row in study.table("--valid-h", 23.9) if row["participant"] == "p02"
    } == {"0"}
    assert measured.count("p02") == 2


def test_a_cache_that_is_edited_or_from_other_code_is_not_believed(study, measured, monkeypatch):
    study.add_log("p01", "v1", walking_log([10]))
    study.table()
    [path] = study.folder.glob("cache/*/*")
    path.write_bytes(path.read_bytes().replace(b'"steps": 240', b'"steps": 999'))
    assert study.steps() == {("p01", "v1"): [240]}
    monkeypatch.setattr(results, "code_digest", lambda: "newer")
    study.table()
    assert len(measured) == 3


def test_commands_at_once_lose_no_entry(study, tmp_path):
    def add(i):
        (path := tmp_path / f"{i}.oblog").write_bytes(b"".join(walking_log([i], node=i)))
        return tasks.add(study.folder, [path], f"p{i}", "v1")["entry"]

    with ThreadPoolExecutor(12) as pool:
        assert sorted(pool.map(add, range(1, 13))) == [[i] for i in range(1, 13)]
    assert list(study.steps().items()) == [((f"p{i}", "v1"), [24 * i]) for i in range(1, 13)]


def test_a_folder_is_filed_by_what_each_file_holds(study, save, tmp_path):
    (folder := tmp_path / "brought").mkdir()
    shutil.copy(AGILITY, folder)
    shutil.copy(WALK, folder / "logger.txt")
    save("start,end,label\n2026-03-02 22:00,2026-03-03 07:00,in_bed\n", "brought/diary.csv")
    save("name,age\nAnn,71\n", "brought/notes.csv")
    (folder / "a.oblog").write_bytes(b"".join(walking_log([10])))
    added = study.add("p01", "v1", folder, "--csv")
    assert [row["kind"] for row in rows(added)] == ["diary", "agility", "recording", "logs"]
    assert "notes.csv: skipped" in added.stderr
    assert not rows(study.add("p01", "v1", folder, "--csv"))


def test_a_recording_is_always_read_with_the_options_that_it_was_added_with(study, cli, save):
    lines = [line for line in WALK.read_text().splitlines() if line[0] in "-0123456789"]
    bare = save("\n".join(",".join(line.split(",")[:3]) for line in lines), "logger.txt")
    options = "--site", "shin", "--rate", 50, "--unit", "mg", "--height-m", 1.9
    options += "--model", FIXTURES.parents[1] / "host/onbody/models/standard/shin.obm"
    study.add("p01", "v1", bare, *options)
    [alone] = rows(cli("export", bare, "--daily", "--csv", *options))
    bare.unlink()
    assert study.table() == [{"participant": "p01", "visit": "v1"} | alone]


def test_one_bad_file_files_none_and_a_file_has_one_owner(study, save):
    said = study.add("p01", "v1", WALK, save("", "empty.csv"), code=1).stderr
    assert "empty.csv: the file is empty" in said and not (study.folder / "files").exists()
    assert "gone.csv: No such file" in study.add("p01", "v1", "gone.csv", code=1).stderr
    study.add("p01", "v1", WALK)
    assert "entry 1 already, for p01 at v1" in study.add("p02", "v1", WALK, code=1).stderr
    assert "only in case" in study.add("P01", "v1", FALL, code=1).stderr
    assert "--visit: give 1 to 64" in study.add("p01", " ", FALL, code=2).stderr


def test_a_file_that_has_changed_fails_its_own_rows_and_no_others(study):
    study.add("p01", "v1", WALK)
    study.add_log("p02", "v1", walking_log([10]))
    study.table()
    (study.folder / "files/1" / WALK.name).write_bytes(WALK.read_bytes()[:9000])
    result = study("table", "--csv", code=1)
    assert "p01 at v1" in result.stderr and "has changed since it was added" in result.stderr
    assert [row["participant"] for row in rows(result)] == ["p02"]


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda r: r.update(version=2), "a newer onbody wrote this study"),
        (lambda r: r["wears"][0].update(first="1"), 'item 1 of wears has "1" for its first'),
        (lambda r: r["wears"][0].pop("visit"), "item 1 of wears lacks 'visit'"),
        (lambda r: r["wears"].append(r["wears"][0] | {"entry": 7}), "claim the same blocks"),
        (lambda r: r["files"][0].update(name="../../x.csv"), "does not name a file of the study"),
        (lambda r: r["files"][0].update(options={"tuning": {"tall": 2}}), "are not known"),
        (lambda r: r["settings"].update(valid_hours=8), "its settings are wrong"),
        (lambda r: r["settings"].update(valid_days="four"), "its settings are wrong"),
    ],
)
def test_a_register_that_is_edited_wrongly_is_refused_with_the_cause(study, edit, words):
    register = json.loads((FIXTURES / "study-v1/study.json").read_bytes())
    edit(register)
    (study.folder / "study.json").write_text(json.dumps(register))
    said = study("table", code=1).stderr
    assert "study.json: " in said and words in said


def test_a_study_is_made_only_where_it_harms_nothing(study, cli, tmp_path):
    assert "a study already" in study("new", code=1).stderr
    (tmp_path / "mine/logs").mkdir(parents=True)
    assert "it holds `logs`" in cli("study", "new", tmp_path / "mine", code=1).stderr
    assert "not a study" in cli("study", "table", tmp_path / "mine", code=1).stderr
    assert (
        study.table() == []
        and "Nobody is in the study" in open(study("report").stdout.strip()).read()
    )


def test_the_reference_gives_each_command_with_exactly_its_flags():
    page = (FIXTURES.parents[1] / "docs/reference/commands.md").read_text("utf-8")
    shared = dict(re.findall(r"(?m)^\| `([A-Z]+)` \| (.*?) \|", page))
    usages = dict(re.findall(r"(?m)^\| `study ([a-z]+)(.*?)` \|", page))
    assert list(usages) == list(commands.commands)
    for name, command in commands.commands.items():
        usage = " ".join(shared.get(word, word) for word in usages[name].split())
        flags = {flag for each in command.params for flag in each.opts if flag.startswith("--")}
        assert set(re.findall(r"--[a-z-]+", usage)) == flags
