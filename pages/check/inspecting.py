"""The report's own inspector, mounted on the page."""

import streamlit as st

from engine.checking.report import inspector
from engine.checking.report.model import Report

_MOUNT = """
export default function ({ parentElement, data }) {
  const root = parentElement.querySelector(".inspector");
  if (root.pictures !== data) {
    root.inspector?.dispose();
    Object.assign(root, { pictures: data, inspector: new Inspector(root, JSON.parse(data)) });
  }
  return () => {
    root.inspector.dispose();
    root.pictures = null;
  };
}
"""
_PLACE = '<div class="inspector" style="--inspector-height: 470px"></div>'


def show(report: Report) -> None:
    if report.inspected() or any(verdict.latents for verdict in report.verdicts):
        mount = st.components.v2.component(
            "inspector", html=_PLACE, css=inspector.CSS, js=inspector.JS + _MOUNT
        )
        mount(key="inspector", data=inspector.pictures_of(report))
