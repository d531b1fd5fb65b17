"""A page made of several views, with one row of controls above and the mathematics below."""

from collections.abc import Callable, Mapping

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.common import jobs, shell, url_state

View = Callable[[DeltaGenerator], None]
"""Draws itself, and puts its controls in the row that it is given."""


def page_of_views(views: Mapping[str, tuple[str, View]], mathematics: str) -> None:
    """`views` maps each view's name in the URL to its title and its function."""

    def view_changed() -> None:
        url_state.forget(*(name for name in st.query_params if name != "view"))

    controls = st.container(horizontal=True, vertical_alignment="bottom")
    with controls:
        name = url_state.segments(
            "View",
            "view",
            list(views),
            format_func=lambda name: views[name][0],
            on_change=view_changed,
        )
    with st.container(gap="xsmall"):
        views[name][1](controls)
    page_footer(mathematics)


def page_footer(mathematics: str) -> None:
    with st.expander("The mathematics"):
        st.markdown(mathematics)
    shell.device_picker()
    jobs.queue().warm_up()
