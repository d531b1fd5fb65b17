import re

import numpy as np
import pytest
from playwright.sync_api import expect

import engine


def shown(page, value):
    page.wait_for_selector(f'.stage[data-shown="{value}"]')


BORDERS = """() => {
  const chart = document.querySelector(".stage-chart");
  const lines = chart.querySelectorAll(".js-line, .shape-group path");
  return [...lines].map((line) => line.getAttribute("d")).join("");
}"""


def borders(page):
    return page.evaluate(BORDERS)


def type_lambda(page, text):
    page.locator(".stage-value input").fill(text)
    page.keyboard.press("Enter")


@pytest.mark.thorough
def test_dragging_refines_the_cells_while_the_pointer_is_down(page):
    page.goto("/?lam=0.25")
    shown(page, 0.25)
    track = page.locator(".stage-slider").bounding_box()
    middle = track["y"] + track["height"] / 2
    page.mouse.move(track["x"] + 8, middle)
    page.mouse.down()
    counts, readings = [borders(page).count("M")], set()
    for share, lam in [(0.5, 4), (1, 64)]:
        page.mouse.move(track["x"] + share * track["width"], middle, steps=4)
        shown(page, lam)
        counts.append(borders(page).count("M"))
        readings.add(page.locator(".stage-readings").inner_text())
    assert counts[0] < counts[1] < counts[2]
    assert len(readings) == 2
    assert "lam=0.25" in page.url  # the server has not been asked

    page.mouse.up()
    expect(page).to_have_url(re.compile("lam=64"))
    expect(page.get_by_role("button", name="Train at λ = 64")).to_be_visible()
    page.reload()
    shown(page, 64)


@pytest.mark.thorough
def test_the_picture_and_its_control_fit_the_screen(page):
    page.goto("/")
    shown(page, 22)
    stage = page.locator(".stage").bounding_box()
    assert stage["y"] + stage["height"] <= 768
    assert stage["height"] > 400


@pytest.mark.thorough
def test_play_runs_the_sweep_and_zoom_survives(page):
    page.goto("/")
    shown(page, 22)
    chart = page.locator(".stage-chart").first
    box = chart.bounding_box()
    before = chart.evaluate("node => node.layout.xaxis.range")
    page.mouse.move(box["x"] + 200, box["y"] + 150)
    page.mouse.down()
    page.mouse.move(box["x"] + 350, box["y"] + 280, steps=5)
    page.mouse.up()
    page.wait_for_function(
        f"document.querySelector('.stage-chart').layout.xaxis.range[0] > {before[0] + 1}"
    )
    zoomed = chart.evaluate("node => node.layout.xaxis.range")

    page.get_by_role("button", name="Play the sweep").click()
    expect(page).to_have_url(re.compile("lam=64"))
    assert np.allclose(chart.evaluate("node => node.layout.xaxis.range"), zoomed)
    page.mouse.move(box["x"] + 300, box["y"] + 200)
    expect(chart.locator(".hovertext")).to_contain_text("code length")
    page.mouse.dblclick(box["x"] + 300, box["y"] + 200, delay=30)
    page.wait_for_function("document.querySelector('.stage-chart').layout.xaxis.range[0] < -6")


def test_training_is_watched_stopped_and_finished(page):
    page.goto("/")
    shown(page, 22)
    type_lambda(page, "300")
    page.get_by_role("button", name="Train at λ = 300").click()
    expect(page.locator(".stage-chart").first).to_contain_text("learning")
    readings = page.locator(".stage-readings")
    first = readings.inner_text(), borders(page)
    expect(readings).not_to_have_text(first[0], use_inner_text=True)
    page.wait_for_function(f"first => ({BORDERS})() != first", arg=first[1])
    expect(page.locator(".stage-slider")).to_have_attribute("max", "16")
    page.get_by_role("button", name="Stop").click()
    shown(page, 64)

    type_lambda(page, "3")
    page.get_by_role("button", name="Train at λ = 3", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download your codec").click()
    assert engine.load(download.value.path()).lam == 3
    expect(page.get_by_text("Ran on the CPU")).to_be_visible()

    replay, finished = page.locator(".stage-replay input"), borders(page)
    assert int(replay.get_attribute("max")) >= 19
    replay.press("Home")
    expect(page.locator(".stage-chart").first).to_contain_text("as it learned")
    assert borders(page) != finished
    page.locator(".stage-slider").press("End")
    shown(page, 64)
    replay.press("ArrowLeft")
    expect(page).to_have_url(re.compile(r"lam=3\b"))


@pytest.mark.thorough
def test_a_reload_and_back_show_the_codec_that_the_address_names(page):
    page.goto("/?lam=2")
    shown(page, 2)
    cells, shipped = page.locator(".stage-chart").first, borders(page)
    page.get_by_role("button", name="Train at λ = 2", exact=True).click()
    expect(cells).to_contain_text("yours")
    own = borders(page)
    page.go_back()
    expect(cells).not_to_contain_text("yours")
    assert borders(page) == shipped != own
    page.go_forward()
    expect(cells).to_contain_text("yours")
    page.reload()
    expect(cells).to_contain_text("yours")
    expect(page.locator(".stage-chart").last).to_contain_text("shipped")
    page.get_by_role("button", name="Discard your runs").click()
    expect(page).not_to_have_url(re.compile("runs="))
    page.reload()
    shown(page, 2)
    assert borders(page) == shipped


@pytest.mark.thorough
def test_a_downloaded_stream_decodes_again(page, tmp_path):
    page.goto("/?source=mnist&trip=true")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the stream").click()
    stream = download.value.path().read_bytes()
    upload = page.get_by_label("Bitstream (.rsb)").locator("input[type=file]")
    upload.set_input_files({"name": "a.rsb", "mimeType": "", "buffer": stream})
    with page.expect_download() as download:
        page.get_by_role("button", name="Download as .npy").click()
    expected = engine.load("mnist-ntc-2000-conv").decompress(stream)
    assert np.allclose(np.load(download.value.path()), expected, atol=1e-4)

    upload.set_input_files({"name": "b.rsb", "mimeType": "", "buffer": stream[:-3]})
    expect(page.get_by_role("alert")).to_contain_text("truncated")


@pytest.mark.thorough
def test_clicking_the_digit_plane_decodes_that_cell(page):
    page.goto("/?source=mnist")
    shown(page, 2000)
    plane = page.locator('.stage-chart .nsewdrag[data-subplot="xy"]').first.bounding_box()
    page.mouse.click(
        plane["x"] + plane["width"] * 0.3, plane["y"] + plane["height"] * 0.4, delay=50
    )
    expect(page).to_have_url(re.compile(r"x=-\d"))
