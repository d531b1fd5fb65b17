import re

import pytest
import streamlit as st

from engine import RatescopeError
from engine.files import APP_ROOT
from pages.common import web
from pages.common.content.exportable import Exportable
from pages.common.navigation import PAGES
from pages.common.teaching.course import parse_lesson
from pages.publishing.site import publish
from pages.publishing.visiting import Link, stored_views, visit


@pytest.fixture(scope="module", autouse=True)
def closing_the_queue():
    yield
    st.cache_resource.clear()


def test_only_stored_views_are_published_and_their_links_lead_somewhere(tmp_path):
    publish(tmp_path / "site", ["sawbridge", "lessons"], {})
    pages = {path.name: path.read_text("utf-8") for path in (tmp_path / "site").glob("*.html")}
    assert set(pages) == {
        f"{n}.html" for n in ("sawbridge", "sawbridge-all-1", "sawbridge-view-path", "lessons")
    }
    for text in pages.values():
        for target in re.findall(r'(?:href|src)="([^"]*)"', text):
            assert target in ("data:,", "#start") or (tmp_path / "site" / target).is_file()


def test_the_site_can_be_limited_to_some_choices(tmp_path):
    publish(tmp_path, ["sawbridge"], {}, choices=["view"])
    names = {path.stem for path in tmp_path.glob("*.html")}
    assert names == {"sawbridge", "sawbridge-view-path", "lessons"}


def test_every_page_is_declared():
    scripts = {path.parent.name for path in (APP_ROOT / "pages").glob("*/page.py")}
    assert set(PAGES) == scripts


def test_a_view_that_needs_training_is_left_out():
    found = dict(stored_views(["sweeps"]))
    assert found[Link("sweeps")].view.scenes
    assert visit(Link.to("explore", {"source": "gaussian", "dim": "16", "method": "ecvq"})) is None


def test_a_teacher_is_told_of_a_mistyped_link(tmp_path):
    lesson = b'title = "T"\n[[step]]\nquestion = "Q?"\nlink = "/?source=laplase"\nnotice = "A."'
    told = []
    publish(tmp_path, [], {"mine": parse_lesson(lesson)}, told.append)
    (notice,) = told
    assert "“Q?”" in notice
    assert "“laplase” is not available here; showing banana." in notice


def test_an_earlier_site_is_replaced_but_no_other_file(tmp_path):
    publish(tmp_path, ["sweeps"], {})
    publish(tmp_path, [], {})
    assert not list(tmp_path.glob("sweeps*"))
    (tmp_path / "notes.html").write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(RatescopeError, match=r"other files, such as notes\.html"):
        publish(tmp_path, [], {})
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_text_stays_text_in_a_web_page():
    hostile = "</script><img src=x> ![a](http://a.invalid/b)"
    blocks = [("sentence", hostile), ("table", {hostile: [hostile]}), ("scene", "s")]
    page = web.body_of(Exportable({"s": f'"{hostile}"'}, blocks=blocks), {})
    assert "<img" not in page
    assert page.count("</script>") == page.count("<script ") == 2  # the scene and its cue
