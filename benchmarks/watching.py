"""From the click on Train to the finished codec, against `engine.train` alone.

python -m benchmarks.watching [PHOTOGRAPH ...]

For each photograph, also the wait from its upload to the first picture.
"""

import sys
import time
from functools import partial
from statistics import median

import torch
from playwright.sync_api import Page

import engine
from benchmarks.harness import launch_chromium, running_app, seconds
from benchmarks.interaction import new_tab, open_settled

_TIMER = """() => {
  window.watched = new Promise(resolve => {
    let start;
    addEventListener("click", event => (start = event.timeStamp), { capture: true, once: true });
    const look = () => {
      const title = document.querySelector(".stage-chart .gtitle")?.textContent ?? "";
      if (start && title.includes("yours")) resolve((performance.now() - start) / 1000);
      else setTimeout(look, 10);
    };
    look();
  });
}"""


def watched(page: Page, address: str, method: str, lam: float, seed: int) -> tuple[float, int]:
    """Seconds on the browser's clock until the finished cells are drawn, and the frames kept."""
    open_settled(page, f"{address}/?method={method}&lam={lam}&seed={seed}")
    page.evaluate(_TIMER)
    page.get_by_role("button", name="Train at").click()
    taken = float(page.evaluate("window.watched"))
    frames = int(page.locator(".stage-replay input").get_attribute("max") or 0) + 1
    page.goto("about:blank")
    return taken, frames


def first_picture(page: Page, address: str, path: str) -> float:
    page.goto(f"{address}/photographs?photo=upload")
    page.wait_for_timeout(4000)  # a person chooses a file
    began = time.perf_counter()
    page.locator("input[type=file]").first.set_input_files(path)
    page.wait_for_function("document.querySelector('.compare-side img')", polling=20)
    return time.perf_counter() - began


def main() -> None:
    torch.set_num_threads(1)
    engine.train("banana", "ntc", 1)
    with launch_chromium() as browser, running_app() as address, new_tab(browser) as page:
        open_settled(page, address)
        page.get_by_text("Looking for a GPU").wait_for(state="detached")
        time.sleep(2)
        for method in ("ntc", "ecvq"):
            for lam in (9, 30):
                ratios = []
                for seed in range(1, 8):
                    # Before and after, since a shared machine's speed drifts within seconds.
                    train = partial(engine.train, "banana", method, lam, seed=seed)
                    before = seconds(train, 1)
                    taken, frames = watched(page, address, method, lam, seed)
                    alone = (before + seconds(train, 1)) / 2
                    ratios.append(taken / alone)
                print(
                    f"{method} at λ = {lam}: median {median(ratios):.2f} × "
                    f"({min(ratios):.2f} to {max(ratios):.2f}), {frames} frames; "
                    f"the last took {taken:.2f} s against {alone:.2f} s",
                    flush=True,
                )
        for path in sys.argv[1:]:
            print(f"first picture after {first_picture(page, address, path):.1f} s")


if __name__ == "__main__":
    main()
