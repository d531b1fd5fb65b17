"""The row under the charts: train at the current λ, follow the run, stop it."""

from collections.abc import Sequence

import streamlit as st

from engine.codecs.registry import METHODS
from engine.experiments.explore import TrainingJob, training_job
from engine.sources.base import Source
from pages.common import jobs, url_state
from pages.common.codecs import nearest
from pages.common.controls.downloads import download
from pages.common.shell import as_text, chosen_device, friendly_errors
from pages.explore.ladders import (
    Ladders,
    allow,
    awaiting_consent,
    request,
    resume,
    stop,
    stopped_on,
    withdraw,
)
from pages.explore.learning import against_shipped, is_convolutional
from pages.explore.own_runs import MAX_SEED, SIZES


def planned_jobs(source: Source, methods: Sequence[str], lam: float) -> list[TrainingJob]:
    """What the Train button would run. Also draws the popover with its seed and size."""
    with st.popover("Seed and size"):
        seed = url_state.integer("Seed", "seed", 0, 0, MAX_SEED)
        size = url_state.segments(
            "Size",
            "size",
            SIZES,
            "medium",
            format_func=str.capitalize,
            help="Larger trains a bigger model for longer.",
        )
    return [training_job(source, method, lam, seed, size, chosen_device()) for method in methods]


def _train(planned: Sequence[TrainingJob], shows_photograph: bool) -> None:
    url_state.catch_up()
    if shows_photograph:
        url_state.assign(show="cells")  # those can be watched as they form
    with friendly_errors():
        for job in planned:
            request(job)


def train_or_stop(planned: Sequence[TrainingJob], ladders: Ladders, shows_photograph: bool) -> None:
    if active := ladders.active():
        st.button("Stop", icon=":material/stop:", on_click=stop, args=[active], width=170)
        return
    # The key keeps it one button, so a click counts even if its label is about to change.
    st.button(
        f"Train at λ = {planned[0].lam:g}",
        "train",
        type="primary",
        on_click=_train,
        args=[planned, shows_photograph],
        width=170,
    )


def _offer_codecs(planned: Sequence[TrainingJob], ladders: Ladders) -> None:
    """One for each method on show that the visitor has trained at this λ."""
    wanted = [(job.method, job.lam) for job in planned]
    own = {(rung.portrait.method, rung.portrait.lam): rung for rung in ladders.own}
    rungs = [own[key] for key in wanted if key in own]
    for rung in rungs:
        label = "Download your codec"
        if len(planned) > 1:
            label += f" ({METHODS[rung.portrait.method].title})"
        download(label, rung.file(), f"{rung.name}.codec")


def progress_or_advice(planned: Sequence[TrainingJob], ladders: Ladders) -> None:
    if active := ladders.active():
        job, status = active[0], ladders.statuses[active[0]]
        more = f"; {len(active) - 1} more to come" if len(active) > 1 else ""
        text = f"{METHODS[job.method].title} at λ = {job.lam:g}: {jobs.describe(status)}{more}"
        st.progress(status.fraction, text)
        return

    job = planned[0]
    rungs = ladders.finished(job.method)
    rung = nearest(rungs, job.lam) if rungs else None
    if rung is None or rung.portrait.lam != job.lam:
        shown = f" The nearest, λ = {rung.portrait.lam:g}, is shown." if rung else ""
        st.caption(f"No codec has been trained at λ = {job.lam:g} yet.{shown}")
    elif rung in ladders.own:
        _offer_codecs(planned, ladders)
        own = [ladders.runs[one][0] for one in ladders.own]
        st.button("Discard your runs", type="tertiary", on_click=withdraw, args=[own])
        if verdict := against_shipped(rung, ladders):
            st.caption(verdict, width="stretch")
        else:
            st.space("stretch")
    else:
        what = "cells form" if METHODS[job.method].has_cells else "points settle"
        advice = f"Train your own from scratch, and watch the {what}."
        if is_convolutional(rung):
            advice += " Yours is a small MLP, so it will not match this one."
        st.caption(advice)


def offer_ladders(source: Source, methods: Sequence[str], ladders: Ladders) -> None:
    if not ladders.active() and (stopped := stopped_on(source, methods)):
        hint = "Finished codecs were kept. One that was stopped while learning starts again."
        label = f"Resume ({len(stopped)} left)"
        st.button(label, key="resume_runs", on_click=resume, args=[stopped], help=hint)
    if waiting := awaiting_consent(source, methods):
        names = " and ".join(METHODS[method].title for method in waiting)
        count = len(waiting) * len(source.ladder())
        label = f"Train {names} at every λ (up to about {count} minutes)"
        st.button(label, key="ask_ladders", on_click=allow, args=[source, waiting])


def problems(ladders: Ladders) -> None:
    statuses = ladders.statuses.values()
    texts = {text for status in statuses for text in (status.problem, status.notice)}
    texts |= {status.result.warning for status in statuses if status.result}
    for problem in sorted(filter(None, texts)):
        st.warning(as_text(problem))
    for job in ladders.missing:
        st.info(
            f"The link names a run that this server does not have: {METHODS[job.method].title} at "
            f"λ = {job.lam:g} (seed {job.seed}, {job.size}). Train it to see it."
        )
