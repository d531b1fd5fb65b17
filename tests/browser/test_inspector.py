"""The check's inspector, in the report's file and on the Check page."""

import numpy as np
import pytest
from playwright.sync_api import expect

import engine
from benchmarks import pictures
from engine.checking.report.page import as_html
from tests.checking import blemished
from tests.checking.test_looking import PHOTOS


@pytest.fixture(scope="module")
def report():
    checked = engine.check(blemished.Patch, PHOTOS, isolate=False)
    first = checked.images[0].changed(name="</script><b>x")
    return checked.changed(images=(first, *checked.images[1:]))


def green_pixels(page):
    red, green, blue = np.moveaxis(pictures.pixels_of(page.locator(".wipe")), 2, 0)
    return int(((green == 255) & (red == 0) & (blue == 0)).sum())


def try_the_inspector(page):
    expect(page.locator(".inspector")).to_have_attribute("data-shows", "</script><b>x")
    wipe = page.locator(".wipe").bounding_box()
    assert wipe["height"] > 330
    zoom = int(page.locator(".compare-tools output").inner_text().rstrip("%")) // 100
    assert green_pixels(page) == (16 * zoom) ** 2  # the whole patch, at true pixels
    expect(page.locator(".inspector-readout")).to_contain_text("Decoded 0, 255, 0")
    page.keyboard.press("f")
    assert green_pixels(page) == 0
    page.keyboard.press("f")
    assert green_pixels(page) == (16 * zoom) ** 2

    page.get_by_role("button", name="Which is better").click()
    expect(page.locator(".compare-tag").first).to_contain_text("JPEG")
    page.get_by_role("button", name="Error", exact=True).click()
    assert green_pixels(page) == 0
    page.locator(".inspector-strip button").last.click()
    expect(page.locator(".inspector")).not_to_have_attribute("data-shows", "</script><b>x")
    return wipe


def test_the_file_opens_on_the_worst_place_with_no_network(browser, report, tmp_path):
    (tmp_path / "report.html").write_text(as_html(report), "utf-8")
    with pictures.new_window(browser) as page:
        page.context.set_offline(True)
        page.goto((tmp_path / "report.html").as_uri())
        wipe = try_the_inspector(page)
        assert wipe["y"] + wipe["height"] <= 768


@pytest.mark.thorough
def test_the_page_shows_a_saved_report_alike(page, report):
    page.goto("/check?origin=report")
    content = report.model_dump_json().encode()
    file = {"name": "check.json", "mimeType": "application/json", "buffer": content}
    page.locator("input[type=file]").set_input_files(file)
    try_the_inspector(page)


@pytest.mark.thorough
def test_small_images_of_two_codecs_stand_beside_their_originals(browser, tmp_path):
    coarse = next(
        r.name for r in engine.shipped() if r.name.startswith("mnist-ntc") and r.lam < 2000
    )
    checked = engine.check(["mnist-ntc-2000", coarse], isolate=False, baselines=False, limit=160)
    (tmp_path / "report.html").write_text(as_html(checked), "utf-8")
    with pictures.new_window(browser) as page:
        page.goto((tmp_path / "report.html").as_uri())
        expect(page.locator(".inspector-pairs canvas")).to_have_count(3 * 40)
        expect(page.locator(".inspector-pairs p")).to_contain_text("Original · mnist-ntc-2000")
        expect(page.locator(".wipe")).to_be_hidden()
        expect(page.locator(".inspector-panels figure")).to_have_count(0)
