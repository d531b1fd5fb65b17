"""The device picker. Asking what there is takes PyTorch, which no picture may wait for."""

import threading
import time
from concurrent.futures import Future

import streamlit as st

from engine.errors import RatescopeError
from engine.training.jobs.queue import JobQueue
from pages.common import jobs, url_state

_HEAD_START = 4  # seconds in which the first picture has the processor to itself


def _find(found: "Future[dict[str, str]]", queue: JobQueue) -> None:
    time.sleep(_HEAD_START)
    queue.warm_up()
    from engine.device import available_devices, resolve_device

    try:
        names = {"auto": f"{resolve_device('auto').type.upper()} (auto)"}
    except RatescopeError as error:
        found.set_exception(error)
    else:
        found.set_result(names | {name: name.upper() for name in available_devices()})


@st.cache_resource(show_spinner=False)
def _devices() -> "Future[dict[str, str]]":
    found: Future[dict[str, str]] = Future()
    threading.Thread(target=_find, args=[found, jobs.queue()], daemon=True).start()
    return found


@st.fragment(run_every=1)
def _until_found() -> None:
    if _devices().done():
        url_state.catch_up()
        st.rerun()
    st.caption("Looking for a GPU…", width=190)


def picker() -> None:
    if not _devices().done():
        _until_found()
        return
    names = _devices().result()
    st.selectbox(
        "Device",
        list(names),
        format_func=lambda name: f"Device: {names[name]}",
        key="device",
        label_visibility="collapsed",
        persist_state="session",
        width=190,
    )
