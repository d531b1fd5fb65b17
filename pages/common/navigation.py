"""The app's pages, by their path in a URL."""

from typing import NamedTuple

import streamlit as st

from pages.common.internals import server


class Page(NamedTuple):
    file: str
    title: str
    group: str = ""


HOME = "explore"
_THEORY, _BEYOND, _TOOLS = "Bits and bounds", "Beyond squared error", "Your codecs"
PAGES = {
    "explore": Page("pages/explore/page.py", "Explore"),
    "lessons": Page("pages/lessons/page.py", "Lessons"),
    "photographs": Page("pages/photographs/page.py", "Photographs"),
    "coding": Page("pages/coding/page.py", "Coding", _THEORY),
    "entropy": Page("pages/entropy/page.py", "Entropy models", _THEORY),
    "allocation": Page("pages/allocation/page.py", "Bit allocation", _THEORY),
    "sawbridge": Page("pages/sawbridge/page.py", "Sawbridge", _THEORY),
    "perception": Page("pages/perception/page.py", "Perception", _BEYOND),
    "invariance": Page("pages/invariance/page.py", "Invariance", _BEYOND),
    "check": Page("pages/check/page.py", "Check", _TOOLS),
    "sweeps": Page("pages/sweeps/page.py", "Sweeps", _TOOLS),
}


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
