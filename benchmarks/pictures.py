"""Does each chart look the same however one got there? The browser tests use this too.

A picture that was reached by dragging, keys, clicks and Back is compared with the one that its
address gives in another window, so no reference images are stored. The tests try one stop of each
view. This tries every stop of every page of a published site, or of the given links of the app.

python -m benchmarks.pictures PUBLISHED_SITE
python -m benchmarks.pictures "/?source=mnist" "/allocation?view=components"
"""

import io
import sys
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import Browser, Locator, Page

from benchmarks.harness import launch_chromium, running_app

# Streamlit hands a run's results to the stages a few frames after it says that the run has ended.
_AT_REST = """(waiting) => {
  const app = document.querySelector("[data-test-script-state]");
  const stages = [...document.querySelectorAll(".stage")].map((root) => root.stage);
  const isQuiet = (stage) => stage?.areLive && !stage.pending && stage.cue.heard >= stage.stamp;
  const hasAnswered = !app || app.dataset.testScriptState === "notRunning";
  const shown = stages.map((stage) => [stage?.version, stage?.index]).join();
  const isSame = hasAnswered && stages.length && stages.every(isQuiet) && shown === waiting.shown;
  Object.assign(waiting, { shown, frames: isSame ? waiting.frames + 1 : 0 });
  return waiting.frames > (app ? 6 : 1);
}"""
_HAS_COPIES = "([root, index]) => root.stage.plots.every((plot) => !plot.lacksCopy(index))"
_SHOWS = "([root, index]) => root.stage.index === index && !root.stage.pending"
# Toasts, focus rings and the tools that appear under the pointer are no part of the picture.
_PLAIN = "[data-testid=stToastContainer], .modebar, .hoverlayer, .glossary-tip"
_PLAIN += " { display: none !important; }"
_CENTRE = "stage => stage.scrollIntoView({ block: 'center' })"  # clear of the fixed header
_MOST_CHANGED_PIXELS = 20


@dataclass(frozen=True)
class Sight:
    """What one stage shows."""

    pixels: np.ndarray
    readings: str

    def differences(self, other: "Sight") -> list[str]:
        found = []
        if self.readings != other.readings:
            found.append(f"reads {self.readings!r}, not {other.readings!r}")
        if self.pixels.shape != other.pixels.shape:
            found.append(f"has the size {self.pixels.shape}, not {other.pixels.shape}")
        else:
            changed = int((np.abs(self.pixels - other.pixels).max(axis=2) > 32).sum())
            if changed > _MOST_CHANGED_PIXELS:
                found.append(f"differs in {changed} pixels")
        return found


def new_window(browser: Browser) -> Page:
    """Not a second tab, which would leave the first in the background, with its drawing slowed."""
    return browser.new_page(viewport={"width": 1366, "height": 768})


def rest(page: Page) -> None:
    """Wait until the server has answered and every live chart has followed."""
    page.wait_for_function(_AT_REST, arg={"frames": 0})


def pixels_of(part: Locator) -> np.ndarray:
    shot = part.screenshot(style=_PLAIN)
    return np.asarray(Image.open(io.BytesIO(shot)).convert("RGB"), np.int16)


def look(stage: Locator) -> Sight:
    stage.evaluate(_CENTRE)
    pixels = pixels_of(stage.locator(".stage-charts"))
    return Sight(pixels, stage.locator(".stage-readings").inner_text())


def look_at_all(page: Page) -> list[Sight]:
    rest(page)
    return [look(stage) for stage in page.locator(".stage").all()]


def opened_afresh(other: Page, address: str) -> list[Sight]:
    other.goto("about:blank")
    other.goto(address)
    return look_at_all(other)


def compare(how: str, seen: Sequence[Sight], expected: Sequence[Sight]) -> list[str]:
    if len(seen) != len(expected):
        return [f"{how}: {len(seen)} stages, not {len(expected)}"]
    pairs = enumerate(zip(seen, expected, strict=True), start=1)
    return [f"{how}: stage {n} {fault}" for n, (a, b) in pairs for fault in a.differences(b)]


def drag(page: Page, stage: Locator, stop: int, slider: str = ".stage-slider") -> None:
    """Drag by way of both ends to `stop`, and keep holding."""
    track = stage.locator(slider)
    stage.evaluate(_CENTRE)
    box, last = track.bounding_box(), int(track.get_attribute("max") or 1)
    assert box

    def move_to(index: int) -> None:
        page.mouse.move(box["x"] + 8 + (box["width"] - 16) * index / last, box["y"] + 8)

    move_to(int(track.input_value()))
    page.mouse.down()
    for index in (0, last, stop):
        move_to(index)


def faults_of_a_drag(page: Page, other: Page, number: int, stop: int) -> list[str]:
    """Of the page's stage `number`: while a copy stands in, and after the live chart follows."""
    stage = page.locator(".stage").nth(number)
    page.wait_for_function(_HAS_COPIES, arg=[stage.element_handle(), stop])
    drag(page, stage, stop)
    page.wait_for_function(_SHOWS, arg=[stage.element_handle(), stop])
    held = look(stage)
    page.mouse.up()
    released = look_at_all(page)
    afresh = opened_afresh(other, page.url)
    faults = compare(f"holding {page.url}", [held], afresh[number : number + 1])
    return faults + compare(f"letting go at {page.url}", released, afresh)


def sliders(page: Page) -> Iterator[tuple[int, int, int]]:
    """For each stage that has a slider: its number, its position, and its last position."""
    for number, stage in enumerate(page.locator(".stage").all()):
        slider = stage.locator(".stage-slider")
        if slider.is_visible() and slider.is_enabled():
            yield number, int(slider.input_value()), int(slider.get_attribute("max") or 0)


def main(arguments: Sequence[str]) -> None:
    is_site = Path(arguments[0], "index.html").exists()
    if is_site:
        files = sorted(Path(arguments[0]).resolve().glob("*.html"))
        arguments = [file.as_uri() for file in files if file.name != "lessons.html"]
    stops, faults = 0, []
    with launch_chromium() as browser, nullcontext("") if is_site else running_app() as server:
        page, other = new_window(browser), new_window(browser)
        for link in arguments:
            page.goto(server + link)
            rest(page)
            for number, _, last in list(sliders(page)):
                for stop in range(last, -1, -1):
                    faults += faults_of_a_drag(page, other, number, stop)
                    stops += 1
    print(*faults, f"{len(faults)} faults at {stops} stops of {len(arguments)} views", sep="\n")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main(sys.argv[1:])
