"""Mounting the teaching scripts in the app."""

from pathlib import Path
from typing import Any

import streamlit as st

from engine.figures.scripts import as_component
from pages.common import url_state
from pages.common.teaching.scripts import CSS, glossary


def _script(name: str) -> str:
    return as_component(Path(__file__).with_name(f"{name}.js"))


def mount_aids() -> None:
    """On every page: the glossary, and the presenting mode if the address asks for it."""
    component = st.components.v2.component
    component("glossary", js=_script("glossary"), css=CSS, isolate_styles=False)(
        key="cue_glossary", data=glossary()
    )
    component("presenting", js=_script("presenting"))(
        key="cue_presenting",
        data={"isOn": url_state.option("present", (False, True))},
        on_left_change=lambda: url_state.forget("present"),
    )


def _mount(name: str, data: Any) -> None:
    html = f'<div class="lesson-{name}"></div>'
    mount = st.components.v2.component(name, html=html, js=_script(name), isolate_styles=False)
    mount(key=f"lesson_{name}", data=data)


def question(step: dict[str, Any]) -> None:
    _mount("question", step)


def progress(outline: list[dict[str, Any]]) -> None:
    _mount("progress", outline)


def words(html: str, key: str) -> None:
    """Text from `formulas.as_html`. Streamlit's own `html` would strip its formulas."""
    mount = st.components.v2.component(
        "words", html="<div></div>", js=_script("words"), isolate_styles=False
    )
    mount(key=f"words_{key}", data={"html": html})
