import re
from urllib.parse import parse_qs, urlsplit

import pytest
from PIL import Image
from playwright.sync_api import expect

import engine
from pages.common.teaching.course import all_lessons

LESSONS = all_lessons()[0]


def test_a_student_predicts_reaches_a_goal_and_hands_in(page):
    page.goto("/")
    page.get_by_role("link", name="Start the first lesson").click()
    guide, stage = page.locator(".st-key-lesson_guide"), page.locator(".stage")
    first, _, _, trip, _ = LESSONS["1-cells"].step
    expect(page.locator('.stage[data-shown="0.5"]')).to_be_attached()
    expect(stage).to_be_hidden()
    guide.get_by_role("button", name=first.choices[0]).click()
    expect(guide).to_contain_text(first.hint)
    expect(stage).to_be_visible()
    expect(page.get_by_text("Every sample in a cell is decoded")).to_be_hidden()
    guide.get_by_role("button", name=first.answer).click()
    expect(guide).to_contain_text(first.notice)

    guide.get_by_role("link", name="Next").click()
    expect(guide).to_contain_text("✗ Distortion 1.89")
    page.wait_for_selector('[data-test-script-state="notRunning"]')
    for _ in range(6):
        page.locator(".stage-slider").press("ArrowRight")
    expect(guide).to_contain_text("Reached")

    page.goto(f"{trip.link}&lesson=1-cells&at=4")
    guide.get_by_role("button", name="Show the answer").click()
    expect(page.get_by_text("Real payload")).to_be_in_viewport()
    expect(guide).to_be_in_viewport()

    page.goto("/lessons")
    expect(page.get_by_text(re.compile(r"3 of \d+ steps done, 2 answered right"))).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download to hand in").click()
    assert f"{first.choices[0]} | {first.answer}" in download.value.path().read_text("utf-8")


@pytest.mark.thorough
def test_a_lecturer_presents_with_a_clicker(page):
    page.goto("/coding?view=tables&lesson=codes&at=4&present=1")
    guide = page.locator(".st-key-lesson_guide")
    guide.get_by_label("Your answer").fill("0,5")
    guide.get_by_role("button", name="Check").click()
    expect(guide).to_contain_text("0,5 is too low")
    expect(page.locator(".stage.is-presented[data-shown]")).to_be_visible()
    assert page.locator(".stage-charts").bounding_box()["height"] > 450
    page.keyboard.press("PageDown")
    expect(guide).to_contain_text(LESSONS["2-the-bound"].step[0].question)
    page.keyboard.press("b")
    expect(page.locator('.stage.is-presented[data-shown="64"]')).to_be_visible()
    page.keyboard.press("Escape")
    expect(page).not_to_have_url(re.compile("present"))
    expect(page.locator(".is-presented")).to_have_count(0)


@pytest.mark.thorough
def test_a_rehearsed_step_is_presented_unanswered(page):
    step = LESSONS["1-cells"].step[2]
    page.goto(f"{step.link}&lesson=1-cells&at=3")
    guide = page.locator(".st-key-lesson_guide")
    guide.get_by_role("button", name=step.answer).click()
    page.get_by_role("button", name="Present").click()
    expect(guide.get_by_role("button", name=step.answer)).to_be_visible()
    expect(page.locator(".stage.is-presented")).to_be_hidden()
    page.keyboard.press("Escape")
    expect(guide).to_contain_text(f"Right: {step.answer}")


@pytest.mark.thorough
def test_an_abbreviation_is_defined_where_it_stands(page):
    page.goto("/")
    page.wait_for_selector(".stage[data-shown]")
    page.locator(".stage-value span").hover()
    expect(page.locator(".glossary-tip")).to_contain_text("what a unit of error costs")
    page.get_by_role("radio", name="ECVQ").hover()
    expect(page.locator(".glossary-tip")).to_contain_text("vector quantization")


@pytest.mark.thorough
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


@pytest.mark.thorough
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


@pytest.mark.thorough
def test_the_surface_turns(page):
    page.goto("/perception?view=gaussian")
    cut = page.locator(".stage-surface g path")
    before = cut.get_attribute("d")
    page.locator(".stage-surface").press("ArrowLeft")
    expect(cut).not_to_have_attribute("d", before)
