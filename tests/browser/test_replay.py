"""The page that `engine.watch` writes."""

import pytest
from playwright.sync_api import expect

import engine
from benchmarks import pictures
from tests.checking.banana_models import Transform


@pytest.mark.thorough
def test_the_page_follows_the_run_and_then_has_a_slider(browser, tmp_path):
    watcher = engine.watch(Transform(), "banana", limit=400, file=tmp_path / "run.html", every=1)
    watcher.update(0)
    with pictures.new_window(browser) as page:
        page.context.set_offline(True)
        page.goto((tmp_path / "run.html").as_uri())
        expect(page.locator("output")).to_have_text("Step 0, the latest so far")
        first = watcher.view.address
        watcher.update(1500)
        watcher.finish()
        expect(page.locator("output")).to_have_text("Step 1,500", timeout=30_000)
        page.get_by_role("slider").fill("0")
        assert page.locator("img").get_attribute("src") == first != watcher.view.address
