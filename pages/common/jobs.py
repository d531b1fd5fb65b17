"""The server's job queue, as one visitor's pages see it."""

import functools
import os
import time
import uuid
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import streamlit as st

from engine.files import cache_folder
from engine.jobs.cache import ResultCache
from engine.jobs.job import Job, Status
from engine.jobs.queue import JobQueue
from pages.common import url_state
from pages.common.content.exportable import on_page
from pages.common.internals import server
from pages.common.shell import as_text

# In seconds. With two cores, the browser's redrawing takes its time from the training.
_POLL, _REDRAW = 0.1 if (os.cpu_count() or 1) > 2 else 0.2, 0.15
_REDRAW_FOR_EACH_VISITOR = 0.07
_POLL_UNSEEN = 2
_REPLACED = (
    "Your earlier training is no longer on show, so it was stopped. What was finished is kept."
)
_LATEST_RUNS: deque[tuple[float, str]] = deque(maxlen=256)


@st.cache_resource(show_spinner=False, on_release=JobQueue.close)
def queue() -> JobQueue:
    cache, workers = ResultCache(cache_folder() / "results"), os.environ.get("RATESCOPE_WORKERS", 1)
    return JobQueue(cache, workers=int(workers), is_present=_is_connected)


def _visitor() -> str:
    return str(st.session_state.setdefault("visitor", f"{server.session_id()}/{uuid.uuid4().hex}"))


def _is_connected(visitor: str) -> bool:
    return server.is_connected(visitor.split("/")[0])


def is_publisher() -> bool:
    """Whether the visitor is the publisher, which cannot press a button to ask for work."""
    return "is_stored_only" in st.session_state


def is_stored_only() -> bool:
    """Whether the visitor is the publisher, looking for what it can offer without an engine."""
    return bool(st.session_state.get("is_stored_only"))


def _owner(is_asked: bool) -> str:
    """Long work takes its turns apart, so that the visitor's next page need not wait it out."""
    return f"{_visitor()}/asked" if is_asked else _visitor()


def submit(job: Job, is_asked: bool = False) -> None:
    if is_stored_only():
        on_page().needs_engine = True
        st.stop()
    queue().submit(job, _owner(is_asked))


def stop(jobs: Sequence[Job]) -> None:
    # Last first, so that the worker does not start a job that is about to be withdrawn.
    for job in reversed(jobs):
        for is_asked in (False, True):
            queue().stop(job, _owner(is_asked))


def stop_and_say(jobs: Sequence[Job]) -> None:
    """For work that the visitor started with a button, and did not stop themselves."""
    running = [job for job in jobs if status(job).is_active]
    stop(jobs)
    if not all(status(job).is_active for job in running):
        st.toast(_REPLACED, duration="long")


def status(job: Job) -> Status:
    return queue().status(job)


def describe(current: Status) -> str:
    if current.state == "queued":
        return f"number {current.ahead + 1} in the queue" if current.ahead else "starting"
    if current.device:
        return f"{current.phase}, on the {device_name(current.device)}"
    return current.phase


def device_name(device: str) -> str:
    return "CPU" if device == "cpu" else f"{device.upper()} GPU"


def _recent_visitors() -> int:
    since = time.monotonic() - 10
    return len({visitor for at, visitor in _LATEST_RUNS.copy() if at > since})


def rerun_on_progress(shown: Mapping[Job, Status]) -> None:
    """Redraw the page as soon as a job ends, and now and then while it moves on."""
    drawn_at = time.monotonic()
    # Each redrawing takes the server's time from the rest of the class.
    pause = max(_REDRAW, _REDRAW_FOR_EACH_VISITOR * _recent_visitors())

    def has_changed() -> bool:
        is_due = time.monotonic() - drawn_at > pause
        pairs = ((status(job), last) for job, last in shown.items())
        return any(
            now.is_active != last.is_active or (is_due and now != last) for now, last in pairs
        )

    if any(last.is_active for last in shown.values()):
        server.rerun_when(has_changed, _POLL)


def ask_for(slot: str, **parameters: object) -> None:
    """The callback of a button that starts long work, which `parameters` name in the URL."""
    url_state.assign(**parameters)
    st.session_state[f"asked_{slot}"] = True


def is_asked_for(wanted: Sequence[Job], slot: str) -> bool:
    """Whether long work may be given to `results`. An address alone never starts any.

    It may once its button is pressed, for as long as the slot wants the same jobs. Work that is
    finished or under way costs nothing more, so a link to that shows it.
    """
    state = st.session_state
    _asked_slots()[slot] = state.get("page_title", "")
    if state.pop(f"asked_{slot}", False) or is_publisher():
        return True
    if state.get(f"jobs_{slot}") == wanted:
        return True
    return all(current.state == "done" or current.is_active for current in map(status, wanted))


def _asked_slots() -> dict[str, str]:
    """Those whose work waits for a button, with the titles of their pages."""
    return st.session_state.setdefault("slots_asked", {})


