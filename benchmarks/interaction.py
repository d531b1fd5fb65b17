"""How fast the app answers in Chromium, against a bare Streamlit page.

python -m benchmarks.interaction [PUBLISHED_SITE]
"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from playwright.sync_api import Browser, Locator, Page

from benchmarks.harness import launch_chromium, running_app, running_server

_DRAWN = ".js-plotly-plot .scatterlayer .trace"
_DRAGS = {
    "λ": "/?lam=1",
    "bit budget": "/allocation?bits=49",
    "realism": "/perception",
    "photographs": "/photographs",
    "symbols": "/coding?coder=arithmetic",
    "features": "/invariance?view=embeddings",
}
_CONTROLS = {
    "source": ("/", "radio", ["Sawbridge", "Gaussian", "MNIST", "Mixture", "Banana"]),
    "method": ("/", "radio", ["ECVQ", "Linear", "NTC"]),
    "latent grid": ("/", "text", ["Latent grid"] * 2),
    "allocation's source": ("/allocation", "radio", ["Photos", "Sawbridge", "Banana", "MNIST"]),
    "bits per digit": ("/perception", "radio", ["6", "8", "10", "4.75"]),
    "perception's view": ("/perception", "radio", ["Gaussian theory", "Any source", "Digits"]),
    "the 3-D surface's measure": (
        "/perception?view=gaussian",
        "radio",
        ["KL divergence", "Wasserstein-2, squared"],
    ),
    "sawbridge's dither": ("/sawbridge?all=1", "radio", ["Without", "With", "Both"]),
    "entropy's view": (
        "/entropy",
        "radio",
        ["Compare priors", "Change the step", "Rounding", "Fit a density"],
    ),
    "entropy's latent": ("/entropy?source=mnist", "radio", ["2", "3", "1"]),
    "invariance": ("/invariance", "radio", ["x-translation", "y-translation", "Rotation"]),
}
# From the input event to the paint after the last change to a chart, on the browser's clock.
_WATCH = """() => {
  window.latency = new Promise(resolve => {
    const CHARTS = "[data-testid=stMain] :is(.cartesianlayer *, .stage-chart)";
    let start, quiet, painted;
    for (const type of ["keydown", "click", "input"]) {
      addEventListener(type, event => (start ??= event.timeStamp), { capture: true, once: true });
    }
    const observer = new MutationObserver(changes => {
      if (!start || !changes.some(change => change.target.matches?.(CHARTS))) return;
      clearTimeout(quiet);
      const after = new MessageChannel();
      after.port1.onmessage = () => {
        painted = performance.now();
        clearTimeout(quiet);
        quiet = setTimeout(() => (observer.disconnect(), resolve(painted - start)), 200);
      };
      requestAnimationFrame(() => after.port2.postMessage(0));
    });
    observer.observe(document.body, { subtree: true, childList: true, attributeFilter: ["d"] });
  });
}"""


def bare_server() -> AbstractContextManager[str]:
    flags = [
        "--server.address=127.0.0.1",
        "--server.headless=true",
        "--browser.gatherUsageStats=false",
    ]
    page = str(Path(__file__).with_name("bare_page.py"))
    return running_server(
        lambda port: [
            sys.executable,
            "-m",
            "streamlit",
            "run",
            page,
            f"--server.port={port}",
            *flags,
        ]
    )


@contextmanager
def new_tab(browser: Browser) -> Iterator[Page]:
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        yield context.new_page()


def open_settled(page: Page, address: str) -> None:
    page.goto(address)
    page.wait_for_selector(_DRAWN, state="attached")
    page.wait_for_timeout(2500)  # a person reads before they drag


def cold_start(browser: Browser, server: Callable[[], AbstractContextManager[str]]) -> float:
    """From starting the server's process to a drawn chart, in a tab with an empty cache."""
    with new_tab(browser) as page:
        start = time.perf_counter()
        with server() as address:
            page.goto(address, wait_until="commit")
            page.wait_for_function(f"document.querySelector('{_DRAWN}')", polling=20)
            return 1000 * (time.perf_counter() - start)


def latency(page: Page, act: Callable[[], object]) -> float:
    page.evaluate(_WATCH)
    act()
    return float(page.evaluate("window.latency"))


def bare_steps(page: Page) -> float:
    page.get_by_role("slider").focus()
    keys = ["ArrowRight", "ArrowLeft"] * 4
    return median(latency(page, partial(page.keyboard.press, key)) for key in keys)


def drag_steps(page: Page) -> float:
    """With the pointer held down, one rung at a time."""
    slider = page.locator(".stage-slider").first
    box, last = slider.bounding_box(), int(slider.get_attribute("max") or 1)
    assert box
    places = [
        (box["x"] + 8 + (box["width"] - 16) * i / last, box["y"] + 10) for i in range(last + 1)
    ]
    first = int(slider.input_value())
    page.mouse.move(*places[first])
    page.mouse.down()
    times = [latency(page, partial(page.mouse.move, *place)) for place in places[first + 1 :]]
    page.mouse.up()
    return median(times)


def main() -> None:
    with launch_chromium() as browser:
        starts = [[cold_start(browser, s) for s in (bare_server, running_app)] for _ in range(5)]
        bare_start, own_start = (median(times) for times in zip(*starts, strict=True))
        print(f"cold start: {own_start:.0f} ms, {own_start / bare_start:.2f} × the bare page's")
        for site in map(Path, sys.argv[1:]):
            index: Any = partial(nullcontext, (site / "index.html").resolve().as_uri())
            opened = median(cold_start(browser, index) for _ in range(5))
            print(f"the site, from disk: {opened:.0f} ms, {opened / own_start:.2f} × the app's")

        with (
            bare_server() as bare_address,
            running_app() as address,
            new_tab(browser) as bare_page,
            new_tab(browser) as page,
        ):
            open_settled(bare_page, bare_address)
            open_settled(page, address)
            page.get_by_text("Looking for a GPU").wait_for(state="detached")
            page.wait_for_timeout(3000)
            compare(page, address, bare_page)


def compare(page: Page, address: str, bare_page: Page) -> None:
    """The bare page is timed anew beside each figure, since a shared machine's speed drifts."""
    for name, link in _DRAGS.items():
        open_settled(page, address + link)
        own, bare = drag_steps(page), bare_steps(bare_page)
        print(f"dragging {name}: {own:.0f} ms, {own / bare:.2f} × the bare page's {bare:.0f} ms")
    for name, (link, role, labels) in _CONTROLS.items():
        open_settled(page, address + link)
        before = bare_steps(bare_page)
        find = page.get_by_text if role == "text" else partial(_radio, page)
        times = [latency(page, find(label).click) for label in labels * 3]
        page.goto("about:blank")
        bare = (before + bare_steps(bare_page)) / 2
        print(
            f"{name}: median {median(times) / bare:.2f} ×, slowest {max(times) / bare:.2f} ×",
            flush=True,
        )


def _radio(page: Page, label: str) -> Locator:
    return page.get_by_role("radio", name=label, exact=True)


if __name__ == "__main__":
    main()
