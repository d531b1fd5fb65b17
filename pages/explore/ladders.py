"""The codecs on show: those shipped, those filled in where none is, and the visitor's own."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import streamlit as st

from engine.codecs.info import KEPT_LINEAR
from engine.codecs.registry import methods_of
from engine.experiments.explore import Run, TrainingJob, training_job
from engine.jobs.job import Job, Status
from engine.sources.base import Source
from engine.sources.dataset import ArraySource
from pages.common import jobs, url_state
from pages.common.codecs import Rung, nearest, shipped_ladder
from pages.common.controls.own_data import stem_of
from pages.common.shell import chosen_device
from pages.explore import own_runs

STAND_IN = "linear"
"""The method that is fitted in a moment, and is shown while another has no codec at that λ."""


def _ladder_jobs() -> dict[tuple[str, str, float], TrainingJob]:
    return st.session_state.setdefault("explore_filling", {})


def _requested_runs() -> set[TrainingJob]:
    """The runs that this visitor has started or joined. An address alone starts none."""
    return st.session_state.setdefault("explore_asked", set())


def request(job: TrainingJob) -> None:
    """Train a run of the visitor's own."""
    jobs.submit(job)
    _requested_runs().add(job)
    own_runs.add(job)


def withdraw(withdrawn: Sequence[TrainingJob]) -> None:
    """Stop these runs, and take them off the page."""
    own_runs.remove(withdrawn)
    _requested_runs().difference_update(withdrawn)
    _stop_ladder_jobs(withdrawn)


def _stopped() -> dict[TrainingJob, bool]:
    """The runs that Stop has ended, and whether each was the visitor's own."""
    return st.session_state.setdefault("explore_stopped", {})


def stop(active: Sequence[TrainingJob]) -> None:
    """As `withdraw`, but `resume` can start them again. Finished codecs stay."""
    _stopped().update({job: job in _requested_runs() for job in active})
    own_runs.remove([job for job in active if job in _requested_runs()])
    _requested_runs().difference_update(active)
    _stop_ladder_jobs(active)


def stopped_on(source: Source, methods: Sequence[str]) -> list[TrainingJob]:
    """Those that are still missing from the picture of these methods."""
    shown = (job for job in _stopped() if job.method in (STAND_IN, *methods))
    return [job for job in shown if job.source == source.spec and jobs.status(job).state != "done"]


def resume(stopped: Sequence[TrainingJob]) -> None:
    url_state.catch_up()
    for job in stopped:
        if _stopped().pop(job, False):
            request(job)
        else:
            jobs.submit(job)
            _ladder_jobs()[job.source, job.method, job.lam] = job


def _stop_ladder_jobs(stopped: Sequence[TrainingJob]) -> None:
    jobs.stop(stopped)
    for key in [key for key, job in _ladder_jobs().items() if job in stopped]:
        del _ladder_jobs()[key]


def _consented_ladders() -> set[tuple[str, str]]:
    return st.session_state.setdefault("explore_allowed", set())


def awaiting_consent(source: Source, methods: Sequence[str]) -> list[str]:
    """The methods whose ladder takes minutes, which an address alone must not start."""
    if source.dimensions <= 2 or isinstance(source, ArraySource):  # an upload is a request
        return []
    if jobs.is_publisher():
        return []
    unshipped = (m for m in methods if m != STAND_IN and not shipped_ladder(source.spec, m))
    return [method for method in unshipped if (source.spec, method) not in _consented_ladders()]


def allow(source: Source, methods: Sequence[str]) -> None:
    url_state.catch_up()
    _consented_ladders().update((source.spec, method) for method in methods)


def fill_missing_ladders(source: Source, methods: Sequence[str], lam: float) -> None:
    """Train a ladder where none is shipped, nearest λ first, and drop those left behind."""
    waiting = awaiting_consent(source, methods)
    wanted = {(source.spec, method) for method in (STAND_IN, *methods) if method not in waiting}
    given_up = _consented_ladders() - wanted
    jobs.stop_and_say([job for key, job in _ladder_jobs().items() if key[:2] in given_up])
    _consented_ladders().intersection_update(wanted)
    started: set[tuple[str, str]] = st.session_state.setdefault("explore_ladders", set())
    left = (job for key, job in _ladder_jobs().items() if key[:2] not in wanted)
    _stop_ladder_jobs([job for job in left if jobs.status(job).state not in ("done", "failed")])
    missing = {m for spec, m in wanted - started if not shipped_ladder(spec, m)}
    started.intersection_update(wanted)
    started.update(wanted)
    if not missing:
        return

    rungs = sorted(source.ladder(), key=lambda rung: max(rung / lam, lam / rung))
    plan = [(method, rung) for rung in rungs for method in sorted(missing)]
    for method, rung in sorted(plan, key=lambda planned: planned[0] != STAND_IN):
        is_stand_in = method == STAND_IN
        size = "small" if is_stand_in else "medium"
        job = training_job(source, method, rung, size=size, device=chosen_device())
        job = job.changed(watched=rung == rungs[0] and not is_stand_in)
        jobs.submit(job)
        _ladder_jobs()[source.spec, method, rung] = job


