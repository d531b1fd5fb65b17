"""The server's job queue, as one visitor's pages see it."""

import uuid
from collections.abc import Mapping, Sequence

import streamlit as st

from engine.files import cache_folder
from engine.training.jobs.cache import ResultCache
from engine.training.jobs.job import Job
from engine.training.jobs.queue import JobQueue, Status


@st.cache_resource(show_spinner=False, on_release=JobQueue.close)
def queue() -> JobQueue:
    return JobQueue(ResultCache(cache_folder() / "results"))


def _visitor() -> str:
    return str(st.session_state.setdefault("visitor", uuid.uuid4().hex))


def submit(job: Job) -> None:
    queue().submit(job, _visitor())


def stop(jobs: Sequence[Job]) -> None:
    # Last first, so that the worker does not start a job that is about to be withdrawn.
    for job in reversed(jobs):
        queue().stop(job, _visitor())


def status(job: Job) -> Status:
    return queue().status(job)


def describe(current: Status) -> str:
    if current.state == "queued":
        return f"waiting behind {current.ahead} other job(s)" if current.ahead else "starting"
    return current.phase


def rerun_on_progress(shown: Mapping[Job, Status]) -> None:
    """Redraw the page whenever a job has moved on from the status that is on screen."""

    @st.fragment(run_every=0.25)
    def watch() -> None:
        if any(status(job) != last for job, last in shown.items()):
            st.rerun()

    if any(last.is_active for last in shown.values()):
        watch()
