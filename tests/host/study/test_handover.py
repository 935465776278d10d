"""`issue` and `collect` on a virtual node. tests/endurance has a whole study of them."""

import json

import pytest

import onbody
from onbody.study import handover
from onbody.study.register import WearPeriod
from support.host import rows
from support.study import Node, outing


def steps_in(recording):
    return 2 * sum(e.value for e in onbody.run(recording, site="thigh") if e.kind == "bout")


@pytest.fixture
def node(tmp_path):
    node = Node(tmp_path / "node").start()
    yield node
    node.cut_power()


def test_a_node_is_issued_collected_worn_on_and_its_wearer_removed(study, node):
    def issue(participant, recording):
        node.will_feel(recording)
        names = "--participant", participant, "--visit", "week-one"
        said = study("issue", *names, "--site", "thigh_left", "--port", node.port)
        node.wait()
        return said

    def totals():
        return {who: sum(days) for (who, _), days in study.steps().items()}

    walks = [outing(strides) for strides in (20, 40, 60)]
    assert "is issued to Ann Lee at week-one" in issue("Ann Lee", walks[0]).stdout
    stored = b"".join(path.read_bytes() for path in node.folder.rglob("*") if path.is_file())
    assert b"Ann Lee" not in stored and b"week-one" not in stored
    assert "is still out" in study("table").stderr
    assert [row["participant"] for row in rows(study("collect", "--csv"))] == ["Ann Lee"]
    assert totals() == {"Ann Lee": steps_in(walks[0])}

    node.start().wait()
    assert "lain idle" in study("collect").stderr
    node.start(walks[1]).wait()
    assert "is taken to have worn it until now" in study("collect").stderr
    kept = {"Ann Lee": steps_in(walks[0]) + steps_in(walks[1])}
    assert totals() == kept

    issue("p02", walks[2])
    study("remove", "--participant", "p02", "--yes")
    assert "their data are deleted" in study("collect").stderr
    boot = json.loads(study.contents()["study.json"])["wears"][-1]["first"][0]
    assert not [e for e in onbody.read_events(study.folder / "logs") if e.source[13:] == str(boot)]
    assert totals() == kept

    study.folder = study.folder.with_name("another")
    study("new")
    assert "not issued in this study, so it was left alone" in study("collect", code=1).stderr
    assert not (study.folder / "logs").exists()


@pytest.mark.parametrize(
    ("battery_mv", "free_kib", "words"),
    [(4150, 520, []), (None, 520, []), (3600, 520, ["3.60 V"]), (4150, 200, ["about 3 days"])],
)
def test_a_low_battery_or_little_space_is_warned_of(caplog, battery_mv, free_kib, words):
    wear = WearPeriod(1, "p01", "v1", "thigh", "0" * 12, (1, 0))
    handover._checked("port", wear, {"battery_mv": battery_mv, "free_bytes": 1024 * free_kib})
    assert len(caplog.messages) == len(words) and all(each in caplog.text for each in words)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--site", "knee"], "not a site"),
        (["--site", "thigh", "--port", "nowhere"], "no such port"),
    ],
)
def test_an_issue_that_fails_enters_nothing(study, arguments, words):
    said = study("issue", "--participant", "p01", "--visit", "v1", *arguments, code=1)
    assert words in said.stderr and not rows(study("list", "--csv"))
