"""The menu, Back and links within the app, as a browser really sends them."""

import re

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.thorough


def open_from_the_menu(page, path):
    link = page.locator(f'a[data-testid^="stTopNav"][href$="/{path}"]:visible')
    for group in page.get_by_test_id("stTopNavSection").all():
        if link.count():
            break
        group.click()
        page.wait_for_timeout(400)
    link.first.click()


def test_a_sweep_and_its_form_outlast_the_menu_and_back_keeps_its_meaning(page):
    page.goto("/sweeps?sweep=new&seeds=4")
    page.get_by_role("button", name="Train 32 codecs").click()
    stop = page.get_by_role("button", name="Stop", exact=True)
    expect(stop).to_be_visible()
    open_from_the_menu(page, "check")
    expect(page.get_by_role("button", name="Stop it")).to_be_attached()
    with page.expect_download() as report:
        page.get_by_role("button", name="HTML report").click()
    assert b"<html" in report.value.path().read_bytes()

    open_from_the_menu(page, "sweeps")
    expect(page).to_have_url(re.compile(r"/sweeps\?sweep=new&seeds=4$"))
    expect(page.get_by_role("spinbutton", name="Seeds")).to_have_value("4")
    stop.click()
    expect(page.get_by_role("button", name="Resume")).to_be_visible()
    page.get_by_role("radio", name="The example").click()
    expect(page).to_have_url(re.compile(r"/sweeps$"))
    page.go_back()
    expect(page.get_by_role("button", name="Resume")).to_be_visible()
    page.go_back()
    expect(page).to_have_url(re.compile(r"/check$"))
