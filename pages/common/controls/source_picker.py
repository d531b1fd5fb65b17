"""Choosing a source and its settings, or uploading one."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import streamlit as st

from engine.formats.collection import Remarks
from engine.formats.gathering import Cutting, files_at, gather
from engine.jobs.uploads import job_source, store_upload
from engine.sources.base import Source
from engine.sources.dataset import ArraySource
from engine.sources.painted import Painted
from engine.sources.registry import SOURCES
from pages.common import url_state
from pages.common.controls.uploads import stored_once
from pages.common.shell import as_text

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


def shared_data() -> dict[str, Path]:
    """What is directly in the folder named at launch. A visitor never types a path."""
    if not (named := os.environ.get("RATESCOPE_DATA")):
        return {}
    folder = Path(named).resolve()
    entries = (path for path in sorted(folder.iterdir()) if not path.name.startswith("."))
    return {path.name: path for path in entries if path.resolve().is_relative_to(folder)}


def _forget_lam() -> None:
    """λ is in the samples' units, so it does not suit samples that are read another way."""
    url_state.forget("lam")


def _pick_cutting() -> Cutting:
    anew: dict[str, Any] = {"on_change": _forget_lam}
    with st.popover("How to read it"):
        patch = st.selectbox(
            "Patch side",
            [None, 4, 8, 16, 28, 32],
            format_func=lambda p: f"{p or 'automatic'}",
            **anew,
        )
        length = st.select_slider(
            "Audio samples in a frame or clip", [2**k for k in range(5, 14)], 256, **anew
        )
        clips = st.toggle("One clip a recording, not frames", **anew)
        label = st.text_input("A table's label column", placeholder="automatic", **anew)
        decimal: Any = st.selectbox(
            "A table's decimal mark",
            [None, ".", ","],
            format_func=lambda d: d or "automatic",
            **anew,
        )
        percent: Any = st.selectbox(
            "5% in a table",
            [None, "points", "fraction"],
            format_func={None: "automatic", "points": "is 5", "fraction": "is 0.05"}.__getitem__,
            **anew,
        )
        known = st.session_state.get("dropped", [])
        dropped = st.multiselect(
            "Columns to leave out", known, key="dropped", accept_new_options=True, **anew
        )
        scale = st.toggle("Scale each column by its spread", key="scaled", **anew)
    return Cutting(
        patch=patch,
        frame=length,
        clip=length if clips else None,
        label=label or None,
        decimal=decimal,
        percent=percent,
        drop=tuple(dropped),
        scale=scale,
    )


def uploaded_source() -> Source | None:
    shared, entry = shared_data(), None
    with st.container(horizontal=True, vertical_alignment="center"):
        files = st.file_uploader(
            "An array, a table, images or recordings; loose, or in a zip or tar",
            accept_multiple_files=True,
            on_change=_keep_columns,
            help=(
                "NPY, NPZ, safetensors, MAT, IDX; CSV, TSV, XLSX, JSON lines, Parquet; most kinds "
                "of image; WAV, FLAC."
            ),
        )
        if shared:
            entry = st.selectbox(
                "Or from the server's data folder",
                list(shared),
                index=None,
                width=260,
                on_change=_keep_columns,
            )
        cutting = _pick_cutting()
    if not files and entry not in shared:
        return None

    def store() -> str:
        with st.spinner("Reading your files"):
            if files:
                collection = gather(((file.name, file.getvalue()) for file in files), cutting)
            else:
                path, remarks = shared[str(entry)], Remarks()
                listed = files_at(path, remarks, within=path.parent)
                collection = gather(listed, cutting, remarks=remarks)
            ArraySource(collection)  # refuses what cannot be a source, before it is stored
            return store_upload(collection)

    identity = ([file.file_id for file in files], entry, cutting)
    source = job_source(stored_once("upload", identity, store))
    column = source.dominant_column if isinstance(source, ArraySource) else None
    # The last note is about that column, which gets a line of its own.
    notes = source.notes()[:-1] if column else source.notes()
    st.caption(as_text(" ".join(notes)))
    if column:
        _offer_balance(column)
    return source


def _keep_columns() -> None:
    st.session_state.update(dropped=[], scaled=False)
    if "upload" in st.session_state:  # for the first files, λ may have come with a link
        _forget_lam()


def _offer_balance(column: str) -> None:
    def choose(**settings: Any) -> None:
        st.session_state.update(settings)
        _forget_lam()

    name, dropped = as_text(column[:60]), [*st.session_state.dropped, column]
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            f":orange[**{name}** varies far more than the rest, and takes nearly all the bits.]",
            width="content",
        )
        st.button("Scale each column by its spread", on_click=partial(choose, scaled=True))
        st.button(f"Drop {name}", on_click=partial(choose, dropped=dropped))
