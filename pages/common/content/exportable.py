"""What the page being drawn offers to take away: its scenes, words and code."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import streamlit as st

from engine.figures.export.resolving import parse_scene
from engine.figures.scene import Json
from engine.figures.selection import shown_frame


@dataclass(frozen=True)
class Choice:
    """A control, with its values as a URL has them."""

    label: str
    titles: dict[str, str]
    value: str
    default: str
    help: str = ""


@dataclass
class Exportable:
    scenes: dict[str, str] = field(default_factory=dict)
    """JSON, by the name of the scene's slider."""
    live: dict[str, str] = field(default_factory=dict)
    """The JSON of the frame on screen while a codec is learning, by the same names."""
    code: list[str] = field(default_factory=list)
    """The `engine` lines that reproduce the view."""
    blocks: list[tuple[Literal["sentence", "note", "table", "scene"], Any]] = field(
        default_factory=list
    )
    """The view from top to bottom: Markdown, columns of cells, or a scene's name."""
    choices: dict[str, Choice] = field(default_factory=dict)
    """By their parameter in the URL."""
    mathematics: str = ""
    is_in_lesson: bool = False
    """If so, the view's first sentence waits until the lesson's question is answered."""
    needs_engine: bool = False
    """Whether some of it is not stored, and so has to be computed."""


def start_page() -> None:
    st.session_state.exportable = Exportable()


def on_page() -> Exportable:
    shown: Exportable = st.session_state.setdefault("exportable", Exportable())
    return shown


def frames_on_screen(view: Exportable, values: Mapping[str, Any]) -> Iterator[tuple[Json, Json]]:
    """Each scene with the frame that it shows. `values` are those of its sliders and replay."""
    for name, text in view.scenes.items():
        scene = parse_scene(text)
        live = parse_scene(view.live[name]) if name in view.live else None
        yield scene, shown_frame(scene, values.get(name, 0), values.get("replay"), live)
