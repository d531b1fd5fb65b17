"""What Streamlit's server does not offer in public: sessions, safe polling, and page search."""

import logging
import uuid
from collections.abc import Callable
from pathlib import Path

import streamlit as st
from streamlit import runtime
from streamlit.runtime.pages_manager import PagesManager
from streamlit.runtime.scriptrunner import get_script_run_ctx

from engine.figures.scripts import as_component
from pages.common import url_state
from pages.common.internals import runs

_CLOSE_NOT_FOUND = as_component(Path(__file__).with_name("not_found.js"))

logging.getLogger("streamlit.runtime.app_session").addFilter(
    lambda record: "does not exist anymore" not in str(record.msg)  # said of each refused poll
)


def session_id() -> str:
    context = get_script_run_ctx()
    return context.session_id if context else ""


def is_connected(session: str) -> bool:
    """Whether that session's browser is still there. With no server, as in tests, it is."""
    return not runtime.exists() or runtime.get_instance().is_active_session(session)


def is_told_not_found() -> bool:
    """Whether this visitor was wrongly told that their link leads nowhere.

    Until `st.navigation` has run once, Streamlit looks for scripts in `pages/` itself, and so
    misleads the server's first visitor. Ask before calling `st.navigation`.
    """
    return bool(st.session_state.setdefault("is_misled", PagesManager.uses_pages_directory))


def close_not_found() -> None:
    st.components.v2.component("found", js=_CLOSE_NOT_FOUND)(key="cue_found", data={})


def rerun_when(has_changed: Callable[[], bool], seconds: float) -> None:
    """Redraw the page once `has_changed`, which is asked at intervals of `seconds`."""

    def poll() -> None:
        # A full run must get to its end, however fast things change.
        if runs.is_poll() and has_changed():
            url_state.catch_up()
            st.rerun()

    # A late poll that arrives as a run ends makes Streamlit drop that run's last messages, the
    # next timer among them, and the page freezes (Streamlit issue 9921). Under a new name for
    # each run, late polls are refused.
    poll.__qualname__ = f"poll_{uuid.uuid4().hex}"
    st.fragment(poll, run_every=seconds)()
