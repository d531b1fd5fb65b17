"""A visitor's own data as a source: its files, and how they are read."""

import os
import uuid
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.codecs.catalog import slug
from engine.experiments.uploaded import ReadJob
from engine.formats.gathering import Cutting
from engine.formats.limits import ON_PAGES
from engine.jobs.uploads import GivenFiles, job_source
from engine.sources.base import Source
from engine.sources.dataset import ArraySource
from pages.common import jobs, url_state
from pages.common.controls import uploads
from pages.common.shell import as_text

_FORMATS = (
    "NPY, NPZ, safetensors, MAT, IDX; CSV, TSV, XLSX, JSON lines, Parquet; most kinds of image; "
    f"WAV, FLAC. They may unpack to {ON_PAGES.unpacked_bytes // 2**20} MiB, and an image to "
    f"{ON_PAGES.pixels // 10**6} megapixels."
)


def shared_data() -> dict[str, Path]:
    """What is directly in the folder named at launch. A visitor never types a path."""
    if not (named := os.environ.get("RATESCOPE_DATA")):
        return {}
    folder = Path(named).resolve()
    entries = (path for path in sorted(folder.iterdir()) if not path.name.startswith("."))
    return {path.name: path for path in entries if path.resolve().is_relative_to(folder)}


def _forget_lam() -> None:
    """λ is in the samples' units, so it does not suit samples that are read another way."""
    url_state.forget("lam", "lams")
    url_state.forget_elsewhere("lam", "lams", source="upload")


def _pick_cutting() -> Cutting:
    kept: dict[str, Any] = {"persist_state": "session"}
    with st.popover("How to read it"):
        patch = st.selectbox(
            "Patch side",
            [None, 4, 8, 16, 28, 32],
            format_func=lambda p: f"{p or 'automatic'}",
            key="read_patch",
            **kept,
        )
        length = st.select_slider(
            "Audio samples in a frame or clip",
            [2**k for k in range(5, 14)],
            256,
            key="read_length",
            **kept,
        )
        clips = st.toggle("One clip a recording, not frames", key="read_clips", **kept)
        label = st.text_input(
            "A table's label column", placeholder="automatic", key="read_label", **kept
        )
        decimal: Any = st.selectbox(
            "A table's decimal mark",
            [None, ".", ","],
            format_func=lambda d: d or "automatic",
            key="read_decimal",
            **kept,
        )
        percent: Any = st.selectbox(
            "5% in a table",
            [None, "points", "fraction"],
            format_func={None: "automatic", "points": "is 5", "fraction": "is 0.05"}.__getitem__,
            key="read_percent",
            **kept,
        )
        known = st.session_state.get("dropped", [])
        dropped = st.multiselect(
            "Columns to leave out", known, key="dropped", accept_new_options=True, **kept
        )
        scale = st.toggle("Scale each column by its spread", key="scaled", **kept)
    cutting = Cutting(
        patch=patch,
        frame=length,
        clip=length if clips else None,
        label=label or None,
        decimal=decimal,
        percent=percent,
        drop=tuple(dropped),
        scale=scale,
    )
    if st.session_state.get("cutting", cutting) != cutting:
        _forget_lam()
    st.session_state.cutting = cutting
    return cutting


def given_files(row: DeltaGenerator | None = None) -> GivenFiles | None:
    """The visitor's data: an upload, or an entry of the server's folder. It lasts for the visit."""
    state, shared = st.session_state, shared_data()

    def upload_chosen() -> None:
        _keep_columns()
        state.shared_entry = None

    def entry_chosen(entry: str) -> None:
        _keep_columns()
        uploads.put_aside("data")
        state.shared_ticket = uuid.uuid4().hex

    with row or st.container(horizontal=True, vertical_alignment="bottom"):
        with st.container():
            upload = uploads.uploader(
                "An array, a table, images or recordings; loose, or in a zip or tar",
                "data",
                upload_chosen,
                is_needed=not state.get("shared_entry"),
                help=_FORMATS,
            )
        if shared:
            st.selectbox(
                "Or from the server's data folder",
                list(shared),
                index=None,
                key="shared_entry",
                on_change=url_state.when_changed("shared_entry", entry_chosen),
                persist_state="session",
                width=260,
            )
    if upload:
        state.data_name = upload.name
        return upload.given
    if (entry := state.get("shared_entry")) in shared:
        state.data_name = entry
        return GivenFiles(name=entry, shared=shared[entry], ticket=state.get("shared_ticket", ""))
    return None


def data_name() -> str:
    """Of the file or folder that `given_files` last gave."""
    return str(st.session_state.get("data_name", "your-data"))


def stem_of(source: Source) -> str:
    """For naming what is made from it: after the visitor's file, or else after its spec."""
    if isinstance(source, ArraySource):
        return PurePosixPath(data_name()).stem[:80]
    return slug(source.spec)[:24]


def uploaded_source() -> Source | None:
    row = st.container(horizontal=True, vertical_alignment="bottom")
    files = given_files(row)
    with row:
        cutting = _pick_cutting()
    found = jobs.results([ReadJob(files=files, cutting=cutting)], "reading") if files else None
    if not found:
        return None
    source = job_source(found[0].spec)
    column = source.dominant_column if isinstance(source, ArraySource) else None
    # The last note is about that column, which gets a line of its own.
    notes = source.notes()[:-1] if column else source.notes()
    st.caption(as_text(" ".join(notes)))
    if column:
        _offer_balance(column)
    return source


def _keep_columns() -> None:
    st.session_state.update(dropped=[], scaled=False)
    if "data_name" in st.session_state:  # for the first files, λ may have come with a link
        _forget_lam()


def _offer_balance(column: str) -> None:
    def choose(**settings: Any) -> None:
        st.session_state.update(settings)

    name, dropped = as_text(column[:60]), [*st.session_state.dropped, column]
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            f":orange[**{name}** varies far more than the rest, and takes nearly all the bits.]",
            width="content",
        )
        st.button("Scale each column by its spread", on_click=partial(choose, scaled=True))
        st.button(f"Drop {name}", on_click=partial(choose, dropped=dropped))
