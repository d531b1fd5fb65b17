import pytest
from playwright.sync_api import expect

import engine

pytestmark = pytest.mark.thorough


def test_realism_changes_the_digits_while_the_bytes_stay_the_same(page):
    page.goto("/perception")
    page.wait_for_selector('.stage[data-shown="0"]')
    stream, digits = page.get_by_text("SHA-256"), page.locator(".stage-chart image").first
    before = stream.inner_text(), digits.get_attribute("href")
    box = stream.bounding_box()
    assert box["y"] + box["height"] <= 768
    page.locator(".stage-slider").first.press("End")
    page.wait_for_url("**/perception?realism=100")
    page.wait_for_selector('.stage[data-shown="100"]')
    assert stream.inner_text() == before[0]
    assert digits.get_attribute("href") != before[1]


def test_training_survives_a_visit_to_another_page(page):
    page.goto("/?lam=50")
    page.get_by_role("button", name="Train at λ = 50").click()
    expect(page.get_by_role("button", name="Stop")).to_be_visible()
    page.get_by_text("Bits and bounds").click()
    page.locator("a[href$=sawbridge]").click()
    expect(page.get_by_text("What the network learned")).to_be_visible()
    page.get_by_role("link", name="Explore").click()
    expect(page.locator(".stage-slider")).to_have_attribute("max", "17")


def test_an_uploaded_codec_gets_a_verdict_and_a_checkpoint_a_sentence(page):
    page.goto("/check?origin=file")
    upload = page.locator("input[type=file]")
    upload.set_input_files({"name": "a.pt", "mimeType": "", "buffer": b"PK\3\4 a checkpoint"})
    expect(page.get_by_role("alert")).to_contain_text("never")
    upload.set_input_files(
        {"name": "a.codec", "mimeType": "", "buffer": engine.load("banana-ntc-8").to_bytes()}
    )
    expect(page.get_by_role("heading", name="No fault found")).to_be_visible()
