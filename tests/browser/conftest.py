import os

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


@pytest.fixture
def page(browser, url):
    """A laptop-sized tab that fails its test on a script error or a request to another host."""
    context = browser.new_context(viewport={"width": 1366, "height": 768}, base_url=url)
    context.set_default_timeout(PATIENCE)
    tab, problems = context.new_page(), []
    tab.on("pageerror", lambda error: problems.append(error))

    def note_foreign(request):
        if not request.url.startswith((url, "data:", "blob:")):
            problems.append(request.url)

    tab.on("request", note_foreign)
    yield tab
    context.close()
    assert not problems
