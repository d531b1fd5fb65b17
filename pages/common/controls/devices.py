"""The device picker. Asking what there is takes PyTorch, which no picture may wait for."""

import threading
import time
from concurrent.futures import Future
from typing import NamedTuple

import streamlit as st

from engine.errors import RatescopeError
from engine.experiments.explore import TrainingJob
from engine.jobs.queue import JobQueue
from pages.common import jobs, url_state
from pages.common.internals.server import rerun_when

_WIDTH = 150
_HEAD_START = 2  # seconds in which the first picture has the processor to itself
_REHEARSAL = TrainingJob(source="banana", method="ntc", lam=0.5, size="small", samples=2000)


class _Devices(NamedTuple):
    titles: dict[str, str]
    idle_gpu: str | None
    """Why a GPU that is present is not among them."""


def _find_devices(found: "Future[_Devices]", queue: JobQueue) -> None:
    time.sleep(_HEAD_START)
    queue.warm_up(_REHEARSAL)
    time.sleep(_HEAD_START)
    from engine.device import available_devices, idle_gpu, resolve_device

    try:
        resolve_device("auto")
    except RatescopeError as error:
        found.set_exception(error)
    else:
        titles = {"auto": "auto"} | {name: name.upper() for name in available_devices()}
        found.set_result(_Devices(titles, idle_gpu()))


@st.cache_resource(show_spinner=False)
def _devices() -> "Future[_Devices]":
    found: Future[_Devices] = Future()
    threading.Thread(target=_find_devices, args=[found, jobs.queue()], daemon=True).start()
    return found


def picker() -> None:
    if used := sorted(jobs.devices_used() - {""}):
        st.caption(f"Ran on the {' and the '.join(map(jobs.device_name, used))}", width="content")
    if not _devices().done():
        st.caption("Looking for a GPU…", width=_WIDTH)
        rerun_when(_devices().done, 1)
        return
    names, idle_gpu = _devices().result()
    if idle_gpu:
        st.caption(":orange[A GPU lies idle]", help=idle_gpu, width="content")
    st.selectbox(
        "Device",
        list(names),
        format_func=lambda name: f"Device: {names[name]}",
        key="device",
        on_change=url_state.catch_up,
        label_visibility="collapsed",
        persist_state="session",
        width=_WIDTH,
    )
