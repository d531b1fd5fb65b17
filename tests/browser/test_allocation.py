import io
import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import engine

pytestmark = pytest.mark.thorough


def test_moving_the_budget_changes_readings_but_not_the_sliders_place(page):
    page.goto("/allocation?pca_bits=32")
    page.wait_for_selector('.stage[data-shown="392"]')
    slider = page.locator(".stage-slider").first
    track = slider.bounding_box()
    slider.press("End")
    expect(page.locator(".stage-readings").first).to_contain_text("PCA: 98 components")
    assert slider.bounding_box() == track


def test_uploaded_photographs_are_cut_coded_and_shown(page):
    (cat,) = engine.source("photos").uncut()
    files = []
    for index, half in enumerate(np.array_split(cat[:100], 2, axis=1)):
        buffer = io.BytesIO()
        Image.fromarray(np.rint(255 * half).astype(np.uint8)).save(buffer, "PNG")
        files.append({"name": f"{index}.png", "mimeType": "image/png", "buffer": buffer.getvalue()})
    page.goto("/allocation?source=upload&pca_bits=32")
    stray = {"name": "**b**.txt", "mimeType": "text/plain", "buffer": b"A note."}
    page.locator("input[type=file]").set_input_files([*files, stray])
    expect(page.get_by_text("Cut 2 image")).to_contain_text(re.compile(r"\*\W*b"))
    expect(page.locator(".stage-readings").first).to_contain_text("PCA: 3 components")
