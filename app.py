"""Navigation and page set-up."""

import streamlit as st

from engine.files import ASSETS
from pages.common.jobs import withdrawing_unseen
from pages.common.shell import friendly_errors, tighten_layout

PAGES = [
    st.Page("pages/explore.py", title="Explore", url_path="explore", default=True),
    st.Page("pages/allocation.py", title="Bit allocation", url_path="allocation"),
    st.Page("pages/perception.py", title="Perception", url_path="perception"),
    st.Page("pages/sawbridge.py", title="Sawbridge", url_path="sawbridge"),
    st.Page("pages/entropy.py", title="Entropy models", url_path="entropy"),
    st.Page("pages/invariance.py", title="Invariance", url_path="invariance"),
    st.Page("pages/check.py", title="Check", url_path="check"),
]

st.set_page_config(page_title="Ratescope", page_icon=str(ASSETS / "icon.svg"), layout="wide")
st.logo(str(ASSETS / "logo.svg"), size="large")
tighten_layout()
with withdrawing_unseen(), friendly_errors():
    st.navigation(PAGES, position="top").run()
