"""Choosing a source and its settings."""

from collections.abc import Callable, Sequence

from engine.sources.base import Source
from engine.sources.dataset import ArraySource
from engine.sources.painted import Painted
from engine.sources.registry import SOURCES
from pages.common import url_state

_UPLOAD = "upload"


def _pick_name(names: Sequence[str], default: str | None, on_change: Callable[[], None]) -> str:
    def source_changed() -> None:
        url_state.forget(*(field for kind in SOURCES.values() for field in kind.model_fields))
        on_change()

    def title(name: str) -> str:
        return SOURCES.get(name, ArraySource).title

    return url_state.segments(
        "Source", "source", names, default, format_func=title, on_change=source_changed
    )


def pick_among(names: list[str], *dependent: str) -> str:
    return url_state.segments(
        "Source",
        "source",
        names,
        format_func=lambda name: SOURCES[name].title,
        on_change=lambda: url_state.forget(*dependent),
    )


def pick_source(
    default: str, on_change: Callable[[], None], widest: bool = False, paint: bool = False
) -> Source | None:
    """Returns None for "Your data"; then `uploaded_source` draws the rest.

    With `widest`, a source whose dimension is free starts at its largest. `paint` says that the
    page has an easel.
    """
    names = [name for name in SOURCES if paint or name != Painted.name]
    name = _pick_name([*names, _UPLOAD], default, on_change)
    if name == _UPLOAD:
        return None
    source = SOURCES[name]()
    largest = {c.field: c.options[-1] for c in source.controls() if widest and c.field == "dim"}
    return configure(source.changed(**largest))


def configure(source: Source) -> Source:
    """Show the source's controls. One may bring up another, so they are asked for anew."""
    shown = 0
    while shown < len(controls := source.controls()):
        control = controls[shown]
        is_long = len(control.options) > 8
        widget, width = (url_state.slider, 150) if is_long else (url_state.select, 110)
        default = getattr(source, control.field)
        if isinstance(default, bool):
            value = url_state.toggle(control.label, control.field, default)
        else:
            value = widget(control.label, control.field, control.options, default, width=width)
        source = source.changed(**{control.field: value})
        shown += 1
    return source
