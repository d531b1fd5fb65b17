"""The easel: a canvas on which a visitor paints a distribution or draws a digit."""

from pathlib import Path

import streamlit as st

from engine.errors import RatescopeError
from engine.figures.scripts import as_component
from engine.sources import painted
from pages.common import url_state

_HERE = Path(__file__).parent
_HTML, _CSS = ((_HERE / f"easel.{end}").read_text("utf-8") for end in ("html", "css"))
_JS = as_component(_HERE / "easel.js")


def _checked(dabs: str) -> str:
    try:
        return painted.Painted(dabs=dabs).dabs
    except RatescopeError:
        raise ValueError(dabs) from None


def paint(first: str, hint: str) -> str:
    """The dabs on the canvas, which the URL holds. `first` are those that it opens with."""
    dabs = url_state.linked("dabs", first, _checked)

    def stroke_ended() -> None:
        if isinstance(sent := st.session_state.easel.get("painted"), str):
            url_state.assign(dabs=sent)

    mount = st.components.v2.component("easel", html=_HTML, css=_CSS, js=_JS)
    rules = {"alphabet": painted.ALPHABET, "most": painted.MOST_DABS, "sizeUnit": painted.SIZE_UNIT}
    mount(key="easel", data={"dabs": dabs, "hint": hint, **rules}, on_painted_change=stroke_ended)
    return dabs
