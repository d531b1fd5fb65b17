"""Mounting the stage, and keeping its slider in step with the URL."""

from collections.abc import Callable, Sequence
from pathlib import Path

import plotly
import streamlit as st
import streamlit.components.v1 as legacy_components

from pages.common import url_state
from pages.common.exportable import on_page
from pages.common.stage.scene import Chart, Frame, Scene

Pick = Callable[[float, float], None]

_HERE = Path(__file__).parent
_HTML, _CSS = ((_HERE / f"stage.{end}").read_text("utf-8") for end in ("html", "css"))
# A component is one module, so its files are joined.
_JS = "\n".join(
    (_HERE / f"{name}.js").read_text("utf-8") for name in ("scene", "chart", "surface", "stage")
)


def _plotly_url() -> str:
    # Declaring a folder as a component is Streamlit's way to serve it: no other host is asked.
    folder = Path(plotly.__file__).parent / "package_data"
    served = legacy_components.declare_component("plotly", path=folder)
    return f"component/{served.name}/plotly.min.js?v={plotly.__version__}"


@st.cache_resource(max_entries=48, show_spinner=False)
def _json(key: str, _build: Callable[[], Scene]) -> str:
    return _build().to_json()


def cached(key: object, build: Callable[[], Scene]) -> str:
    """A scene's JSON, built once for all visitors. `key`'s repr must say all that it depends on."""
    return _json(repr(key), build)


def still(charts: Sequence[Chart], name: str, subject: str, height: int = 380) -> None:
    """Charts with no slider."""
    frame = Frame(0, [Chart()] * len(charts))
    show(Scene(subject, charts, [frame], height=height).to_json(), f"still_{name}")


def show(scene: str, name: str, on_pick: Pick | None = None) -> None:
    """Draw a scene's JSON. A slider's value is the URL's `name`, which `url_state` has read."""
    state, key = st.session_state, f"stage_{name}"
    value = state.get(name, 0)
    on_page().scenes[name] = scene

    def slider_moved() -> None:
        moved = state[key].get("moved")
        if isinstance(moved, int | float):
            state[f"{key}_shown"] = float(moved)
            url_state.assign(**{name: float(moved)})

    def picked() -> None:
        if on_pick and state[key].get("picked"):
            on_pick(*map(float, state[key]["picked"][:2]))

    # The browser already shows what it reported. Echoing that would change the message, and
    # Streamlit would send the whole scene again instead of a reference to its cached copy.
    order = state.get(f"{key}_order")
    if (
        order is None
        or key not in state
        or state[f"{key}_shown"] != value
        or order[2] != hash(scene)
    ):
        order = (value, order[1] + 1 if order else 0, hash(scene))
        state[f"{key}_order"], state[f"{key}_shown"] = order, value

    mount = st.components.v2.component("stage", html=_HTML, css=_CSS, js=_JS, isolate_styles=False)
    mount(
        key=key,
        data={"scene": scene, "value": order[0], "order": order[1], "plotly": _plotly_url()},
        on_moved_change=slider_moved,
        on_picked_change=picked,
    )