@dataclass(frozen=True)
class Ladders:
    """Equal if they draw the same finished picture."""

    rungs: tuple[Rung, ...]
    """What the curves join: shipped or filled in, and in order of λ."""
    own: tuple[Rung, ...] = ()
    """The visitor's finished runs, the latest last."""
    learning: tuple[Rung, ...] = field(default=(), compare=False)
    runs: dict[Rung, tuple[TrainingJob, Run]] = field(default_factory=dict, compare=False)
    statuses: dict[Job, Status] = field(default_factory=dict, compare=False)
    missing: tuple[TrainingJob, ...] = field(default=(), compare=False)
    """Runs that the address lists, and this server does not have."""

    @property
    def stand_ins(self) -> list[Rung]:
        return [rung for rung in self.rungs if rung.portrait.method == STAND_IN]

    def finished(self, method: str) -> list[Rung]:
        """One for each λ. Where the visitor has trained one, that is it."""
        both = (*self.rungs, *self.own)
        return list({r.portrait.lam: r for r in both if r.portrait.method == method}.values())

    def shown(self, method: str, lam: float) -> Rung | None:
        """The method's nearest codec, unless only the stand-in has reached that rung."""
        offered = self.finished(method) + self.stand_ins
        return nearest(offered, lam) if offered else None

    def active(self) -> list[TrainingJob]:
        chosen = (job for job, status in self.statuses.items() if status.is_active)
        by_state = sorted(chosen, key=lambda job: self.statuses[job].state != "running")
        return [job for job in by_state if isinstance(job, TrainingJob)]


def _own_jobs(source: Source) -> tuple[list[TrainingJob], list[TrainingJob]]:
    """The address's runs that can be shown, and those that nobody here has trained."""
    filling = _ladder_jobs().values()
    # After Back, a run that is no longer on show must not keep the worker busy.
    jobs.stop_and_say(
        [job for job in _requested_runs() if not own_runs.is_listed(job) and job not in filling]
    )
    known, missing = [], []
    for job in own_runs.listed(source):
        status = jobs.status(job)
        if status.is_active:  # after a reload, it would end with the visit that started it
            jobs.submit(job)
            _requested_runs().add(job)
        if status.state == "absent" and job not in _requested_runs():
            missing.append(job)
        else:
            known.append(job)
    return known, missing


def gather(source: Source) -> Ladders:
    shipped = (shipped_ladder(source.spec, method) for method in methods_of("entropy-coded"))
    rungs = [rung for ladder in shipped for rung in ladder.values()]
    own: list[Rung] = []
    learning: list[Rung] = []
    runs = {}
    statuses: dict[Job, Status] = {}
    filling = [job for job in _ladder_jobs().values() if job.source == source.spec]
    own_jobs, missing = _own_jobs(source)
    for is_own, wanted, finished in ((False, filling, rungs), (True, own_jobs, own)):
        for job in wanted:
            if jobs.status(job).state == "absent":  # cancelled in the visitor's absence, or damaged
                jobs.submit(job)
            status = statuses[job] = jobs.status(job)
            if status.result is not None:
                rung = _rung(job, status, is_own, stem_of(source))
                (learning if status.is_active else finished).append(rung)
                runs[rung] = job, status.result
                jobs.devices_used().add(status.result.device)
    rungs.sort(key=lambda rung: rung.portrait.lam)
    return Ladders(tuple(rungs), tuple(own), tuple(learning), runs, statuses, tuple(missing))


def _rung(job: TrainingJob, status: Status, is_own: bool, stem: str) -> Rung:
    run = status.result
    remark = f", yours (seed {job.seed}, {job.size})" if is_own else ""
    is_linear_kept = run.warning == KEPT_LINEAR
    return Rung(
        f"{stem}-{'linear' if is_linear_kept else job.method}-{job.lam:g}-seed{job.seed}",
        run.portrait.fingerprint,
        f", learning: {status.phase}" if status.is_active else remark,
        run.portrait,
        run.trail if is_own or status.is_active else None,
        run.codec_file,
        run.steps,
        run.total_steps,
        is_linear_kept=is_linear_kept,
    )
