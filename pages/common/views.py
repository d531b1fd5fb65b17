"""A page made of several views, and what goes under every page."""

from collections.abc import Callable, Mapping

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.common import jobs, url_state
from pages.common.content import snippets
from pages.common.content.exportable import on_page
from pages.common.controls import devices
from pages.common.export.panel import panel

View = Callable[[DeltaGenerator], None]
"""Draws itself, and puts its controls in the row that it is given."""


def page_of_views(
    views: Mapping[str, tuple[str, View]],
    mathematics: str,
    shared: Mapping[str, tuple[str, ...]] | None = None,
) -> None:
    """`views` maps each view's name in the URL to its title and its function.

    A view comes back as it was left. `shared` has the parameters that each has in common with
    other views, and which therefore keep their latest value.
    """
    controls = st.container(horizontal=True, vertical_alignment="bottom")
    with controls:
        name = url_state.segments(
            "View",
            "view",
            list(views),
            format_func=lambda name: views[name][0],
            views={name: (shared or {}).get(name, ()) for name in views},
        )
    with st.container(gap="xsmall"):
        views[name][1](controls)
    page_footer(mathematics)


def page_footer(mathematics: str, device_place: DeltaGenerator | None = None) -> None:
    on_page().mathematics = mathematics
    if jobs.is_publisher():  # a published page has a footer of its own
        return
    if (folded := url_state.expander("The mathematics", "maths")).open:
        folded.markdown(mathematics)
    if (folded := url_state.expander("Show the code", "code")).open:
        if on_page().code:
            folded.code(snippets.program(on_page().code), wrap_lines=True)
        else:
            folded.caption("There is no result on the page yet.")
    if (folded := url_state.expander("Export: SVG, PDF, PNG, CSV, GIF, web page", "export")).open:
        with folded:
            panel()
    with (device_place or st).container(
        horizontal=True, vertical_alignment="center", width="content"
    ):
        st.button(
            "Present",
            icon=":material/fullscreen:",
            type="tertiary",
            on_click=lambda: url_state.assign(present=True),
            help="Fill the screen with the picture. Esc ends it.",
        )
        devices.picker()
