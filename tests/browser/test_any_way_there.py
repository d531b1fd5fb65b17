"""After any drag, key, click, replay or Back, a chart looks as its address does afresh."""

import re

import pytest
import streamlit as st
from playwright.sync_api import expect

from benchmarks import pictures
from benchmarks.pictures import compare, look_at_all, opened_afresh, rest
from pages.common.navigation import PAGES
from pages.publishing import site
from tests.browser.conftest import PATIENCE

WITH_CHARTS = [name for name in PAGES if name not in ("lessons", "check")]


@pytest.fixture(scope="module")
def other(browser):
    """The window in which addresses are opened afresh."""
    with pictures.new_window(browser) as window:
        window.set_default_timeout(PATIENCE)
        yield window


def a_stop(position, last):
    """Copies are drawn nearest first, so a far stop would keep the test waiting.

    The drag still goes by way of both ends.
    """
    return position - 2 if position > 1 else min(position + 2, last)


def drag_each_slider(page, other):
    rest(page)
    faults = []
    for number, position, last in list(pictures.sliders(page)):
        faults += pictures.faults_of_a_drag(page, other, number, a_stop(position, last))
    return faults


def act(page, action):
    """Do something that changes the address, and wait for the picture."""
    before = page.url
    action()
    expect(page).not_to_have_url(before)
    rest(page)


CUES = "[...document.querySelectorAll('.stage')].flatMap((root) => root.stage?.cue ?? [])"


def go_back(page, stage_count):
    page.evaluate(f"window.lastCues = new Set({CUES})")
    act(page, page.go_back)
    page.wait_for_function(f"{CUES}.some((cue) => !lastCues.has(cue))")
    expect(page.locator(".stage")).to_have_count(stage_count)


def faults_of_the_open_view(page, other):
    """Drags, then a key that Back undoes in one step."""
    faults = drag_each_slider(page, other)
    before, address = look_at_all(page), page.url
    sliders = list(pictures.sliders(page))
    if not sliders:
        return compare(f"arriving at {address}", before, opened_afresh(other, address))
    number, position, _ = sliders[0]
    slider = page.locator(".stage-slider").nth(number)
    act(page, lambda: slider.press("Home" if position else "End"))
    go_back(page, len(before))
    assert page.url == address
    return faults + compare(f"Back to {address}", look_at_all(page), before)


def choose(page, radio):
    act(page, radio.click)
    expect(radio).to_be_checked()
    page.wait_for_function(f"{CUES}.length")
    rest(page)


@pytest.mark.thorough
@pytest.mark.parametrize("name", WITH_CHARTS)
def test_each_view_of_the_app(page, other, name):
    page.goto("/" if name == "explore" else f"/{name}")
    rest(page)
    box = page.locator(".stage").first.bounding_box()
    assert box["y"] + box["height"] <= 768
    faults = faults_of_the_open_view(page, other)
    views = page.get_by_role("radiogroup", name="View", exact=True).get_by_role("radio")
    if name == "explore":
        views = page.get_by_role("radio", name=re.compile("^(Banana|Sawbridge|Gaussian|MNIST)$"))
    for radio in views.all()[1:]:
        choose(page, radio)
        faults += faults_of_the_open_view(page, other)
    assert not faults


@pytest.mark.thorough
def test_each_view_of_the_site(browser, other, tmp_path):
    site.publish(tmp_path / "site", WITH_CHARTS, {}, tell=lambda text: None, choices=["view"])
    st.cache_resource.clear()
    files = [file for file in (tmp_path / "site").glob("*.html") if file.name != "lessons.html"]
    assert len(files) > 20
    faults = []
    with pictures.new_window(browser) as page:
        page.set_default_timeout(PATIENCE)
        for file in sorted(files):
            page.goto(file.as_uri())
            faults += drag_each_slider(page, other)
    assert not faults


@pytest.mark.thorough(except_for=["/?lam=22"])
@pytest.mark.parametrize("link", ["/?lam=22", "/?source=gaussian&dim=2&lam=64"])
def test_many_borders_do_not_outlive_a_drag_to_few(page, other, link):
    page.goto(link)
    rest(page)
    assert not pictures.faults_of_a_drag(page, other, 0, 1)


@pytest.mark.thorough
def test_a_legend_click_is_in_the_address_and_in_the_copies(page, other):
    page.goto("/?source=gaussian&dim=2")
    plain = look_at_all(page)
    act(page, page.locator(".stage .legendtoggle").last.click)
    assert compare("", look_at_all(page), plain)
    assert not drag_each_slider(page, other)


@pytest.mark.thorough
def test_a_replay_is_in_the_address_and_in_the_saved_page(page, other, tmp_path):
    page.goto("/?lam=2&export=1")
    page.get_by_role("button", name="Train at λ = 2", exact=True).click()
    page.get_by_role("button", name="Download your codec").wait_for()
    finished = look_at_all(page)
    assert not compare("after a live run", finished, opened_afresh(other, page.url))

    pictures.drag(page, page.locator(".stage"), 3, ".stage-replay input")
    act(page, page.mouse.up)
    rewound = look_at_all(page)
    assert rewound[0].readings != finished[0].readings
    assert not compare("rewound", rewound, opened_afresh(other, page.url))
    with page.expect_download() as download:
        page.get_by_role("button", name="Save as a web page").click()
    download.value.save_as(tmp_path / "saved.html")
    (saved,) = opened_afresh(other, (tmp_path / "saved.html").as_uri())
    assert saved.readings == rewound[0].readings

    go_back(page, 1)
    assert not compare("Back", look_at_all(page), finished)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("link", "label"),
    [("/?lam=2.8", "MNIST"), ("/?lam=22&method=ntc", "ECVQ"), ("/entropy?step=50", "Rounding")],
)
def test_one_action_is_one_step_of_history(page, url, link, label):
    page.goto(link)
    before = look_at_all(page)
    steps = "navigation.currentEntry.index"
    assert page.evaluate(steps) == 0
    choose(page, page.get_by_role("radio", name=label, exact=True))
    assert page.evaluate(steps) == 1
    go_back(page, len(before))
    assert not compare("Back", look_at_all(page), before)


@pytest.mark.thorough
def test_the_theme_is_kept_on_a_reload_of_another_page(page):
    page.goto("/")
    rest(page)
    page.get_by_test_id("stMainMenu").click()
    page.get_by_role("menuitemradio", name="Dark").click()
    page.keyboard.press("Escape")
    page.get_by_role("link", name="Photographs").click()
    page.wait_for_url("**/photographs")
    page.reload()
    try:
        rest(page)
        expect(page.get_by_test_id("stApp")).to_have_css("background-color", "rgb(17, 21, 28)")
    finally:
        page.goto("/_stcore/health")
        page.evaluate("localStorage.clear()")
