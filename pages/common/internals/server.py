"""Redrawing a page when something has changed on the server."""

import logging
import uuid
from collections.abc import Callable

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from pages.common import url_state

logging.getLogger("streamlit.runtime.app_session").addFilter(
    lambda record: "does not exist anymore" not in str(record.msg)  # said of each refused poll
)


def rerun_when(has_changed: Callable[[], bool], seconds: float) -> None:
    def poll() -> None:
        context = get_script_run_ctx()
        # A full run must get to its end, however fast things change.
        if context and context.fragment_ids_this_run and has_changed():
            url_state.catch_up()
            st.rerun()

    # A late poll that arrives as a run ends makes Streamlit drop that run's last messages, the
    # next timer among them, and the page freezes (Streamlit issue 9921). Under a new name for
    # each run, late polls are refused.
    poll.__qualname__ = f"poll_{uuid.uuid4().hex}"
    st.fragment(poll, run_every=seconds)()
