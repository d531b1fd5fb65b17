"""The report's own inspector, mounted on the page."""

from pathlib import Path

import streamlit as st

from engine.checking.report import inspector
from engine.checking.report.document import Report
from engine.figures.scripts import as_component

_JS = as_component(Path(__file__).with_name("inspecting.js"))
_PLACE = '<div class="inspector" style="--inspector-height: 470px"></div>'


def show(report: Report) -> None:
    if report.has_viewer or any(verdict.latents for verdict in report.verdicts):
        mount = st.components.v2.component("inspector", html=_PLACE, css=inspector.CSS, js=_JS)
        mount(key="inspector", data=inspector.pictures_of(report))
