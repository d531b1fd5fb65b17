"""The app's pages, by their path in a URL."""

from typing import NamedTuple

import streamlit as st
from streamlit.runtime.pages_manager import PagesManager

_CLOSE_NOT_FOUND = """export default function () {
  for (const dialog of document.querySelectorAll("[role=dialog]")) {
    if (dialog.textContent.startsWith("Page not found")) dialog.querySelector("button")?.click();
  }
}"""


class Page(NamedTuple):
    file: str
    title: str


HOME = "explore"
PAGES = {
    "explore": Page("pages/explore/page.py", "Explore"),
    "photographs": Page("pages/photographs/page.py", "Photographs"),
    "allocation": Page("pages/allocation/page.py", "Bit allocation"),
    "perception": Page("pages/perception/page.py", "Perception"),
    "sawbridge": Page("pages/sawbridge/page.py", "Sawbridge"),
    "entropy": Page("pages/entropy/page.py", "Entropy models"),
    "invariance": Page("pages/invariance/page.py", "Invariance"),
    "check": Page("pages/check/page.py", "Check"),
    "sweeps": Page("pages/sweeps/page.py", "Sweeps"),
    "lessons": Page("pages/lessons/page.py", "Lessons"),
}


def current_page() -> "st.Page":
    # Until `st.navigation` has run once, Streamlit looks for scripts in `pages/` itself. So it
    # tells the server's first visitor that their link leads nowhere, and then follows it.
    is_misled = st.session_state.setdefault("is_misled", PagesManager.uses_pages_directory)
    pages = [
        st.Page(page.file, title=page.title, url_path=path, default=path == HOME)
        for path, page in PAGES.items()
    ]
    current = st.navigation(pages, position="top")
    if is_misled:
        st.components.v2.component("found", js=_CLOSE_NOT_FOUND)(key="cue_found", data={})
    return current
