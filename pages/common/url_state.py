"""Controls whose value lives in the URL.

Streamlit's own binding writes a choice's label and drops a bad value silently. Links must
outlive relabelling, so these write the value itself, and say when they fall back.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import streamlit as st

from pages.common.shell import as_text

T = TypeVar("T")


def _encode(value: object) -> str:
    if isinstance(value, bool):
        return str(int(value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def linked(name: str, default: T, parse: Callable[[str], T], key: str | None = None) -> T:
    """The value of session state `key`, kept in step with the URL parameter `name`.

    `parse` raises ValueError or KeyError for text that is not acceptable.
    """
    state, key = st.session_state, key or name
    written = state.setdefault("url_written", {})
    in_url = st.query_params.get(name)
    is_new_link = name not in written or written[name] != in_url
    text = in_url if is_new_link or key not in state else _encode(state[key])
    try:
        value = default if text is None else parse(text)
    except (ValueError, KeyError):
        value = default
        if is_new_link:
            notice = f"The link's {name} “{text!s:.40}” is not available here"
            st.toast(as_text(f"{notice}; showing {_encode(default)}."))
    if key not in state or state[key] != value:
        state[key] = value
    _write(name, None if value == default else _encode(value))
    return value


def _write(name: str, text: str | None) -> None:
    st.session_state.setdefault("url_written", {})[name] = text
    if text is None:
        if name in st.query_params:
            del st.query_params[name]
    elif st.query_params.get(name) != text:
        st.query_params[name] = text


def forget(*names: str) -> None:
    """Return controls to their defaults."""
    for name in names:
        st.session_state.pop(name, None)
        _write(name, None)


def number(name: str, default: float, low: float, high: float) -> float:
    def parse(text: str) -> float:
        if not (math.isfinite(float(text)) and low <= float(text) <= high):
            raise ValueError(text)
        return float(text)

    return linked(name, float(default), parse)


def nearest(name: str, values: Sequence[float], default: float) -> float:
    """For a stage's slider: the one of `values` that is nearest to the URL's number."""

    def parse(text: str) -> float:
        if not math.isfinite(float(text)):
            raise ValueError(text)
        return float(min(values, key=lambda value: abs(value - float(text))))

    return linked(name, float(default), parse)


def _option(name: str, options: Sequence[T], default: T | None) -> T:
    by_text = {_encode(option): option for option in options}
    return linked(name, options[0] if default is None else default, by_text.__getitem__)


def segments(label: str, name: str, options: Sequence[T], default: T | None = None, **kw: Any) -> T:
    value = _option(name, options, default)
    st.segmented_control(label, options, key=name, required=True, **kw)
    return value


def select(label: str, name: str, options: Sequence[T], default: T | None = None, **kw: Any) -> T:
    value = _option(name, options, default)
    st.selectbox(label, options, key=name, **kw)
    return value


def slider(label: str, name: str, options: Sequence[T], default: T | None = None, **kw: Any) -> T:
    value = _option(name, options, default)
    st.select_slider(label, options, key=name, **kw)
    return value


def toggle(label: str, name: str, default: bool = False, **kw: Any) -> bool:
    value = _option(name, (False, True), default)
    st.toggle(label, key=name, **kw)
    return value


def integer(label: str, name: str, default: int, low: int, high: int, **kw: Any) -> int:
    def parse(text: str) -> int:
        if not low <= int(text) <= high:
            raise ValueError(text)
        return int(text)

    value = linked(name, default, parse)
    st.number_input(label, low, high, key=name, **kw)
    return value
