"""Handing an upload to the workers once, although its page runs again at every click."""

from collections.abc import Callable
from typing import Any

import numpy as np
import streamlit as st

from engine.jobs.uploads import UploadedFile, store_upload


def stored_once(slot: str, identity: object, store: Callable[[], str]) -> str:
    """The name that `store` gave, which is called again only when `identity` changes.

    `slot` is a key of the session's state, one for each uploader.
    """
    if slot not in st.session_state or st.session_state[slot][0] != identity:
        st.session_state[slot] = identity, store()
    return str(st.session_state[slot][1])


def stored_file(upload: Any, slot: str, check: Callable[[bytes], object] | None = None) -> str:
    """The name by which a job finds the bytes of a file from `st.file_uploader`.

    `check` raises for a bad file, which is then refused at once and spared the queue.
    """

    def store() -> str:
        if check:
            check(upload.getvalue())
        return store_upload(UploadedFile(np.frombuffer(upload.getvalue(), np.uint8)))

    return stored_once(slot, upload.file_id, store)
