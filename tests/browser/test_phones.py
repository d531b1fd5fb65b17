"""Every view can be read and used on a phone, in both themes."""

import pytest
from playwright.sync_api import expect

from pages.common.navigation import HOME, PAGES
from tests.browser.looking import CRAMPED, FAINT, PHONE, come_to_rest, lasting

pytestmark = pytest.mark.thorough


def test_every_view_fits_a_phone_and_its_buttons_can_be_read(page):
    page.set_viewport_size(PHONE)
    faults, themes = [], [("dark", "rgb(17, 21, 28)"), ("light", "rgb(255, 255, 255)")]
    for path in PAGES:
        page.goto("/" if path == HOME else f"/{path}")
        page.wait_for_selector(".stage, h3")
        come_to_rest(page)
        themes.reverse()  # a page's further views are seen in the last, so each gets its turn
        for theme, paper in themes:
            page.emulate_media(color_scheme=theme)
            expect(page.get_by_test_id("stApp")).to_have_css("background-color", paper)
            faults += lasting(page, FAINT)
        faults += lasting(page, CRAMPED)
        for view in page.locator(".st-key-view").get_by_role("radio").all()[1:]:
            before = page.url
            view.click()
            expect(page).not_to_have_url(before)
            come_to_rest(page)
            faults += lasting(page, CRAMPED) + lasting(page, FAINT)
    assert not faults


def test_a_legend_lies_under_its_axis_and_the_slider_stays_in_view(page):
    page.set_viewport_size(PHONE)
    page.goto("/")
    page.wait_for_selector(".stage[data-shown]")
    curves = page.locator(".stage-chart").last
    curves.scroll_into_view_if_needed()
    title, legend = (curves.locator(part).bounding_box() for part in (".xtitle", ".legend"))
    assert title["y"] + title["height"] <= legend["y"] + 2
    expect(page.locator(".stage-slider")).to_be_in_viewport()


@pytest.mark.parametrize(("size", "more"), [(PHONE, ""), (None, "&present=1")])
def test_the_longest_code_of_an_embedding_is_whole(page, size, more):
    page.set_viewport_size(size or {"width": 1366, "height": 768})
    page.goto(f"/invariance?view=embeddings{more}")
    page.locator(".stage-slider").first.press("End")
    come_to_rest(page)
    chart = page.locator(".stage-chart").first
    code = chart.locator(".annotation-text", has_text="Its whole code").last
    inner, outer = code.bounding_box(), chart.bounding_box()
    for start, length in (("x", "width"), ("y", "height")):
        assert inner[start] + inner[length] <= outer[start] + outer[length]
