"""Navigation and page set-up."""

import streamlit as st

from engine.files import ASSETS
from engine.formats import limits
from pages.common import url_state
from pages.common.content import exportable
from pages.common.controls import uploads
from pages.common.internals.tab import keep_history_and_theme
from pages.common.jobs import is_waiting, minding_unseen
from pages.common.navigation import current_page
from pages.common.shell import friendly_errors, tighten_layout
from pages.common.teaching.components import mount_aids
from pages.lessons.guide import guide

st.set_page_config(page_title="Ratescope", page_icon=str(ASSETS / "icon.svg"), layout="wide")
st.logo(str(ASSETS / "logo.svg"), size="large")
tighten_layout()
current = current_page()
keep_history_and_theme()
exportable.start_page()
url_state.start_page(current.url_path)
with minding_unseen(current.title), friendly_errors(), limits.within(limits.ON_PAGES):
    mount_aids()
    guide(is_home=not current.url_path)
    current.run()
    if not is_waiting():  # some controls appear only with a job's result
        url_state.report_unused()
uploads.end_page()
