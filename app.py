"""Navigation and page set-up."""

import streamlit as st

from engine.files import ASSETS
from pages.common import exportable, url_state
from pages.common.jobs import is_waiting, withdrawing_unseen
from pages.common.navigation import HOME, PAGES
from pages.common.shell import friendly_errors, tighten_layout
from pages.lessons.guide import guide

st.set_page_config(page_title="Ratescope", page_icon=str(ASSETS / "icon.svg"), layout="wide")
st.logo(str(ASSETS / "logo.svg"), size="large")
tighten_layout()
pages = [
    st.Page(page.file, title=page.title, url_path=path, default=path == HOME)
    for path, page in PAGES.items()
]
current = st.navigation(pages, position="top")
url_state.start_page()
exportable.start_page()
with withdrawing_unseen(), friendly_errors():
    guide()
    current.run()
    if not is_waiting():  # some controls appear only with a job's result
        url_state.report_unused()
