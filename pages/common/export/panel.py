"""The downloads under a page. Nothing is rendered until its button is pressed."""

import re
from collections.abc import Callable
from functools import partial

import streamlit as st

from engine.figures.export.resolving import figures_of, heading
from engine.figures.export.table import as_csv, has_table
from engine.figures.scene import Json
from pages.common import url_state
from pages.common.content.exportable import frames_on_screen, on_page
from pages.common.controls.downloads import download
from pages.common.shell import as_text
from pages.common.stage import Chart
from pages.common.web import slider_values, standalone

_TYPES = {
    "svg": "image/svg+xml",
    "pdf": "application/pdf",
    "png": "image/png",
    "csv": "text/csv",
    "html": "text/html",
    "gif": "image/gif",
}


def _still(chart: Chart, kind: str) -> bytes:
    from engine.figures.export.files import still

    return as_csv(chart) if kind == "csv" else still(chart, kind)


def _animation(scene: Json) -> bytes:
    from engine.figures.export.files import animation

    return animation(scene)


def _button(label: str, title: str, kind: str, content: Callable[[], bytes], key: str) -> None:
    stem = re.sub(r"[^a-z0-9.]+", "-", title.lower().replace("λ", "lam")).strip("-.")[:60]
    name = f"{stem or 'chart'}.{kind}"
    download(label, content, name, mime=_TYPES[kind], key=key)


def films_of(scene: Json) -> dict[str, Json]:
    """By title, the scenes that can become a GIF."""
    films = {}
    if scene["slider"] and len(scene["frames"]) > 1:
        films[f"Sweep of {scene['slider']['label']}"] = scene
    if replay := scene["replay"]:
        steps = {"frames": replay["frames"], "slider": {"label": "Step"}}
        films[f"Replay of {replay['title']}"] = scene | steps
    return films


def panel() -> None:
    charts: list[Chart] = []
    films: dict[str, Json] = {}
    values = slider_values()
    for scene, frame in frames_on_screen(on_page(), values):
        charts += figures_of(scene, frame, values["series"])
        films |= films_of(scene)
    charts = [chart for chart in charts if chart.data or "images" in chart.layout]
    if not charts:
        st.caption("There is no chart on the page yet.")
        return
    titles = [heading(chart.layout) or chart.label for chart in charts]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        # Titles follow the slider, so the choice is kept by position.
        index = st.selectbox(
            "Chart",
            range(len(charts)),
            format_func=lambda i: f"{i + 1}. {titles[i]}",
            key="chart",
            on_change=url_state.catch_up,
            width=430,
        )
        kinds = ["svg", "pdf", "png"]
        if has_table(charts[index]):
            kinds.append("csv")
        for kind in kinds:
            _button(kind.upper(), titles[index], kind, partial(_still, charts[index], kind), kind)
        for title, film in films.items():
            _button(as_text(f"{title} as GIF"), title, "gif", partial(_animation, film), title)
        # The page is drawn again before the button is pressed, so this run's view is kept.
        page = partial(standalone, on_page(), values, titles[0])
        _button("Save as a web page", titles[0], "html", page, "html")
    st.caption(
        "Charts are redrawn for print, on white and without your zoom. A GIF takes a few seconds. "
        "A web page is one file, with its slider working and no need of a server."
    )
