"""Choosing a source and its settings."""

from collections.abc import Callable

from engine.sources.base import Source
from engine.sources.registry import SOURCES
from pages.common import url_state


def pick_source(on_change: Callable[[], None]) -> Source:
    def source_changed() -> None:
        url_state.forget(*(field for kind in SOURCES.values() for field in kind.model_fields))
        on_change()

    name = url_state.segments(
        "Source",
        "source",
        list(SOURCES),
        format_func=lambda name: SOURCES[name].title,
        on_change=source_changed,
    )
    return configure(SOURCES[name]())


def configure(source: Source) -> Source:
    """Show the source's controls. One may bring up another, so they are asked for anew."""
    shown = 0
    while shown < len(controls := source.controls()):
        control = controls[shown]
        is_long = len(control.options) > 8
        widget, width = (url_state.slider, 170) if is_long else (url_state.select, 120)
        default = getattr(source, control.field)
        value = widget(control.label, control.field, control.options, default, width=width)
        source = source.model_copy(update={control.field: value})
        shown += 1
    return source
