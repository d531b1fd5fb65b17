"""The player, by the samples that it hands to the browser. Nobody listens."""

import json

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

import engine
from benchmarks import pictures
from engine.checking.report.page import as_html
from tests.checking.test_audio import muffled, samples_of
from tests.checking.test_audio_channels import RATE, STEREO, Through

pytestmark = pytest.mark.thorough
LONG = np.tile(STEREO, 8)
OVERHEAR = """
{
window.started = [];
const start = AudioBufferSourceNode.prototype.start;
AudioBufferSourceNode.prototype.start = function (when, offset) {
  started.push({ node: this, offset, time: this.context.currentTime });
  start.call(this, when, offset);
};
}
"""
LAST = """() => {
  const { node: { buffer, loop, loopStart, loopEnd }, offset, time } = started.at(-1);
  const samples = JSON.stringify([0, 1].map((channel) => [...buffer.getChannelData(channel)]));
  return { samples, rate: buffer.sampleRate, loop: loop && [loopStart, loopEnd], offset, time };
}"""


def dropped(x):
    return np.where(np.arange(x.shape[-1]) // 1600 == 10, 0, x)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sounds")
    soundfile.write(folder / "long.wav", LONG.T, RATE, "FLOAT")
    return folder


@pytest.fixture(scope="module")
def report(folder):
    return engine.check(Through(dropped), folder, isolate=False)


def press(page, name):
    """What is then played."""
    page.get_by_role("button", name=name, exact=True).click()
    last = page.evaluate(LAST)
    return last | {"samples": np.array(json.loads(last["samples"]), np.float32)}


def try_the_player(page, report):
    expect(page.locator(".player")).to_contain_text("the worst moment, at 1.0")
    expect(page.locator(".player-track .player-span").first).to_be_visible()
    page.evaluate(OVERHEAR + "0")
    page.get_by_role("button", name="Original").click()
    assert page.evaluate("started.length") == 0  # it never plays by itself

    first = press(page, "Play")
    assert first["rate"] == RATE
    assert 0.65 < first["offset"] < 0.85  # just before the dropout
    np.testing.assert_array_equal(first["samples"], LONG)
    page.get_by_role("button", name="Pause").click()

    page.locator(".player-track").hover()
    box = page.locator(".player-track").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 20)
    page.mouse.up()
    looped = press(page, "Play")
    assert looped["loop"] == pytest.approx([2, 4], abs=0.02)

    decoded = (np.rint(dropped(LONG) * 32767) / 32767).astype(np.float32)
    rival = samples_of(report.recordings[0].takes[1].sound)
    for name, expected in (
        ("Through", decoded),
        ("Difference", decoded - LONG),
        ("Opus at the nearest rate", rival),
        ("Difference", rival - LONG),
    ):
        now = press(page, name)
        np.testing.assert_allclose(now["samples"], expected, atol=1e-7)
        assert now["loop"] == looped["loop"]
        slip = (now["offset"] - looped["offset"]) - (now["time"] - looped["time"])
        assert abs((slip + 1) % 2 - 1) < 0.2  # it keeps its place in the loop
    assert now["time"] > looped["time"]
    page.keyboard.press("Space")
    expect(page.locator(".player-toggle")).to_have_text("Play")


def test_the_file_plays_what_was_coded(browser, report, tmp_path):
    (tmp_path / "report.html").write_text(as_html(report), "utf-8")
    with pictures.new_window(browser) as page:
        page.context.set_offline(True)
        page.add_init_script(OVERHEAR.replace("started", "unasked"))
        page.goto((tmp_path / "report.html").as_uri())
        box = page.locator(".player-timeline").bounding_box()
        assert box["y"] + box["height"] <= 768
        assert page.evaluate("unasked.length") == 0
        try_the_player(page, report)


def test_the_page_plays_a_saved_report_alike(page, report):
    page.goto("/check?origin=report")
    content = report.model_dump_json().encode()
    file = {"name": "check.json", "mimeType": "application/json", "buffer": content}
    page.locator("input[type=file]").set_input_files(file)
    try_the_player(page, report)


def test_a_view_shows_the_lost_band_beside_its_player(browser, folder, tmp_path):
    engine.show(Through(muffled), folder).save(tmp_path / "view.html")
    with pictures.new_window(browser) as page:
        page.goto((tmp_path / "view.html").as_uri())
        frame = page.frame_locator("iframe")
        expect(frame.locator(".player-bandwidth")).to_contain_text("Nothing above 1")
        upper = pictures.pixels_of(frame.locator(".wipe"))[60:120]
        assert upper[:, 100:400].mean() > 50 > 10 > upper[:, -400:-100].mean()
        frame.get_by_role("button", name="Play").click()
        expect(frame.locator(".player-toggle")).to_have_text("Pause")
