import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import engine
from pages.common.course import all_lessons
from pages.common.navigation import PAGES

LESSONS = all_lessons()[0]


def test_lessons_are_followed_to_their_end(page):
    page.goto("/lessons")
    for lesson in list(LESSONS.values())[:2]:  # every link is also tried without a browser
        page.get_by_role("radiogroup").get_by_text(lesson.title).click()
        expect(page.get_by_role("heading", name=lesson.title)).to_be_visible()
        expect(page.get_by_text(lesson.step[0].question)).to_be_visible()
        page.get_by_role("link", name="Show me").first.press("Enter")
        guide = page.locator(".st-key-lesson_guide")
        for number, step in enumerate(lesson.step, start=1):
            expect(guide).to_contain_text(step.question)
            page.wait_for_selector('[data-test-script-state="notRunning"]')
            assert (urlsplit(page.url).path.strip("/") or "explore") == step.page
            expect(page).to_have_url(re.compile(f"at={number}" if number > 1 else "lesson="))
            if "lam" in step.query:
                page.wait_for_selector(f'.stage[data-shown="{step.query["lam"]}"]')
            expect(page.get_by_test_id("stToast")).to_have_count(0, timeout=1)
            guide.get_by_role("link", name=re.compile("Next|All lessons")).click()


def test_a_painting_is_fitted_and_its_link_restores_it(page):
    page.goto("/?source=painted&method=ecvq&lam=1")
    page.get_by_role("button", name="Clear").click()
    canvas = page.locator(".easel canvas")
    box = canvas.bounding_box()
    page.mouse.move(box["x"] + 0.1 * box["width"], box["y"] + 0.25 * box["height"])
    page.mouse.down()
    page.mouse.move(box["x"] + 0.9 * box["width"], box["y"] + 0.25 * box["height"], steps=3)
    page.mouse.up()
    page.wait_for_url(re.compile("dabs="))
    (dabs,) = parse_qs(urlsplit(page.url).query)["dabs"]
    x = engine.source("painted", dabs=dabs).held_out(5000)
    assert x.mean(axis=0) == pytest.approx([0, 2], abs=0.25)
    assert x[:, 0].std() > 5 * x[:, 1].std()
    on_the_stroke = """() => {
        const dots = document.querySelector('.stage-chart')?.data?.[1]?.y;
        return dots?.length > 1 && dots.every(y => Math.abs(y - 2) < 0.5)
    }"""
    page.wait_for_function(on_the_stroke)
    page.reload()
    page.wait_for_function(on_the_stroke)

    canvas.press("ArrowDown")
    canvas.press("Space")
    page.wait_for_url(re.compile(rf"dabs={dabs}[\w-]{{3}}(&|$)"))
    page.get_by_role("button", name="Undo").click()
    page.wait_for_url(re.compile(f"dabs={dabs}(&|$)"))


def test_a_chart_and_a_sweep_are_downloaded(page):
    page.goto("/invariance?view=digits")
    page.get_by_text("Export: SVG").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="PDF", exact=True).click()
    assert download.value.suggested_filename == "decoded-at-the-nearest-accuracy.pdf"
    assert download.value.path().read_bytes().startswith(b"%PDF")
    with page.expect_download() as download:
        page.get_by_role("button", name="Sweep of λ as GIF").click()
    assert Image.open(download.value.path()).n_frames == 4


def test_no_page_is_wider_than_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 844})
    page.emulate_media(color_scheme="dark")
    for path in PAGES:
        page.goto("/" if path == "explore" else f"/{path}")
        page.wait_for_selector(".stage[data-shown], h3")
        widths = page.get_by_test_id("stMain").evaluate("e => [e.scrollWidth, e.clientWidth]")
        assert np.diff(widths) == 0, path


def test_the_surface_turns(page):
    page.goto("/perception?view=gaussian")
    cut = page.locator(".stage-surface g path")
    before = cut.get_attribute("d")
    page.locator(".stage-surface").press("ArrowLeft")
    expect(cut).not_to_have_attribute("d", before)
