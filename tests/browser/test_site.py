"""Pages that need no server: the published site, and a saved view."""

import re

import pytest
import streamlit as st
from playwright.sync_api import expect

from pages.common.teaching.course import parse_lesson
from pages.publishing import site

pytestmark = pytest.mark.thorough

LESSON = b"""title = "Mine"
[[step]]
question = "What <b>changes</b>?"
link = "/?lam=8"
choices = ["Nothing", "The $2^R$ cells"]
answer = "The $2^R$ cells"
notice = "They split."
"""


@pytest.fixture
def offline(browser):
    """A phone with no network."""
    context = browser.new_context(viewport={"width": 390, "height": 844}, offline=True)
    tab, problems = context.new_page(), []
    tab.on("pageerror", lambda error: problems.append(error))
    tab.on("request", lambda r: r.url.startswith(("file:", "data:")) or problems.append(r.url))
    yield tab
    context.close()
    assert not problems


def test_the_site_opens_from_disk_on_the_banana_and_a_lesson_asks_first(offline, tmp_path):
    folder = tmp_path / "a course"
    site.publish(folder, ["explore", "lessons"], {"mine": parse_lesson(LESSON)}, choices=["method"])
    st.cache_resource.clear()
    loaded = ("index.html", "plotly.min.js", "site.js", "site.css", "lessons.js")
    loaded += tuple(re.findall(r"shared-\w+\.js", (folder / "index.html").read_text("utf-8")))
    assert sum((folder / name).stat().st_size for name in loaded) < 8e6

    offline.goto((folder / "index.html").as_uri())
    offline.locator('.stage[data-shown="22"] .stage-slider').press("ArrowRight")
    offline.wait_for_selector('.stage[data-shown="32"]')
    assert offline.evaluate("document.documentElement.scrollWidth") <= 390
    offline.get_by_role("link", name="Lessons").press("Enter")
    offline.get_by_role("link", name="What <b>changes</b>?").click()
    expect(offline.locator('.stage[data-shown="8"]')).to_be_attached()
    expect(offline.locator(".stage")).to_be_hidden()
    offline.get_by_role("button", name="Nothing").click()
    expect(offline.locator(".stage")).to_be_visible()
    expect(offline.locator(".sentence")).to_be_hidden()
    offline.get_by_role("link", name="ECVQ").click()
    offline.locator(".lesson-choice:has(math)").press("Enter")
    expect(offline.get_by_text("They split.")).to_be_visible()
    expect(offline.locator(".sentence")).to_be_visible()
    offline.get_by_text("The mathematics").click()
    expect(offline.locator('math[display="block"]')).to_be_visible()
    offline.get_by_role("link", name="All lessons").click()
    expect(offline.get_by_text("1 of 1 steps done, 1 answered right")).to_be_visible()


def test_a_view_saved_as_a_web_page_keeps_its_slider(page, offline, tmp_path):
    page.goto("/coding?coder=ans&symbols=3&export=1")
    with page.expect_download() as download:
        page.get_by_role("button", name="Save as a web page").click()
    download.value.save_as(tmp_path / "saved.html")
    offline.goto((tmp_path / "saved.html").as_uri())
    offline.locator('.stage[data-shown="3"] .stage-slider').press("End")
    offline.wait_for_selector('.stage[data-shown="12"]')