def results_on_request(wanted: Sequence[Job], slot: str, label: str, duration: str) -> None:
    """Long work behind a button that says how long it takes. Its results come from `status`."""
    if is_asked_for(wanted, slot):
        results(wanted, slot)
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(label, key=f"ask_{slot}", type="primary", on_click=ask_for, args=[slot])
        st.caption(f"It takes {duration} on a laptop's CPU, and can be stopped.")


def _set_stopped(slot: str, wanted: Sequence[Job], is_stopped: bool) -> None:
    url_state.catch_up()
    st.session_state[f"stopped_{slot}"] = is_stopped
    if is_stopped:
        stop(wanted)
    else:
        for job in wanted:
            submit(job, slot in _asked_slots())


def results(wanted: Sequence[Job], slot: str, partial: bool = False) -> list[Any] | None:
    """The jobs' results; until all are done, their progress is drawn and None returned.

    A `slot` is a place on a page: jobs that it wanted before, and no longer does, are withdrawn.
    With `partial`, results so far are returned as soon as every job has one.
    """
    st.session_state.setdefault("slots_drawn", set()).add(slot)
    st.session_state.setdefault("slots_known", set()).add(slot)
    previous, is_asked = st.session_state.get(f"jobs_{slot}", ()), slot in _asked_slots()
    if previous != wanted:
        (stop_and_say if is_asked else stop)([job for job in previous if job not in wanted])
        st.session_state[f"jobs_{slot}"], st.session_state[f"stopped_{slot}"] = wanted, False

    set_stopped = functools.partial(_set_stopped, slot, wanted)
    for job in wanted:
        if status(job).state == "absent" and not st.session_state[f"stopped_{slot}"]:
            submit(job, is_asked)
    statuses = {job: status(job) for job in wanted}
    waiting = [current for current in statuses.values() if current.state != "done"]
    # Always one element, so that what follows keeps its place when the progress goes.
    place = st.empty()
    with (
        place.container(horizontal=True, vertical_alignment="center") if waiting else nullcontext()
    ):
        if failed := next((current for current in waiting if current.state == "failed"), None):
            st.error(as_text(failed.problem))
            st.button("Try again", key=f"again_{slot}", on_click=set_stopped, args=[False])
        elif waiting and st.session_state[f"stopped_{slot}"]:
            st.button("Resume", key=f"resume_{slot}", on_click=set_stopped, args=[False])
            st.caption("Stopped. What was finished is kept.")
        elif waiting:
            st.button("Stop", key=f"stop_{slot}", on_click=set_stopped, args=[True])
            fraction = sum(current.fraction for current in statuses.values()) / len(statuses)
            st.progress(min(fraction, 1.0), describe(waiting[0]))
            rerun_on_progress(statuses)
    tell_problems(current for current in statuses.values() if current.state != "failed")
    if waiting:
        st.session_state.is_waiting = True
    found = [current.result for current in statuses.values()]
    return found if not waiting or (partial and all(found)) else None


def tell_problems(statuses: Iterable[Status]) -> None:
    """Say, once each, what went wrong with the cache or a device. Note where the jobs ran."""
    told, problems = st.session_state.setdefault("problems_told", set()), set()
    for current in statuses:
        problems |= {current.problem, current.notice}
        devices_used().add(current.device)
    for problem in problems - told - {""}:
        told.add(problem)
        st.toast(as_text(problem), duration="long")


def devices_used() -> set[str]:
    """By the jobs that this page shows. Stored results add an empty name."""
    return st.session_state.setdefault("devices_used", set())


def is_waiting() -> bool:
    return bool(st.session_state.is_waiting)


def _mention_unseen(slot: str, page: str, is_just_left: bool) -> None:
    wanted = st.session_state.get(f"jobs_{slot}", ())

    def is_running() -> bool:
        return any(status(job).is_active for job in wanted)

    if not is_running():
        return
    text = f"The training that you started on {page} goes on."
    if is_just_left:
        st.toast(f"{text} You can stop it at the foot of any page.", duration="long")
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(text, width="content")
        st.button(
            "Stop it", f"stop_unseen_{slot}", on_click=_set_stopped, args=[slot, wanted, True]
        )
    server.rerun_when(lambda: not is_running(), _POLL_UNSEEN)


@contextmanager
def minding_unseen(page: str) -> Iterator[None]:
    """Around a page. Work that it no longer draws is withdrawn, unless a button asked for it."""
    state = st.session_state
    drawn = state.slots_drawn = set[str]()
    state.update(is_waiting=False, page_title=page)
    _LATEST_RUNS.append((time.monotonic(), _visitor()))
    devices_used().clear()
    yield
    for slot in sorted(state.get("slots_known", set()) - drawn):
        if slot in _asked_slots():
            _mention_unseen(slot, _asked_slots()[slot], slot in state.get("slots_last_drawn", ()))
        else:
            stop(state.pop(f"jobs_{slot}", ()))
    state.slots_last_drawn = drawn
