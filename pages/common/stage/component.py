"""Mounting the stage, and keeping its slider in step with the URL."""

from collections.abc import Callable, Sequence
from pathlib import Path

import streamlit as st
import streamlit.components.v1 as legacy_components

from engine.figures.scene import Chart, Frame, Scene, as_json, has_replay
from engine.figures.scripts import as_component
from engine.files import ASSETS
from pages.common import url_state
from pages.common.content.exportable import on_page

Pick = Callable[[float, float], None]

_HERE = Path(__file__).parent
_SHEETS = (ASSETS / "viewer" / "wipe.css", _HERE / "stage.css")
HTML = (_HERE / "stage.html").read_text("utf-8")
CSS = "\n".join(sheet.read_text("utf-8") for sheet in _SHEETS)
PLOTLY = ASSETS / "plotly" / "plotly.min.js"
_JS = as_component(_HERE / "stage.js")
_CUE = as_component(_HERE / "cues.js")


def _plotly_url() -> str:
    # Declaring a folder as a component is Streamlit's way to serve it: no other host is asked.
    served = legacy_components.declare_component("plotly", path=PLOTLY.parent)
    return f"component/{served.name}/plotly.min.js?v={PLOTLY.stat().st_size}"


# The course alone has some fifty scenes, and a class visits them all.
@st.cache_resource(max_entries=96, show_spinner=False)
def _json(key: str, _build: Callable[[], Scene]) -> str:
    return _build().to_json()


def cached(key: object, build: Callable[[], Scene]) -> str:
    """A scene's JSON, built once for all visitors. `key`'s repr must say all that it depends on."""
    return _json(repr(key), build)


def still(charts: Sequence[Chart], name: str, subject: str, height: int = 380) -> None:
    """Charts with no slider."""
    frame = Frame(0, [Chart()] * len(charts))
    show(Scene(subject, charts, [frame], height=height).to_json(), f"still_{name}")


def _step(text: str) -> float | None:
    return float(int(text))


def show(scene: str, name: str, on_pick: Pick | None = None, live: Frame | None = None) -> None:
    """Draw a scene's JSON. A slider's value is the URL's `name`, which `url_state` has read.

    `live` is a frame that is still changing. It shows while the slider is nearest to it.
    """
    state, key = st.session_state, f"stage_{name}"
    on_page().scenes[name] = scene
    on_page().blocks.append(("scene", name))

    def take_move() -> bool:
        """Put the browser's latest selection in the URL, if it is not there yet."""
        match state.get(key, {}).get("moved"):
            case [int() | float() as value, stamp, int() | float() | None as step, str() as series]:
                if stamp == state.get(f"{key}_heard"):
                    return False
                if name in state:  # charts with no slider have no value
                    url_state.assign(**{name: float(value)}, replay=step)
                url_state.assign(series=series or None)
                state[f"{key}_heard"] = stamp
                return True
        return False

    def moved() -> None:
        take_move()

    def picked() -> None:
        if on_pick and state[key].get("picked"):
            on_pick(*map(float, state[key]["picked"][:2]))

    if take_move():  # a newer run cut off the callback
        st.rerun()
    if live is not None:
        on_page().live[name] = as_json(live)
    if has_replay(scene) and live is None:
        url_state.linked("replay", None, _step, key="step")
    elif name in state and "replay" in st.query_params:
        url_state.forget("replay")
    series = url_state.linked("series", "", str)

    # What changes often travels apart from the scene, which Streamlit then need not send again.
    version = str(hash(scene))
    cue = {
        "for": name,
        "version": version,
        "value": state.get(name, 0),
        "step": state.get("step") if "replay" in st.query_params else None,
        "series": series,
        "heard": state.get(f"{key}_heard", 0),
        "live": on_page().live.get(name),
    }
    st.components.v2.component("cue", js=_CUE, isolate_styles=False)(key=f"cue_{name}", data=cue)

    mount = st.components.v2.component("stage", html=HTML, css=CSS, js=_JS, isolate_styles=False)
    data = {"scene": scene, "name": name, "version": version}
    mount(
        key=key,
        data=data | {"plotly": _plotly_url()},
        on_moved_change=moved,
        on_picked_change=picked,
    )
