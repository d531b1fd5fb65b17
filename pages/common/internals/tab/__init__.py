"""What the visitor's browser remembers: the steps of Back, and the theme."""

from pathlib import Path

import streamlit as st

from engine.figures.scripts import as_component
from pages.common.navigation import HOME, PAGES

_SCRIPT = as_component(Path(__file__).with_name("tab.js"))


def keep_history_and_theme() -> None:
    paths = ["", *(path for path in PAGES if path != HOME)]
    st.components.v2.component("tab", js=_SCRIPT)(key="cue_tab", data={"paths": paths})
