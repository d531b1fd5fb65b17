"""What surrounds every page: spacing, plain-language errors and the device."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from engine.errors import RatescopeError

UNEXPECTED = "Ratescope hit a fault of its own. Reload the page; the server's log has the details."
_STYLE = """<style>
[data-testid="stMainBlockContainer"] { padding: 3.6rem 2rem 3rem; max-width: 1900px; }
[data-testid="stMainBlockContainer"] > [data-testid="stVerticalBlock"] { gap: 0.6rem; }
[data-testid="stElementContainer"][data-stale="true"] { opacity: 1; }
[data-testid="stButtonGroup"] :is([role="radiogroup"], [role="toolbar"], [role="group"]) button {
  min-height: 2.5rem; padding-inline: 0.7rem;
}
/* Under the pointer, Streamlit deepens a chosen button's tint until its text is faint. */
[data-testid="stButtonGroup"] button:is([aria-checked="true"], [aria-pressed="true"]):enabled {
  background: #2b7fd41a !important;
}
.st-key-lesson_guide {
  margin-top: 0.3rem; padding: 0.45rem 0.9rem; border-radius: 0.5rem;
  border-left: 4px solid #2b7fd4; background: light-dark(#e9f2fb, #14202f);
}
.st-key-lesson_question { flex: 1 1 18rem; }
:has(> .st-key-lesson_guide) { position: sticky; top: 3.2rem; z-index: 99; }
:root[data-presenting] :has(> .st-key-lesson_guide) { position: static; }
:root { --header-height: 3.5rem; }
:root:has(.st-key-lesson_guide) { --taken-height: 85px; }
:root:has(.st-key-welcome) { --taken-height: 28px; }
.st-key-welcome { margin: 0.2rem 0 -0.5rem; }
.st-key-players audio { height: 36px; }
.st-key-training_row { min-height: 52px; align-content: center; }
.st-key-lesson_list [role="radiogroup"] { gap: 0.4rem; }
[class*="st-key-cue_"], [data-testid="stStatusWidget"] { display: none; }
/* The dark theme's blue is light enough to be read as text, and so too light under white text. */
[data-testid="stBaseButton-primary"]:enabled:not(:hover) { background: #1a66b8; }
@media (max-width: 640px) {
  [data-testid="stMainBlockContainer"] { padding-inline: 0.8rem; }
  [data-testid="stElementContainer"]:has([data-testid="stSlider"]) { min-width: 100%; }
}
</style>"""


def tighten_layout() -> None:
    st.html(_STYLE)


def as_text(text: object) -> str:
    """Escape Markdown, so that a file name or a URL's value shows as it is."""
    # Links, emoji and arrows are found after escapes are undone, so a joiner breaks those up.
    broken = re.sub(r"(:(?=\S)|@|www|[-<](?=[->]))", "\\1\u2060", str(text))
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", broken)


def plain_text(escaped: str) -> str:
    """Undo `as_text`."""
    return re.sub(r"\\(.)", r"\1", escaped).replace("\u2060", "")


@contextmanager
def friendly_errors() -> Iterator[None]:
    try:
        yield
    except RatescopeError as error:
        st.error(as_text(error))
    except Exception:
        logging.getLogger("ratescope").exception("A page failed.")
        st.error(UNEXPECTED)


def chosen_device() -> str:
    return str(st.session_state.get("device", "auto"))
