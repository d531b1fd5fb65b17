import os
from urllib.parse import urljoin

import pytest
from playwright.sync_api import expect

from benchmarks.harness import find_chromium, launch_chromium, running_app

PATIENCE = 1000 * int(os.environ.get("RATESCOPE_TEST_PATIENCE", 90))
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="package")
def browser():
    if find_chromium() is None:
        hint = "no Chromium: install it (apt install chromium) or set RATESCOPE_CHROMIUM to one"
        (pytest.fail if os.environ.get("RATESCOPE_REQUIRE_BROWSER") else pytest.skip)(hint)
    with launch_chromium() as launched:
        yield launched


@pytest.fixture(scope="package")
def url(browser):
    with running_app() as address:
        yield address


@pytest.fixture(scope="package")
def tab(browser):
    """One for all tests, since a new one spends seconds compiling Streamlit and Plotly again."""
    with browser.new_context() as context:
        context.set_default_timeout(PATIENCE)
        yield context.new_page()


@pytest.fixture
def page(tab, url, monkeypatch):
    """A laptop-sized tab that fails its test on a script error or a request to another host."""
    problems, go = [], tab.goto

    def note_foreign(request):
        if not request.url.startswith((url, "data:", "blob:")):
            problems.append(request.url)

    listeners = {"pageerror": lambda error: problems.append(error), "request": note_foreign}
    for event, listener in listeners.items():
        tab.on(event, listener)
    monkeypatch.setattr(tab, "goto", lambda link: go(urljoin(url, link)))
    tab.set_viewport_size({"width": 1366, "height": 768})
    tab.emulate_media(color_scheme="light")
    yield tab
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    tab.mouse.up()
    if tab.url.startswith(url):
        tab.evaluate("localStorage.removeItem('ratescope-progress-1')")  # the next is a new student
    go("about:blank")
    assert not problems
