"""The codecs on show: those shipped, and those this visitor has trained or is training."""

from collections.abc import Sequence
from dataclasses import dataclass

import streamlit as st

from engine.codecs.catalog import slug
from engine.codecs.registry import methods_of
from engine.sources.base import Source
from engine.training.jobs.job import Job, Status
from engine.training.jobs.train import TrainingJob
from pages.common import jobs
from pages.common.codecs import Rung, shipped_ladder
from pages.common.shell import chosen_device


def _requests() -> dict[tuple[str, str, float], TrainingJob]:
    return st.session_state.setdefault("explore_jobs", {})


def request(job: TrainingJob) -> None:
    jobs.submit(job)
    _requests()[job.source, job.method, job.lam] = job


def withdraw(withdrawn: Sequence[TrainingJob]) -> None:
    jobs.stop(withdrawn)
    for job in withdrawn:
        _requests().pop((job.source, job.method, job.lam), None)


def fill_missing_ladders(source: Source, methods: Sequence[str], lam: float) -> None:
    """Train a ladder where none is shipped, nearest λ first, and drop those left behind."""
    wanted = {(source.spec, method) for method in methods}
    started: set[tuple[str, str]] = st.session_state.setdefault("explore_ladders", set())
    for left in started - wanted:
        started.remove(left)
        requested = [job for key, job in _requests().items() if key[:2] == left]
        withdraw([job for job in requested if jobs.status(job).is_active])

    missing = [
        m for m in methods if (source.spec, m) not in started and not shipped_ladder(source.spec, m)
    ]
    for rung in sorted(source.ladder(), key=lambda rung: max(rung / lam, lam / rung)):
        for method in missing:
            # The first is watched, so that there is a picture from the start.
            is_first = (source.spec, method) not in started
            started.add((source.spec, method))
            if (source.spec, method, rung) not in _requests():
                spec, device = source.spec, chosen_device()
                request(
                    TrainingJob(
                        source=spec, method=method, lam=rung, device=device, watched=is_first
                    )
                )


@dataclass(frozen=True)
class Ladders:
    rungs: dict[str, tuple[Rung, ...]]
    """Finished codecs by method, in order of λ."""
    learning: dict[str, Rung]
    """The latest look at each method's codec in training."""
    statuses: dict[Job, Status]

    def jobs(self, *states: str) -> list[TrainingJob]:
        chosen = (job for job, status in self.statuses.items() if status.state in states)
        return [job for job in chosen if isinstance(job, TrainingJob)]


def gather(source: Source) -> Ladders:
    by_method = {
        method: shipped_ladder(source.spec, method) for method in methods_of("entropy-coded")
    }
    learning: dict[str, Rung] = {}
    statuses: dict[Job, Status] = {}
    for job in _requests().values():
        if job.source != source.spec:
            continue
        if jobs.status(job).state == "absent":  # cancelled while the visitor was away, or damaged
            jobs.submit(job)
        status = statuses[job] = jobs.status(job)
        if status.state == "done":
            by_method[job.method][job.lam] = _rung(job, status)
        elif status.result is not None:
            learning[job.method] = _rung(job, status)
    rungs = {
        m: tuple(ladder[lam] for lam in sorted(ladder)) for m, ladder in by_method.items() if ladder
    }
    return Ladders(rungs, learning, statuses)


def _rung(job: TrainingJob, status: Status) -> Rung:
    run = status.result
    remark = f", yours (seed {job.seed}, {job.size})" if job.watched else ""
    return Rung(
        f"{slug(job.source)[:24]}-{job.method}-{job.lam:g}-seed{job.seed}",
        run.portrait.fingerprint,
        f", learning: {status.phase}" if status.is_active else remark,
        run.portrait,
        run.trail if job.watched else None,
        run.codec_file,
    )
