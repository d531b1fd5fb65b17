"""Navigation and page set-up."""

import streamlit as st

from engine.files import ASSETS
from pages.common.shell import friendly_errors, tighten_layout

PAGES = [
    st.Page("pages/explore.py", title="Explore", url_path="explore", default=True),
]

st.set_page_config(page_title="Ratescope", page_icon=str(ASSETS / "icon.svg"), layout="wide")
st.logo(str(ASSETS / "logo.svg"), size="large")
tighten_layout()
with friendly_errors():
    st.navigation(PAGES, position="top").run()
