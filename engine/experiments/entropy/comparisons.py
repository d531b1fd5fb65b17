"""Comparing entropy models on the same latents, and one model at many steps."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from engine.analysis.measure import evaluate
from engine.analysis.rates import empirical_entropy
from engine.codecs.base import Codec, TransformCodec
from engine.codecs.methods.ntc import NtcCodec
from engine.device import DeviceLike, seeded_generator
from engine.experiments.entropy.results import (
    Gap,
    HyperpriorTrial,
    LatentSamples,
    PriorComparison,
    PriorScore,
    StepSweep,
)
from engine.sources.base import Source
from engine.training.fitting import checkpoints, train
from engine.training.hyperprior import with_noise
from engine.training.priors import fit_prior, latents_of, with_coder, with_prior

COMPARED = ("piecewise-linear", "mixture", "deep-factorized")
GAP_STEPS, _BUSIEST, _SCORED = 600, 4, 20_000
_STEPS = np.array([4, 6, 8, 11, 16, 20, 24, 28, 34, 40, 48, 56, 68, 80, 96]) / 16


def _mean_bits(densities: Tensor) -> float:
    return float(-densities.clamp_min(1e-9).log2().sum(1).mean())


def _latents(codec: NtcCodec, source: Source) -> tuple[Tensor, Tensor, Tensor]:
    """Those of training samples and of held-out ones, and the columns that vary most."""
    training, held_out = (
        latents_of(codec, torch.tensor(rows, device=codec.device))
        for rows in (source.training_samples(60_000), source.held_out(_SCORED))
    )
    return training, held_out, training.var(0).argsort(descending=True)[:_BUSIEST]


def busiest_latents(codec: NtcCodec, source: Source) -> LatentSamples:
    """The latents of an `ntc` codec that vary most on `source`, before rounding.

    Returns `LatentSamples`, whose `training` and `held_out` arrays have a row for each sample and a
    column for each of up to four latents.
    """
    training, held_out, busiest = _latents(codec, source)
    return LatentSamples(*(rows[:_SCORED, busiest].cpu().numpy() for rows in (training, held_out)))


def compare_priors(codec: NtcCodec, source: Source) -> Iterator[float | PriorComparison]:
    """Fit each kind of entropy model to the latents of one `ntc` codec on `source`.

    Yields the share of the work done, and lastly a `PriorComparison`. Its `scores` give each
    model's estimated and real bits for each held-out sample.
    """
    x = source.held_out(_SCORED)
    training, held_out, busiest = _latents(codec, source)
    noisy = with_noise(held_out, seeded_generator(0, codec.device))
    reach = float(held_out[:, busiest].abs().max().ceil()) + 1
    grid = torch.arange(-reach, reach + 0.01, 0.05, device=codec.device)

    scores = []
    for prior in COMPARED:
        fitted = fit_prior(prior, training)
        measured = evaluate(with_coder(codec, fitted.coder), x)
        if fitted.density is None:
            scores.append(PriorScore(prior, None, measured.estimated_rate, measured.rate, None))
        else:
            curves = (
                fitted.density(grid[:, None].expand(-1, codec.latents))[:, busiest].cpu().numpy()
            )
            fit, estimate = (
                _mean_bits(fitted.density(values)) for values in (noisy, held_out.round())
            )
            scores.append(PriorScore(prior, fit, estimate, measured.rate, curves))
        yield len(scores) / len(COMPARED)
    shown = busiest_latents(codec, source)
    yield PriorComparison(
        shown, grid.cpu().numpy(), empirical_entropy(codec.symbols(x)), tuple(scores)
    )


def sweep_steps(codec: Codec, ladder: Sequence[Codec], source: Source) -> StepSweep:
    x = source.held_out(100_000)
    points = [evaluate(codec, x, step=step) for step in _STEPS]
    rungs = [evaluate(rung, x) for rung in ladder]
    if source.kind == "image":
        pictures = np.stack(
            [codec.decompress(codec.compress(x[:10], step=step)) for step in _STEPS]
        )
    else:
        used = [
            np.unique(codec.decompress(codec.compress(x[:5000], step=s)).round(3), axis=0)
            for s in _STEPS
        ]
        most = max(map(len, used))
        pictures = np.stack(
            [np.pad(rows, ((0, most - len(rows)), (0, 0)), constant_values=np.nan) for rows in used]
        )
    rates, distortions = np.array([(point.rate, point.distortion) for point in points + rungs]).T
    cut = len(points)
    return StepSweep(
        _STEPS,
        rates[:cut],
        distortions[:cut],
        rates[cut:],
        distortions[cut:],
        pictures.astype(np.float16),
    )


def rounding_gap(
    source: Source, lam: float, rounding: str, seed: int = 0, device: DeviceLike = "auto"
) -> Iterator[tuple[str, Gap]]:
    """Train `ntc` on `source`, and compare its training loss with its real cost R + λD.

    `rounding` names what stands in for rounding during training, as in `engine.train`. Every 20
    steps it yields the phase's name and a `Gap`, whose arrays `steps`, `loss` and `real` cover the
    run so far.
    """
    x, rows = source.held_out(50_000), []
    # No searches, so that the runs differ in nothing but how rounding is stood in for.
    settings: dict[str, Any] = {"rounding": rounding, "searches": False, "steps": GAP_STEPS}
    settings |= {"learning_rate": 3e-3, "latents": source.dimensions}
    for now in checkpoints(source, "ntc", lam, seed=seed, device=device, **settings):
        is_last_descent = now.step == now.total - 1
        if (now.step % 20 == 0 or is_last_descent) and now.loss:
            rows.append((now.step, now.loss(), evaluate(now.freeze(), x).cost))
            yield now.phase, Gap(*np.array(rows).T)


def try_hyperprior(
    source: Source, seeds: int, device: DeviceLike = "auto", **settings: Any
) -> Iterator[float | HyperpriorTrial]:
    """Compare a factorized prior with a hyperprior, on `ntc` with the same networks and steps.

    `seeds` is the number of repeats, and `settings` go to `engine.train`. Yields the share of the
    work done, and lastly a `HyperpriorTrial`. Its `rates` and `distortions` have shape (seeds, 3):
    the factorized codec, that codec with a hyperprior fitted afterwards, and one trained with a
    hyperprior.
    """
    x, points = source.held_out(20_000), []
    for seed in range(seeds):
        run = partial(train, source, "ntc", seed=seed, device=device, **settings)
        plain = run()
        codecs = plain, with_prior(plain, "hyperprior", source, seed), run(prior="hyperprior")
        points.append(
            [(point.rate, point.distortion) for point in (evaluate(c, x) for c in codecs)]
        )
        yield len(points) / seeds
    assert isinstance(plain, TransformCodec)
    some = torch.tensor(x[:: max(len(x) // 1500, 1)], device=plain.device)
    latents = latents_of(plain, some).cpu().numpy()
    sizes = ((latents - latents.mean(0)) / (latents.std(0) + 0.1)) ** 2
    halves = np.sqrt([sizes[:, start::2].mean(1) for start in (0, 1)]).T
    rates, distortions = np.transpose(points, (2, 0, 1))
    yield HyperpriorTrial(rates, distortions, plain.lam or 0, halves)
