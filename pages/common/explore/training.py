"""The row under the charts: train at the current λ, follow the run, stop it."""

from collections.abc import Sequence

import streamlit as st

from engine.codecs.registry import METHODS
from engine.sources.base import Source
from engine.training.jobs.train import TrainingJob
from pages.common import jobs, url_state
from pages.common.codecs import nearest
from pages.common.explore.ladders import Ladders, request, withdraw
from pages.common.shell import as_text, chosen_device, friendly_errors

_SIZES = ("small", "medium", "large")


def planned_jobs(source: Source, methods: Sequence[str], lam: float) -> list[TrainingJob]:
    """What the Train button would run. Also draws the popover with its seed and size."""
    with st.popover("Seed and size"):
        seed = url_state.integer("Seed", "seed", 0, 0, 2**32 - 1)
        size = url_state.segments(
            "Size",
            "size",
            _SIZES,
            "medium",
            format_func=str.capitalize,
            help="Larger trains a bigger model for longer.",
        )
    spec, device = source.spec, chosen_device()
    return [
        TrainingJob(source=spec, method=method, lam=lam, seed=seed, size=size, device=device)
        for method in methods
    ]


def restore_linked_runs(planned: Sequence[TrainingJob], source: Source) -> None:
    """A link to a codec that someone trained here opens with that codec."""
    if st.session_state.setdefault("explore_restored", False):
        return
    st.session_state.explore_restored = True
    for job in planned:
        is_own = job.lam not in source.ladder() or (job.seed, job.size) != (0, "medium")
        if is_own and jobs.status(job).state not in ("absent", "failed"):
            request(job)


def _train(planned: Sequence[TrainingJob]) -> None:
    url_state.catch_up()
    with friendly_errors():
        for job in planned:
            request(job)


def train_or_stop(planned: Sequence[TrainingJob], ladders: Ladders) -> None:
    if active := ladders.jobs("queued", "running"):
        st.button("Stop", icon=":material/stop:", on_click=withdraw, args=[active], width=170)
    else:
        label = f"Train at λ = {planned[0].lam:g}"
        st.button(label, type="primary", on_click=_train, args=[planned], width=170)


def progress_or_advice(planned: Sequence[TrainingJob], ladders: Ladders) -> None:
    if active := ladders.jobs("queued", "running"):
        job, status = active[0], ladders.statuses[active[0]]
        more = f"; {len(active) - 1} more to come" if len(active) > 1 else ""
        text = f"{METHODS[job.method].title} at λ = {job.lam:g}: {jobs.describe(status)}{more}"
        st.progress(status.fraction, text)
        return

    job = planned[0]
    rungs = ladders.rungs.get(job.method)
    rung = nearest(rungs, job.lam) if rungs else None
    if rung is None or rung.portrait.lam != job.lam:
        shown = f" The nearest, λ = {rung.portrait.lam:g}, is shown." if rung else ""
        st.caption(f"No codec has been trained at λ = {job.lam:g} yet.{shown}")
    elif rung.trail is not None:
        st.download_button(
            "Download your codec", rung.file(), f"{rung.name}.codec", on_click="ignore"
        )
        own = [run for run in ladders.jobs("done") if run.watched]
        st.button("Discard your runs", type="tertiary", on_click=withdraw, args=[own])
        st.space("stretch")
    else:
        st.caption("Train your own from scratch, and watch the cells form.")


def problems(ladders: Ladders) -> None:
    statuses = ladders.statuses.values()
    collapses = {status.result.warning for status in statuses if status.result}
    for problem in ({status.problem for status in statuses} | collapses) - {"", None}:
        st.warning(as_text(problem))
