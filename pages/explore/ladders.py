"""The codecs on show: those shipped, those filled in where none is, and the visitor's own."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import streamlit as st

from engine.codecs.catalog import slug
from engine.codecs.registry import methods_of
from engine.experiments.explore import Run, TrainingJob
from engine.jobs.job import Job, Status
from engine.sources.base import Source
from pages.common import jobs, url_state
from pages.common.codecs import Rung, nearest, shipped_ladder
from pages.common.shell import chosen_device

STAND_IN = "linear"
"""The method that is fitted in a moment, and is shown while another has no codec at that λ."""

Requests = dict[tuple[str, str, float], TrainingJob]


def _requests(is_own: bool) -> Requests:
    return st.session_state.setdefault("explore_own" if is_own else "explore_filling", {})


def samples_for(source: Source) -> int:
    """Few enough that measuring a codec takes much less time than training it."""
    return min(50_000, 2**21 // source.dimensions)


def request(job: TrainingJob, is_own: bool = True) -> None:
    jobs.submit(job)
    _requests(is_own).pop(key := (job.source, job.method, job.lam), None)
    _requests(is_own)[key] = job  # the latest comes last


def withdraw(withdrawn: Sequence[TrainingJob]) -> None:
    url_state.catch_up()
    jobs.stop(withdrawn)
    for requests in map(_requests, (True, False)):
        for key in [key for key, job in requests.items() if job in withdrawn]:
            del requests[key]


def fill_missing_ladders(source: Source, methods: Sequence[str], lam: float) -> None:
    """Train a ladder where none is shipped, nearest λ first, and drop those left behind."""
    wanted = {(source.spec, method) for method in (STAND_IN, *methods)}
    started: set[tuple[str, str]] = st.session_state.setdefault("explore_ladders", set())
    left = (job for key, job in _requests(False).items() if key[:2] not in wanted)
    withdraw([job for job in left if jobs.status(job).is_active])
    missing = {m for spec, m in wanted - started if not shipped_ladder(spec, m)}
    started.intersection_update(wanted)
    started.update(wanted)
    if not missing:
        return

    rungs = sorted(source.ladder(), key=lambda rung: max(rung / lam, lam / rung))
    plan = [(method, rung) for rung in rungs for method in sorted(missing)]
    for method, rung in sorted(plan, key=lambda planned: planned[0] != STAND_IN):
        is_stand_in = method == STAND_IN
        job = TrainingJob(
            source=source.spec,
            method=method,
            lam=rung,
            size="small" if is_stand_in else "medium",
            device=chosen_device(),
            watched=rung == rungs[0] and not is_stand_in,
            samples=samples_for(source),
        )
        request(job, is_own=False)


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


def gather(source: Source) -> Ladders:
    shipped = (shipped_ladder(source.spec, method) for method in methods_of("entropy-coded"))
    rungs = [rung for ladder in shipped for rung in ladder.values()]
    own: list[Rung] = []
    learning: list[Rung] = []
    runs = {}
    statuses: dict[Job, Status] = {}
    for is_own, finished in ((False, rungs), (True, own)):
        for job in _requests(is_own).values():
            if job.source != source.spec:
                continue
            if jobs.status(job).state == "absent":  # cancelled in the visitor's absence, or damaged
                jobs.submit(job)
            status = statuses[job] = jobs.status(job)
            if status.result is not None:
                rung = _rung(job, status, is_own)
                (learning if status.is_active else finished).append(rung)
                runs[rung] = job, status.result
                jobs.devices_used().add(status.result.device)
    rungs.sort(key=lambda rung: rung.portrait.lam)
    return Ladders(tuple(rungs), tuple(own), tuple(learning), runs, statuses)


def _rung(job: TrainingJob, status: Status, is_own: bool) -> Rung:
    run = status.result
    remark = f", yours (seed {job.seed}, {job.size})" if is_own else ""
    return Rung(
        f"{slug(job.source)[:24]}-{job.method}-{job.lam:g}-seed{job.seed}",
        run.portrait.fingerprint,
        f", learning: {status.phase}" if status.is_active else remark,
        run.portrait,
        run.trail if is_own or status.is_active else None,
        run.codec_file,
    )
