"""Text that belongs to a view, and so goes with it into a saved web page."""

from collections.abc import Mapping, Sequence

import streamlit as st

from pages.common.content.exportable import on_page


def say(text: str, in_app: str = "") -> None:
    """What to look for. `in_app` is about something that needs the engine."""
    page = on_page()
    gives_away = page.is_asking and all(kind != "sentence" for kind, _ in page.blocks)
    page.blocks.append(("sentence", text))
    if shown := (in_app if gives_away else f"{text} {in_app}".strip()):
        st.markdown(shown)
    else:
        st.empty()  # so that what follows keeps its place when the answer is shown


def note(text: str) -> None:
    on_page().blocks.append(("note", text))
    st.caption(text)


def table(columns: Mapping[str, Sequence[str]]) -> None:
    on_page().blocks.append(("table", columns))
    st.table(columns, border="horizontal")
