"""A study's pages in Chromium, on a desktop, a phone and paper."""

import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from onbody.simulation.clinic import generate_tug, replay_of, sense_tug
from support.clinic import write
from support.study import Researcher, restamped, thigh_week, walking_log

ODD = "<b>Zoë</b> & ../#1?" + "_long" * 8
OUTSIDE = """() => [...document.querySelectorAll("p, li, dd, h1, h2, h3, td, th, svg")]
    .filter(each => each.getBoundingClientRect().right > innerWidth + 1)
    .map(each => each.textContent.trim().slice(0, 30))"""


@pytest.fixture
def overview(cli, tmp_path):
    study = Researcher(cli, tmp_path / "knee", "--valid-days", 4)
    week = thigh_week(tmp_path / "week")
    study.add_log("p01", "baseline", restamped(week[:330], 1, 1))
    study.add_log("p01", "week6", restamped(week, 1, 2))
    squats = [20, 24, 12, 0, 20, 30, 4]
    study.add_log("p01", "week6", walking_log([300] * 7, 2, 1, 231, squats, "shin_left")[:158])
    plan = "--exercise", "squat", "--repetitions", 10, "--sets", 2, "--days-a-week", 5
    study("prescribe", "--participant", "p01", "--visit", "week6", *plan)
    for visit, truth in {"baseline": generate_tug(0.75, 2.2), "week6": generate_tug()}.items():
        study.add("p01", visit, write(tmp_path / "tug.csv", sense_tug(truth, "waist"), test="tug"))
    stamps = write(tmp_path / "stamps.csv", replay_of("agility", "thigh_left"), test="agility")
    study.add("p10", "baseline", stamps)
    study.add_log(
        *("p02", "baseline", walking_log([200] * 2, 3)),
        *(walking_log([100], 3, 2, dated=False), walking_log([0], 3, 3, day=7)[:2]),
    )
    study.add_log(ODD, "baseline", walking_log([250] * 5, 4))
    return Path(study("report").stdout.strip())


def check_in_view(page, name):
    for medium, width in (("print", 718), ("screen", 360), ("screen", 1280)):
        page.emulate_media(media=medium)
        page.set_viewport_size({"width": width, "height": 800})
        if shots := os.environ.get("SHOTS"):
            page.screenshot(path=Path(shots, f"study {name} {medium} {width}.png"), full_page=True)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(OUTSIDE) == []


def test_the_overview_leads_to_each_participant_and_all_is_in_view(overview):
    with sync_playwright() as playwright:
        program = shutil.which("chromium") or shutil.which("google-chrome")
        page, trouble = playwright.chromium.launch(executable_path=program).new_page(), []
        page.on("console", lambda message: trouble.append(message.text))
        page.on("request", lambda r: r.is_navigation_request() or trouble.append(r.url))
        page.goto(overview.as_uri())
        check_in_view(page, "overview")
        assert page.locator("#again a").all_inner_texts() == ["p02"]
        for name, shot in ((ODD, "odd"), ("p02", "p02"), ("p10", "p10"), ("p01", "p01")):
            page.locator("#quality").get_by_role("link", name=name, exact=True).first.click()
            assert page.locator("h1").inner_text() == f"Participant {name}"
            check_in_view(page, shot)
            if name == "p01":
                assert page.locator(".strips svg").count() == page.locator(".days tbody tr").count()
                assert page.locator(".exercise .met").count() == 4
                assert "Timed Up and Go" in page.locator("#tests").inner_text()
            page.get_by_role("link", name="Study: knee").click()
        assert page.url == overview.as_uri() and not trouble
