"""Jobs whose results ship in `assets/results`, so that pages open on them at once."""

from collections.abc import Iterator
from typing import Any

from engine.experiments import explore, sawbridge
from engine.experiments.allocation import jobs as allocation
from engine.experiments.check import EXAMPLE, CheckJob
from engine.experiments.entropy import jobs as entropy
from engine.experiments.features import jobs as features
from engine.experiments.invariance import jobs as invariance
from engine.experiments.perception import jobs as perception
from engine.experiments.photographs import jobs as photographs
from engine.jobs.job import Job
from engine.jobs.stored import shipped_result
from engine.settings import choose


def shipped_jobs() -> list[Job]:
    return [
        *_allocation(),
        *_perception(),
        *_sawbridge(),
        *_entropy(),
        *_invariance(),
        *(explore.JointJob(source=source) for source in explore.JOINT_SOURCES),
        features.FlowersJob(),
        features.ThumbnailsJob(),
        CheckJob(codec=EXAMPLE),
        photographs.PhotoJob(),
        photographs.KodakJob(),
        photographs.DensityJob(),
        photographs.OneStepJob(),
    ]


def stored_result(name: str) -> Any:
    """The result in `assets/results` of that name, such as one whose data set is not shipped."""
    return shipped_result(choose({job.name: job for job in shipped_jobs()}, name, "result"))


def _invariance() -> Iterator[Job]:
    for name in invariance.PLANE_INVARIANCES:
        yield invariance.OptimumJob(invariance=name)
        yield from (invariance.LadderJob(invariance=name, method=m) for m in invariance.PLANE_LAMS)
    for run in invariance.DIGIT_RUNS:
        yield from invariance.digit_jobs(*run)
    yield from (invariance.DigitLadderJob(method=method) for method in ("vic", "ntc"))
    yield invariance.ImageFilesJob()
    yield invariance.BinceJob()
    yield invariance.EmbeddingsJob()


def _sawbridge() -> Iterator[Job]:
    yield sawbridge.IntervalsJob()
    yield sawbridge.LearnedJob()
    for code in sawbridge.CODES:
        if code != "ntc":  # the shipped ladder serves
            yield sawbridge.SweepJob(source="sawbridge", code=code)


def _entropy() -> Iterator[Job]:
    for source in entropy.LATENTS_OF:
        yield entropy.PriorsJob(source=source)
        yield entropy.StepsJob(source=source)
    yield from (entropy.HyperpriorJob(source=source) for source in entropy.HYPERPRIOR_TRIALS)
    for source, lams in entropy.GAP_LAMS.items():
        for lam in lams:
            yield from (
                entropy.GapJob(source=source, lam=lam, rounding=r) for r in entropy.ROUNDINGS
            )


def _allocation() -> Iterator[Job]:
    defaults = [("pca", ()), ("pba", ()), ("lloyd-max", ())]
    variants = [("pba", (("a", a),)) for a in (8, 4, "auto")]
    variants += [("pca", (("component_bits", bits),)) for bits in (16, 8)]
    for source in ("mnist", "photos", "melody", "sawbridge", "banana", "gaussian:dim=64"):
        yield allocation.SpectrumJob(source=source)
        for method, options in defaults + (variants if source == "mnist" else []):
            yield allocation.SeriesJob(source=source, method=method, options=options)
    for source in ("mnist", "photos"):
        yield allocation.BaselinesJob(source=source)
    for method, _ in defaults:
        yield allocation.AccuracyJob(source="mnist", method=method)
    yield allocation.AlignmentJob(source="mnist")


def _perception() -> Iterator[Job]:
    yield perception.GaussianJob()
    for source, lams in perception.MIXING_LAMS.items():
        yield from (perception.MixingJob(source=source, lam=lam) for lam in lams)
    yield perception.JudgeJob()
    adversarial = [record.name for record in perception.universal_codecs().values()]
    for name in (*adversarial, *perception.FLOW_CODECS.values()):
        yield perception.GalleryJob(codec=name)
        yield perception.TradeoffJob(codec=name)
    yield from (perception.RivalsJob(seed=seed) for seed in perception.RIVAL_SEEDS)
    yield perception.ColourJob()
