"""What the page being drawn offers to take away: its scenes and its code."""

from dataclasses import dataclass, field

import streamlit as st


@dataclass
class Exportable:
    scenes: dict[str, str] = field(default_factory=dict)
    """JSON, by the name of the scene's slider."""
    code: list[str] = field(default_factory=list)
    """The `engine` lines that reproduce the view."""


def start_page() -> None:
    st.session_state.exportable = Exportable()


def on_page() -> Exportable:
    shown: Exportable = st.session_state.setdefault("exportable", Exportable())
    return shown
