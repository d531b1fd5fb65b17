"""Jobs whose results ship in `assets/results`, so that pages open on them at once."""

from typing import Any

from engine.experiments import explore, sawbridge, trellises
from engine.experiments.allocation import jobs as allocation
from engine.experiments.check import EXAMPLE, WEAK_EXAMPLE, CheckJob
from engine.experiments.entropy import jobs as entropy
from engine.experiments.features import jobs as features
from engine.experiments.invariance import jobs as invariance
from engine.experiments.perception import jobs as perception
from engine.experiments.photographs import jobs as photographs
from engine.jobs.job import Job
from engine.jobs.stored import shipped_result
from engine.settings import choose

# Each lists its own `stored_jobs`, beside the jobs themselves.
_EXPERIMENTS = (
    allocation,
    perception,
    sawbridge,
    entropy,
    invariance,
    explore,
    features,
    photographs,
    trellises,
)


def shipped_jobs() -> list[Job]:
    """Every job with a stored result, in an order in which the results can be rebuilt."""
    jobs = [job for experiment in _EXPERIMENTS for job in experiment.stored_jobs()]
    return [*jobs, *(CheckJob(codec=name) for name in (EXAMPLE, WEAK_EXAMPLE))]


def stored_result(name: str) -> Any:
    """Read a result that ships with Ratescope, such as one whose data set does not.

    `name` is that of a file in `assets/results` without its suffix, such as "kodak". Returns the
    record that the job of that name computed. An unknown name raises `SettingError`.
    """
    return shipped_result(choose({job.name: job for job in shipped_jobs()}, name, "result"))
