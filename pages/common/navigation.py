"""The app's pages: every folder of `pages` with a `page.toml`. Its name is its path in a URL."""

import tomllib

import streamlit as st

from engine.files import APP_ROOT
from engine.settings import Settings
from pages.common.internals import server

HOME = "explore"


class Page(Settings):
    """What a page declares in the `page.toml` beside its `page.py`."""

    file: str
    """Its script, which follows from its folder."""
    title: str
    group: str = ""
    """The menu that it is listed in, if any."""
    order: float = 100
    """Its place in the navigation bar."""
    published_in_combination: tuple[str, ...] = ()
    """Choices, by their names in the URL, of which the static site has every combination."""
    published_singly: tuple[str, ...] = ()
    """Choices that the static site changes one at a time."""


def _declared_pages() -> dict[str, Page]:
    pages = {}
    for path in sorted((APP_ROOT / "pages").glob("*/page.toml")):
        name, declared = path.parent.name, tomllib.loads(path.read_text("utf-8"))
        pages[name] = Page(file=f"pages/{name}/page.py", **declared)
    return dict(sorted(pages.items(), key=lambda pair: pair[1].order))


PAGES = _declared_pages()


def _name_in_its_group(page: Page) -> None:
    """Streamlit marks the open page only inside its group's menu."""
    entries = list(dict.fromkeys(one.group or one.title for one in PAGES.values()))
    place = entries.index(page.group or page.title) + 1
    label = f'[data-testid="stTopNav"] > :nth-child({place}) button p::after'
    st.html(f'<style>{label} {{ content: ": {page.title}"; font-weight: 600; }}</style>')


def current_page() -> "st.Page":
    is_misled = server.is_told_not_found()
    pages: dict[str, list[st.Page]] = {}
    for path, page in PAGES.items():
        made = st.Page(page.file, title=page.title, url_path=path, default=path == HOME)
        pages.setdefault(page.group, []).append(made)
    current = st.navigation(pages, position="top")
    _name_in_its_group(next(page for page in PAGES.values() if page.title == current.title))
    if is_misled:
        server.close_not_found()
    return current
