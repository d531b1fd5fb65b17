"""Controls whose value lives in the URL.

The URL is the one truth: a control writes to it when it is changed, and every run reads from it.
Streamlit's own binding writes a choice's label and drops a bad value silently. Links must
outlive relabelling, so these write the value itself, and say when they fall back.

The address of a page or a view that is left is remembered, and put back in the URL on return.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeVar

import streamlit as st

from pages.common.content.exportable import Choice, on_page
from pages.common.internals import runs
from pages.common.shell import as_text

T = TypeVar("T")
Address = dict[str, str]
_MOST_PARAMETERS, _MOST_OUTDATED = 30, 50
_OF_THE_LESSON = ("lesson", "at", "present")  # the menu is the way out of a lesson
_OF_EVERY_VIEW = (*_OF_THE_LESSON, "maths", "code", "export")


def _encode(value: object) -> str:
    if isinstance(value, bool):
        return str(int(value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def linked(name: str, default: T, parse: Callable[[str], T], key: str | None = None) -> T:
    """The value of the URL parameter `name`, which is also put in session state `key`.

    `parse` raises ValueError or KeyError for text that is not acceptable.
    """
    state, key, text = st.session_state, key or name, st.query_params.get(name)
    try:
        value = default if text is None else parse(text)
    except (ValueError, KeyError):
        value = default
        if _seen().get(name) != text:
            shown = f"{_encode(default):.20}"
            _notify(f"The link's {name} “{text!s:.40}” is not available here; showing {shown}.")
    if key not in state or state[key] != value:
        state[key] = value
    if _is_opening():
        _seen()[name] = text
    else:
        _write(name, None if value == default else _encode(value))
    return value


def _is_opening() -> bool:
    """Whether this is a browser's first run, when tidying the URL would add a step to Back.

    The script that prevents such steps (see `tab`) reaches the browser only with this run.
    """
    return st.context.url is not None and st.session_state.get("url_runs", 0) <= 1


def _notify(notice: str) -> None:
    st.toast(as_text(notice), duration="long")


def _seen() -> dict[str, str | None]:
    """Each parameter as the app last left it. Anything else came with a link."""
    return st.session_state.setdefault("url_seen", {})


def _write(name: str, text: str | None) -> None:
    _seen()[name] = text
    if text is None:
        if name in st.query_params:
            del st.query_params[name]
    elif st.query_params.get(name) != text:
        st.query_params[name] = text
    _note_current()


def _replace(address: Address) -> None:
    if address != st.query_params.to_dict():
        _seen().update(dict.fromkeys(st.query_params) | address)
        st.query_params.from_dict(address)
        _note_current()


def _left() -> dict[tuple[str, ...], Address]:
    """The last address of each page, and of each (page, view), that the visitor has left."""
    return st.session_state.setdefault("url_left", {})


def _without(address: Address, names: Collection[str]) -> Address:
    return {name: text for name, text in address.items() if name not in names}


def start_page(page: str) -> None:
    """Settle which address this run shows. After Back or Forward, it is always the browser's."""
    state, address = st.session_state, st.query_params.to_dict()
    state.url_runs = state.get("url_runs", 0) + 1
    if state.get("url_page") == page and not runs.is_from_history():
        # Only a browser can lag behind, and send an address that the app has since replaced.
        is_late = st.context.url is not None and address in state.url_outdated
        if is_late or address == state.url_current:
            catch_up()
            return
    is_other_page = state.get("url_page", page) != page
    if is_other_page:
        _left()[state.url_page,] = _without(state.url_current, _OF_THE_LESSON)
    state.update(url_page=page, url_current=address, url_outdated=[])
    if is_other_page and not address and not runs.is_from_history():  # the menu's links are bare
        _replace(_left().get((page,), {}))


def _note_current() -> None:
    state, address = st.session_state, st.query_params.to_dict()
    if (before := state.get("url_current", {})) != address:
        state.url_outdated = [before, *state.get("url_outdated", ())][:_MOST_OUTDATED]
        state.url_current = address


def _change_view(name: str, view: str, views: Mapping[str, Collection[str]]) -> None:
    """`views` has the parameters that each shares with others. The first is the default."""
    catch_up()
    address, page, first = st.query_params.to_dict(), st.session_state.url_page, next(iter(views))
    left = address.pop(name, first)
    _left()[page, left] = _without(address, _OF_EVERY_VIEW)
    latest = st.session_state.setdefault("url_shared", {}).setdefault(page, {})
    latest |= {shared: address.get(shared) for shared in views.get(left, ())}
    changed: dict[str, str | None] = {name: None if view == first else view}
    changed |= _left().get((page, view), {})
    changed |= {shared: latest[shared] for shared in views[view] if shared in latest}
    changed |= {kept: address.get(kept) for kept in _OF_EVERY_VIEW}
    _replace({parameter: text for parameter, text in changed.items() if text is not None})


def catch_up() -> None:
    """For a click or a poll, which may have left the browser before the latest URL reached it."""
    current = st.session_state.get("url_current")
    if current is not None and current != st.query_params.to_dict():
        st.query_params.from_dict(current)


def announce(*names: str) -> None:
    """Put a new link in the address bar, which Streamlit omits for a link to the same page."""
    if any(name in _seen() and _seen()[name] != st.query_params.get(name) for name in names):
        st.query_params.from_dict(st.query_params.to_dict())


def assign(**values: object) -> None:
    """None takes a parameter out of the URL."""
    catch_up()
    for name, value in values.items():
        _write(name, None if value is None else _encode(value))


def forget(*names: str) -> None:
    """Return controls to their defaults."""
    catch_up()
    for name in names:
        _write(name, None)


