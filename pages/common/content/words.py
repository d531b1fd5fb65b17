"""Text that belongs to a view, and so goes with it into a saved web page."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext

import streamlit as st

from pages.common.content.exportable import on_page


def say(text: str, in_app: str = "") -> None:
    """What to look for. `in_app` is about something that needs the engine."""
    page = on_page()
    gives_away = page.is_in_lesson and all(kind != "sentence" for kind, _ in page.blocks)
    page.blocks.append(("sentence", text))
    with st.container(key="telling") if gives_away else nullcontext():
        st.markdown(f"{text} {in_app}".strip())


def note(text: str) -> None:
    on_page().blocks.append(("note", text))
    st.caption(text)


def table(columns: Mapping[str, Sequence[str]]) -> None:
    on_page().blocks.append(("table", columns))
    st.table(columns, border="horizontal")
