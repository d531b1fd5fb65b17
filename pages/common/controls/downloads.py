"""The one way in which a page offers a file."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from pages.common.internals.media import keep_downloads


def download(
    label: str, content: bytes | Callable[[], bytes | str], name: str, **options: Any
) -> None:
    """A function is called only when the button is pressed. `options` are the button's."""
    keep_downloads()
    st.download_button(label, content, name, on_click="ignore", **options)
