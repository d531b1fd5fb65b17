"""A visitor's uploads. They last for the visit, and every page that can use one offers it."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any, Literal

import numpy as np
import streamlit as st

from engine.formats.archives import File, is_archive
from engine.formats.kinds import kind_of
from engine.jobs.uploads import GivenFiles, UploadedFile, UploadedFiles, store_upload
from pages.common import jobs, url_state

Use = Literal["data", "photograph", "whole file", "archive", "codec", "stream", "sweep", "report"]
_DATA_USES = ("data", "photograph", "whole file", "archive")
_MOST_KEPT, _MOST_KEPT_BYTES, _MOST_OFFERED = 12, 2**28, 50
GONE = (
    "No file is here. An upload lasts for one visit, so after a reload or a restart of the server, "
    "or from someone's link, it has to be given again."
)


@dataclass(frozen=True, eq=False)
class Upload:
    files: tuple[File, ...]
    use: Use
    ticket: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def name(self) -> str:
        """Of its one file, or for the folder that several would be in."""
        return self.files[0][0] if len(self.files) == 1 else "your-files"

    @property
    def stem(self) -> str:
        """For naming what is made from it."""
        return PurePosixPath(self.name).stem[:80]

    @property
    def title(self) -> str:
        if len(self.files) == 1:
            return self.name
        return f"{self.files[0][0]} and {len(self.files) - 1:,} more"

    @property
    def content(self) -> bytes:
        return self.files[0][1]

    @cached_property
    def stored(self) -> str:
        """The name by which a job finds the bytes of its one file."""
        return store_bytes(self.content)

    @cached_property
    def given(self) -> GivenFiles:
        """All its files, as a job takes them."""
        names = tuple(name for name, _ in self.files)
        contents = tuple(np.frombuffer(content, np.uint8) for _, content in self.files)
        stored = store_upload(UploadedFiles(names, contents))
        return GivenFiles(name=self.name, upload=stored, ticket=self.ticket)

    @cached_property
    def singly(self) -> "list[Upload]":
        if len(self.files) == 1:
            return [self]
        return [Upload((file,), self.use) for file in self.files[:_MOST_OFFERED]]

    @cached_property
    def is_image(self) -> bool:
        return kind_of(self.content[: 2**18], self.name) == "image"


def store_bytes(content: bytes) -> str:
    return store_upload(UploadedFile(np.frombuffer(content, np.uint8)))


def _kept() -> list[Upload]:
    """The latest first."""
    return st.session_state.setdefault("uploads_kept", [])


def _chosen() -> dict[Use, Upload | None]:
    return st.session_state.setdefault("uploads_chosen", {})


def _keep(upload: Upload) -> None:
    # A file that joins or leaves a selection gives a new selection, which replaces the old one.
    replaced = _chosen().get(upload.use)
    kept, size = [upload], 0
    for earlier in _kept():
        is_changed = earlier is replaced and bool(set(earlier.files) & set(upload.files))
        is_changed = is_changed or earlier.files == upload.files
        size += sum(len(content) for _, content in earlier.files)
        if not is_changed and len(kept) < _MOST_KEPT and size <= _MOST_KEPT_BYTES:
            kept.append(earlier)
    st.session_state.uploads_kept = kept


def _suited_to(use: Use) -> list[Upload]:
    if use not in _DATA_USES:
        return [upload for upload in _kept() if upload.use == use]
    data = [upload for upload in _kept() if upload.use in _DATA_USES]
    if use == "data":
        return data
    files = [one for upload in data for one in upload.singly]
    if use == "photograph":
        return [one for one in files if one.is_image]
    return [one for one in files if is_archive(one.name) == (use == "archive")]


def _was_just_drawn(use: Use) -> bool:
    return bool(st.session_state.get(f"upload_{use}_drawn") == st.session_state.url_runs)


def _widget_key(use: Use) -> str:
    """New whenever the box comes back, so that a browser lists no file that the server has lost."""
    state = st.session_state
    drawn = state.get(f"upload_{use}_drawn")
    if drawn is None or drawn < state.get("uploads_last_whole_run", 0):
        state[f"upload_{use}_key"] = f"upload_{use}_{uuid.uuid4().hex}"
    state[f"upload_{use}_drawn"] = state.url_runs
    return str(state[f"upload_{use}_key"])


def end_page() -> None:
    """After a page that was drawn to its end, which one that a click cuts short is not."""
    st.session_state.uploads_last_whole_run = st.session_state.url_runs


def uploader(
    label: str,
    use: Use,
    on_change: Callable[[], None] | None = None,
    megabytes: int | None = None,
    is_needed: bool = True,
    **options: Any,
) -> Upload | None:
    """What was dropped here, now or earlier in the visit, or picked from the other uploads.

    `megabytes` lowers the server's limit for a file. `is_needed` says that the view is empty
    without one. `options` are `st.file_uploader`'s.
    """
    state = st.session_state
    key = _widget_key(use)

    def choose(upload: Upload | None) -> None:
        url_state.catch_up()
        if on_change:
            on_change()
        _chosen()[use] = upload

    def dropped() -> None:
        given = state[key] if isinstance(state[key], list) else [state[key]]
        files = tuple((file.name, file.getvalue()) for file in given if file)
        if (chosen := _chosen().get(use)) and chosen.files == files:
            return  # reported once more, by a box that has left the page
        upload = Upload(files, use) if files else None
        if upload:
            _keep(upload)
        if upload or _was_just_drawn(use):  # a box that has left the page also reports no file
            choose(upload)

    limit = int(st.get_option("server.maxUploadSize"))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        is_listed = st.file_uploader(
            label,
            key=key,
            on_change=dropped,
            max_upload_size=min(megabytes or limit, limit),
            accept_multiple_files=use == "data",
            **options,
        )
        if not is_listed:
            _offer_earlier(use, choose)
    upload = _chosen().get(use)
    if upload is None and is_needed and not jobs.is_publisher():
        _while_empty(use)
    return upload


def _offer_earlier(use: Use, choose: Callable[[Upload | None], None]) -> None:
    current = _chosen().get(use)
    offered = {upload.ticket: upload for upload in [*_suited_to(use), current] if upload}
    if not offered:
        return
    key = f"earlier_{use}"

    def picked(ticket: str) -> None:
        if ticket in offered:
            choose(offered[ticket])

    st.session_state[key] = current.ticket if current else None
    st.selectbox(
        "Or one from earlier in this visit",
        list(offered),
        index=None,
        format_func=lambda ticket: offered[ticket].title,
        key=key,
        on_change=url_state.when_changed(key, picked),
        width=260,
    )


def _while_empty(use: Use) -> None:
    state = st.session_state
    if state.url_runs == 1:
        state.setdefault("uploads_gone", use)  # the visit began at an address that needs a file
    if state.get("uploads_gone") == use and not _kept():
        st.caption(GONE)
    jobs.queue().warm_up()


def put_aside(use: Use) -> None:
    """It stays on offer."""
    _chosen()[use] = None


def chosen_stem(use: Use) -> str:
    """For naming what is made from the upload that `uploader` gave."""
    upload = _chosen().get(use)
    return upload.stem if upload else "upload"
