"""Where a codec stands against the bound and the baselines."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator

from engine.analysis import standard_codecs
from engine.analysis.measure import evaluate
from engine.analysis.stored import source_bound
from engine.checking import pictures
from engine.checking.soundness import Outcome
from engine.checking.subjects import RatescopeSubject
from engine.checking.trial import Material, Trial
from engine.device import DeviceLike
from engine.formats import tiles
from engine.sources.base import Distribution
from engine.theory.bound import Bound
from engine.training.fitting import train

_WEBP = [{"format": "WEBP", "quality": quality} for quality in (0, 5, 20, 50, 80, 95)]


def _curve(label: str, points: Sequence[tuple[float, float]]) -> Bound:
    rates, distortions = np.array(sorted(points, key=lambda point: point[1])).T
    return Bound(label, np.maximum(distortions, 1e-30), rates, is_limit=False)


class Baselines:
    """Curves on the material's own samples, in bits for each of them; computed once."""

    def __init__(self, material: Material, device: DeviceLike) -> None:
        self.material, self.device = material, device

    @cached_property
    def curves(self) -> list[Bound]:
        x, source = self.material.x, self.material.source
        is_cut = x[0].size != source.dimensions
        rows = (
            np.concatenate([tiles.cut(image, source.shape) for image in x])
            if is_cut
            else x.reshape(-1, *source.shape)
        )
        lams = source.ladder()[0] * 4.0 ** np.arange(8 if is_cut or source.dimensions <= 2 else 6)
        points = [
            evaluate(train(source, "linear", lam, size="small", device=self.device), rows)
            for lam in lams
        ]
        curves = [
            _curve(
                "the linear codec", [(p.rate * len(rows) / len(x), p.distortion) for p in points]
            )
        ]
        if self.material.is_image and min(x.shape[1:3]) >= 16 and x.min() >= 0 and x.max() <= 1:
            images = x[:100]
            for name, settings in (
                ("JPEG", standard_codecs.IMAGE_SETTINGS["JPEG"]),
                ("WebP", _WEBP),
            ):
                runs = (standard_codecs.code_images(list(images), setting) for setting in settings)
                curves.append(
                    _curve(
                        name,
                        [
                            (
                                8 * run.size / len(images),
                                float(np.mean((run.decoded - images) ** 2)),
                            )
                            for run in runs
                        ],
                    )
                )
        return curves

    @cached_property
    def bound(self) -> Bound | None:
        source = self.material.source
        bound = source_bound(source.spec) if isinstance(source, Distribution) else None
        return bound if bound and bound.is_limit else None


def position(trial: Trial, baselines: Baselines) -> Outcome:
    if not trial.reconstructs:
        return Outcome("not applicable", "Squared error is not what it minimises.")
    rate, distortion, bound = trial.rate, trial.distortion, baselines.bound
    curves = [*baselines.curves, *([bound] if bound else [])]
    needs = {
        c.label: r
        for c in curves
        if distortion <= 1.2 * c.distortion[-1] and (r := c.rate_at(distortion)) is not None
    }
    series = {"this codec": (np.array([rate]), np.array([_psnr(distortion)]))}
    for curve in curves:
        series[curve.label] = (curve.rate, _psnr(curve.distortion))
    picture = pictures.lines(
        series, "Bits per sample", "−10·log₁₀ D (dB)", from_zero=False, log_across=True
    )
    summary = f"It spends {rate:,.2f} bits at D = {distortion:.3g}"
    summary += "".join(f"; {name} needs {needed:,.2f}" for name, needed in needs.items()) + "."

    # Allow for the luck of these samples before calling a point impossible.
    lenient = distortion + 4 * float(trial.errors.std()) / len(trial.x) ** 0.5
    least = bound.rate_at(max(lenient, bound.distortion[0])) if bound else None
    if least is not None and rate < least - 0.02 - 8 / len(trial.x) ** 0.5:
        cause = (
            "No codec can be below the bound, so this is an accounting error: something reaches "
            "the decoder outside the counted bytes."
        )
        return Outcome("failure", summary, rate - least, cause, picture)
    linear = needs.get("the linear codec")
    is_fixed = isinstance(trial.subject, RatescopeSubject) and trial.subject.codec.bits is not None
    is_behind = linear is not None and not is_fixed and rate > 1.25 * linear + 0.25
    cause = "The KLT with scalar quantizers does better. Train longer, or look at the tables."
    return Outcome(
        "warning" if is_behind else "pass",
        summary,
        None if linear is None else rate - linear,
        cause,
        picture,
    )


def _psnr(distortion: np.ndarray | float) -> np.ndarray:
    return -10 * np.log10(np.maximum(distortion, 1e-30))


def bd_rate(points: Sequence[tuple[float, float]], anchor: Bound) -> float | None:
    """Bjøntegaard's mean extra rate at equal PSNR, in per cent; None without an overlap."""
    fits = []
    with suppress(ValueError):  # fewer than two distinct points
        for curve in (_curve("", points), anchor):
            quality, first = np.unique(_psnr(curve.distortion[curve.rate > 0]), return_index=True)
            fits.append(PchipInterpolator(quality, np.log(curve.rate[curve.rate > 0][first])))
    if len(fits) < 2:
        return None
    low, high = max(fit.x[0] for fit in fits), min(fit.x[-1] for fit in fits)
    if low >= high:
        return None
    return float(
        100 * np.expm1((fits[0].integrate(low, high) - fits[1].integrate(low, high)) / (high - low))
    )
