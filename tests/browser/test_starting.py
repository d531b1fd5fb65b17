"""`streamlit run app.py`, in an environment without the project, behind a path prefix."""

import os
import re
import sysconfig
import venv

import pytest
from playwright.sync_api import expect

from benchmarks.harness import running_server
from engine.files import APP_ROOT

pytestmark = pytest.mark.thorough

PREFIX = "/user/ada/scope"
LESSON = f"""title = "Behind a prefix"
[[step]]
question = "The first page?"
link = "https://hub.invalid{PREFIX}?lam=8"
notice = "Yes."
[[step]]
question = "Another?"
link = "https://hub.invalid/user/bob/proxy/8501/entropy?step=50"
notice = "Yes."
"""


@pytest.fixture(scope="module")
def url(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("bare")
    venv.create(folder, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": folder, "platbase": folder})
    # The dependencies alone: a folder named in a .pth file does not bring its own .pth files.
    (folder / paths["purelib"] / "others.pth").write_text(sysconfig.get_path("purelib"), "utf-8")
    (folder / "prefixed.toml").write_text(LESSON, "utf-8")
    command = [f"{paths['scripts']}/python", "-m", "streamlit", "run", str(APP_ROOT / "app.py")]
    command.append(f"--server.baseUrlPath={PREFIX}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RATESCOPE_LESSONS", str(folder))
        with running_server(lambda port: [*command, f"--server.port={port}"]) as address:
            patch.undo()
            yield address + PREFIX


def test_a_deep_link_training_lessons_and_permalinks_work(page, url):
    page.goto(f"{url}/sawbridge?lam=26")
    page.wait_for_selector('.stage[data-shown="26"]')
    expect(page.get_by_role("dialog")).to_have_count(0)
    assert page.url == f"{url}/sawbridge?lam=26"

    page.get_by_role("link", name="Lessons").click()
    page.get_by_role("radiogroup").get_by_text("Behind a prefix").click()
    expect(page.get_by_text("The first page?")).to_be_visible()
    page.get_by_role("link", name="Show me").first.click()
    page.wait_for_selector('.stage[data-shown="8"]')
    page.get_by_role("link", name="Next").click()
    page.wait_for_selector('.stage[data-shown="50"]')
    expect(page).to_have_url(re.compile(f"^{url}/entropy"))

    page.get_by_role("link", name="Explore").click()
    page.locator('.stage[data-shown="8"] .stage-slider').press("Home")  # as it was left
    page.get_by_role("button", name="Train at λ = 0.25").click()
    expect(page.get_by_role("button", name="Download your codec")).to_be_visible()
    page.reload()
    page.wait_for_selector('.stage[data-shown="0.25"]')
