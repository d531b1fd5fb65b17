"""Mounting the teaching scripts in the app."""

from typing import Any

import streamlit as st

from pages.common import url_state
from pages.common.teaching.scripts import CSS, glossary, script

_GLOSSARY = (
    script("glossary")
    + """
export default function ({ data }) {
  if (!window.ratescopeGlossary) startGlossary(data);
  window.ratescopeGlossary = true;
}"""
)
_PRESENTING = (
    script("presenting")
    + """
export default function ({ data, setTriggerValue }) {
  window.ratescopeLeave = () => setTriggerValue("left", true);
  if (data.isOn) window.ratescopeEndPresenting ??= startPresenting(() => window.ratescopeLeave());
  else window.ratescopeEndPresenting = window.ratescopeEndPresenting?.();
}"""
)
_QUESTION = (
    script("progress", "question")
    + """
export default function ({ parentElement, data }) {
  const root = parentElement.querySelector(".lesson-question");
  if (root.shown !== JSON.stringify(data)) {
    root.question?.dispose();
    Object.assign(root, { shown: JSON.stringify(data), question: new Question(root, data) });
  }
  return () => {
    root.question.dispose();
    root.shown = null;
  };
}"""
)
_PROGRESS = (
    script("progress")
    + """
export default function ({ parentElement, data }) {
  showProgress(parentElement.querySelector(".lesson-progress"), data);
}"""
)
_WORDS = """export default function ({ parentElement, data }) {
  parentElement.querySelector("div").innerHTML = data.html;
}"""


def mount_aids() -> None:
    """On every page: the glossary, and the presenting mode if the address asks for it."""
    component = st.components.v2.component
    component("glossary", js=_GLOSSARY, css=CSS, isolate_styles=False)(
        key="cue_glossary", data=glossary()
    )
    component("presenting", js=_PRESENTING)(
        key="cue_presenting",
        data={"isOn": url_state.option("present", (False, True))},
        on_left_change=lambda: url_state.forget("present"),
    )


def _mount(name: str, js: str, data: Any) -> None:
    html = f'<div class="lesson-{name}"></div>'
    mount = st.components.v2.component(name, html=html, js=js, isolate_styles=False)
    mount(key=f"lesson_{name}", data=data)


def question(step: dict[str, Any]) -> None:
    _mount("question", _QUESTION, step)


def progress(outline: list[dict[str, Any]]) -> None:
    _mount("progress", _PROGRESS, outline)


def words(html: str, key: str) -> None:
    """Text from `formulas.as_html`. Streamlit's own `html` would strip its formulas."""
    mount = st.components.v2.component("words", html="<div></div>", js=_WORDS, isolate_styles=False)
    mount(key=f"words_{key}", data={"html": html})