def forget_elsewhere(*names: str, source: str) -> None:
    """As `forget`, for the pages and views that were left while they showed that source."""
    for place, address in _left().items():
        if address.get("source") == source:
            _left()[place] = _without(address, names)


def report_unused() -> None:
    """After a page: say once which of a link's parameters no control has read."""
    for name, text in list(st.query_params.items())[:_MOST_PARAMETERS]:
        if _seen().get(name) != text:
            _notify(f"The link's “{name:.40}” has no effect in this view.")
            _seen()[name] = text


def when_changed(key: str, act: Callable[[Any], None]) -> Callable[[], None]:
    """The callback of the widget `key`, which gives `act` only what the visitor has changed.

    Every message from the browser reports every widget as it then was. So Streamlit also calls
    back for a widget that has since left the page, or that the app has since set.
    """
    known = st.session_state.get(key)

    def changed() -> None:
        nonlocal known
        reported = st.session_state.get(key)
        if runs.is_poll():
            st.session_state[key] = known  # a real change has a message of its own, just behind
        elif reported is not None and reported != known:  # None: it has not learnt its value yet
            act(reported)
            known = reported

    return changed


def _widget_arguments(
    name: str,
    on_change: Callable[[], None] | None = None,
    views: Mapping[str, Collection[str]] | None = None,
    **more: Any,
) -> dict[str, Any]:
    """The arguments of a widget that writes its changes to the URL, or chooses among `views`.

    Give the widget the URL's value as its default too. Streamlit sends a value that is set through
    the session only once, so a browser that draws the widget late, or anew, shows the default.
    """

    def changed(value: Any) -> None:
        if views:
            _change_view(name, value, views)
        else:
            assign(**{name: value})
        if on_change:
            on_change()

    return {"key": name, "on_change": when_changed(name, changed), **more}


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


def option(name: str, options: Sequence[T], default: T | None = None, key: str | None = None) -> T:
    by_text = {_encode(choice): choice for choice in options}

    def parse(text: str) -> T:
        return by_text[text if text in by_text else {"true": "1", "false": "0"}[text]]

    return linked(name, options[0] if default is None else default, parse, key)


def expander(label: str, name: str) -> Any:
    """Its `open` says whether to fill it, so that a folded one costs nothing."""
    option(name, (False, True))
    return st.expander(label, **_widget_arguments(name))


def _recorded_choice(
    label: str, name: str, options: Sequence[T], default: T | None, title: Any, hint: Any
) -> T:
    value = option(name, options, default)
    titles = {_encode(one): str((title or str)(one)) for one in options}
    first = options[0] if default is None else default
    on_page().choices[name] = Choice(label, titles, _encode(value), _encode(first), hint or "")
    return value


def segments(label: str, name: str, options: Sequence[T], default: T | None = None, **kw: Any) -> T:
    value = _recorded_choice(label, name, options, default, kw.get("format_func"), kw.get("help"))
    st.segmented_control(
        label, options, default=value, required=True, **_widget_arguments(name, **kw)
    )
    return value


def radio(label: str, name: str, options: Sequence[T], **kw: Any) -> T:
    value = option(name, options)
    st.radio(label, options, options.index(value), **_widget_arguments(name, **kw))
    return value


def select(label: str, name: str, options: Sequence[T], default: T | None = None, **kw: Any) -> T:
    value = _recorded_choice(label, name, options, default, kw.get("format_func"), kw.get("help"))
    st.selectbox(label, options, options.index(value), **_widget_arguments(name, **kw))
    return value


def slider(label: str, name: str, options: Sequence[T], default: T | None = None, **kw: Any) -> T:
    value = option(name, options, default)
    st.select_slider(label, options, value, **_widget_arguments(name, **kw))
    return value


def toggle(label: str, name: str, default: bool = False, **kw: Any) -> bool:
    value = _recorded_choice(
        label, name, (False, True), default, {False: "Off", True: "On"}.get, kw.get("help")
    )
    st.toggle(label, value, **_widget_arguments(name, **kw))
    return value


def several(
    label: str, name: str, titles: Mapping[str, str], default: tuple[str, ...]
) -> tuple[str, ...]:
    """One or more of the keys of `titles`, in their order there."""

    def parse(text: str) -> str:
        if not set(text.split(",")) <= set(titles):
            raise ValueError(text)
        return ",".join(option for option in titles if option in text.split(","))

    def changed(picked: list[str]) -> None:
        if picked:  # the last one stays
            assign(**{name: ",".join(picked)})

    key, chosen = f"several_{name}", linked(name, parse(",".join(default)), parse).split(",")
    if st.session_state.get(key) != chosen:  # or a late redrawing would undo a click
        st.session_state[key] = chosen
    st.segmented_control(
        label,
        list(titles),
        selection_mode="multi",
        default=chosen,
        format_func=titles.__getitem__,
        key=key,
        on_change=when_changed(key, changed),
    )
    return tuple(chosen)


def typed(label: str, name: str, default: str, parse: Callable[[str], str], **kw: Any) -> str:
    """`parse` tidies what was typed, and raises ValueError if that is not acceptable."""

    def changed(text: str) -> None:
        try:
            assign(**{name: parse(text)})
        except ValueError:
            _notify(f"Cannot use “{text:.40}”. {kw.get('help', '')}")

    value = linked(name, default, parse)
    st.text_input(label, value, key=name, on_change=when_changed(name, changed), **kw)
    return value


def integer(label: str, name: str, default: int, low: int, high: int, **kw: Any) -> int:
    def parse(text: str) -> int:
        if not low <= int(text) <= high:
            raise ValueError(text)
        return int(text)

    value = linked(name, default, parse)
    st.number_input(label, low, high, value, **_widget_arguments(name, **kw))
    return value
