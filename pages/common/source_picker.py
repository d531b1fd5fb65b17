"""Choosing a source and its settings, or uploading one."""

import hashlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import streamlit as st

from engine.sources.base import Source
from engine.sources.dataset import ArraySource
from engine.sources.gathering import Cutting, gather
from engine.sources.registry import SOURCES
from engine.training.jobs.sources import job_source, store_upload
from pages.common import url_state
from pages.common.shell import as_text

_UPLOAD = "upload"


class Chosen(NamedTuple):
    spec: str
    """What jobs call it."""
    source: Source


def _pick_name(names: Sequence[str], default: str | None, on_change: Callable[[], None]) -> str:
    def source_changed() -> None:
        url_state.forget(*(field for kind in SOURCES.values() for field in kind.model_fields))
        on_change()

    def title(name: str) -> str:
        return SOURCES.get(name, ArraySource).title

    return url_state.segments(
        "Source", "source", names, default, format_func=title, on_change=source_changed
    )


def pick_source(on_change: Callable[[], None]) -> Source:
    return configure(SOURCES[_pick_name(list(SOURCES), None, on_change)]())


def pick_source_or_upload(default: str, on_change: Callable[[], None]) -> Chosen | None:
    """For pages about many dimensions: a source whose dimension is free starts at its largest.

    Returns None for "Your data"; then `uploaded_source` draws the rest.
    """
    name = _pick_name([*SOURCES, _UPLOAD], default, on_change)
    if name == _UPLOAD:
        return None
    source = SOURCES[name]()
    largest = {c.field: c.options[-1] for c in source.controls() if c.field == "dim"}
    source = configure(source.model_copy(update=largest))
    return Chosen(source.spec, source)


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
        source = source.model_copy(update={control.field: value})
        shown += 1
    return source


def uploaded_source() -> Chosen | None:
    with st.container(horizontal=True, vertical_alignment="center"):
        files = st.file_uploader(
            "An NPY, NPZ or IDX array; or images or WAV or FLAC files, loose or in a zip or tar",
            accept_multiple_files=True,
        )
        with st.popover("How to cut it"):
            patch = st.selectbox(
                "Patch side", [None, 4, 8, 16, 32], format_func=lambda p: f"{p or 'automatic'}"
            )
            length = st.select_slider(
                "Audio samples in a frame or clip", [2**k for k in range(5, 14)], 256
            )
            clips = st.toggle("One clip a recording, not frames")
    if not files:
        return None
    cutting = Cutting(patch=patch, frame=length, clip=length if clips else None)
    identity = hashlib.sha256(
        repr(([file.file_id for file in files], cutting)).encode()
    ).hexdigest()
    if st.session_state.get("upload", ("",))[0] != identity:
        with st.spinner("Reading your files"):
            collection = gather(((file.name, file.getvalue()) for file in files), cutting)
            ArraySource(collection)  # refuses what cannot be a source, before it is stored
            st.session_state.upload = (identity, store_upload(collection), collection.notes)
    _, spec, notes = st.session_state.upload
    source = job_source(spec)
    assert isinstance(source, ArraySource)
    training, held_out = map(len, source.parts())
    read = f"{training:,} samples of shape {source.shape} to fit on, and {held_out:,} held out."
    st.caption(as_text(" ".join([read, *notes])))
    return Chosen(spec, source)
