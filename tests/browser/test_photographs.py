import io
import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import engine
from engine.sources.photos import photograph

pytestmark = pytest.mark.thorough


def test_the_divider_moves_and_both_sides_keep_one_zoom(page):
    page.goto("/photographs")
    page.wait_for_selector('.stage[data-shown="0.3"]')
    divider, pictures = (
        page.get_by_role("slider", name="Divider"),
        page.locator(".compare-side img"),
    )
    box = page.locator(".stage-compare").bounding_box()
    divider.hover()
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 99)
    page.mouse.up()
    expect(divider).to_have_attribute("aria-valuenow", "25")

    page.get_by_role("button", name="Zoom in").click()
    zoomed = pictures.first.bounding_box()
    assert zoomed["width"] % 600 == 0
    page.locator(".stage-slider").press("End")
    expect(page).to_have_url(re.compile("bpp=1.5"))
    page.get_by_role("combobox", name="Against").click()
    page.get_by_role("option", name="AVIF").click()
    expect(page.locator(".compare-tag").first).to_contain_text("AVIF")
    assert [picture.bounding_box() for picture in pictures.all()] == [zoomed, zoomed]


def test_an_upload_is_coded_and_its_stream_decodes(page):
    Image.fromarray(photograph("cat")[99:190, 150:277]).save(file := io.BytesIO(), "PNG")
    page.goto("/photographs?photo=upload&bpp=1&decode=1")
    inputs = page.locator("input[type=file]")
    expect(inputs).to_have_count(2)
    inputs.first.set_input_files({"name": "a.png", "mimeType": "", "buffer": file.getvalue()})
    page.wait_for_selector('.stage[data-shown="1"]')
    expect(page.get_by_role("button", name="Stop")).to_have_count(0)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the stream").click()
    stream = download.value.path().read_bytes()
    assert 0.97 < 8 * len(stream) / (91 * 127) <= 1

    page.get_by_role("radio", name="On Kodak").click()
    expect(page.get_by_text("The 24 Kodak photographs")).to_be_visible()
    page.get_by_role("radio", name="Compare").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the stream").click()
    assert download.value.suggested_filename.startswith("a-0.")

    expect(inputs).to_have_count(2)
    inputs.last.set_input_files({"name": "a.rsb", "mimeType": "", "buffer": stream})
    with page.expect_download() as download:
        page.get_by_role("button", name="Download as .png").click()
    expected = 255 * engine.load("photos-conv").decompress(stream)[0]
    assert np.abs(np.array(Image.open(download.value.path())) - expected).max() < 0.6
