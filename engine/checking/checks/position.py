"""Where a codec stands against the bound and the baselines."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from engine.analysis import standard_codecs
from engine.analysis.classical import classical_curves
from engine.analysis.comparison import Curve
from engine.analysis.fidelity import psnr
from engine.analysis.measure import evaluate
from engine.analysis.stored import source_bound
from engine.checking.dataset import CheckData
from engine.checking.options import Conventions
from engine.checking.outcome import Outcome
from engine.checking.report import pictures
from engine.checking.subjects import RatescopeSubject
from engine.checking.trial import Trial
from engine.device import DeviceLike
from engine.sources.base import Distribution
from engine.theory.bound import Bound
from engine.training.fitting import train

_LINEAR = "the linear codec"


def _bound(label: str, rates: np.ndarray, distortions: np.ndarray) -> Bound:
    order = np.argsort(distortions)
    return Bound(label, np.maximum(distortions[order], 1e-30), rates[order], is_limit=False)


class Baselines:
    """Curves on the samples being checked: in bpp for whole images, else in bits a sample."""

    def __init__(self, dataset: CheckData, device: DeviceLike) -> None:
        self.dataset, self.device = dataset, device
        self._classical: list[Curve] | None = None

    def measuring(self, form: Conventions) -> Iterator[float]:
        """The slow part of `curves`, with the share that is done."""
        items, self._classical = self.dataset.uncut if self.dataset.is_image else (), []
        images = (form.prepared(item.read(), "image")[0] for item in items)
        for done, curves in enumerate(classical_curves(images), 1):
            self._classical = curves
            yield done / len(items)

    @cached_property
    def curves(self) -> list[Bound]:
        if self._classical is None:
            list(self.measuring(Conventions()))
        pairs = ((curve.name, np.array(curve.points).T) for curve in self._classical or ())
        found = [_bound(name, rates, 10 ** (-dbs / 10)) for name, (rates, dbs) in pairs]
        return found if self.dataset.uncut else [*self._linear(), *self._files()]

    def _linear(self) -> Iterator[Bound]:
        if source := self.dataset.source:
            rows = self.dataset.x.reshape(-1, *source.shape)
            lams = source.ladder()[0] * 4.0 ** np.arange(8 if source.dimensions <= 2 else 6)
            codecs = (
                train(source, "linear", lam, size="small", device=self.device) for lam in lams
            )
            points = [evaluate(codec, rows) for codec in codecs]
            yield _bound(_LINEAR, *np.array([(p.rate, p.distortion) for p in points]).T)

    def _files(self) -> Iterator[Bound]:
        x = self.dataset.x[:100]
        if not (self.dataset.is_image and min(x.shape[1:3]) >= 16 and 0 <= x.min() <= x.max() <= 1):
            return
        for name in ("JPEG", "WebP"):
            qualities = standard_codecs.PHOTO_QUALITIES[name]
            settings = ({"format": name.upper(), "quality": quality} for quality in qualities)
            runs = (standard_codecs.code_images(list(x), setting) for setting in settings)
            points = [(8 * run.size / len(x), np.mean((run.decoded - x) ** 2)) for run in runs]
            yield _bound(name, *np.array(points).T)

    @cached_property
    def bound(self) -> Bound | None:
        source = self.dataset.source
        bound = source_bound(source.spec) if isinstance(source, Distribution) else None
        return bound if bound and bound.is_limit else None


def place_of(trial: Trial) -> tuple[float, float]:
    """Its rate and its −10·log₁₀ D. Whole images have mean bpp and mean PSNR, as the field does."""
    if trial.has_whole_images:
        points = [(score.bits / score.pixels, psnr(score.error)) for score in trial.scores]
        rate, quality = np.mean(points, axis=0)
        return float(rate), float(quality) if math.isfinite(quality) else psnr(trial.distortion)
    return trial.rate, psnr(trial.distortion)


def axes_of(dataset: CheckData) -> tuple[str, str]:
    is_whole = dataset.is_image and dataset.uncut
    return ("Bits per pixel", "PSNR (dB)") if is_whole else ("Bits per sample", "−10·log₁₀ D (dB)")


def position(trial: Trial, baselines: Baselines, with_curves: bool = True) -> Outcome:
    if not trial.reconstructs:
        return Outcome("not applicable", "Squared error is not what it minimises.")
    (rate, quality), bound = place_of(trial), baselines.bound
    distortion = 10 ** (-quality / 10)
    curves = [*(baselines.curves if with_curves else []), *([bound] if bound else [])]
    if not curves or not distortion:
        return Outcome(
            "not applicable", "No baseline was run." if distortion else "It is lossless."
        )
    needs = {
        c.label: r
        for c in curves
        if distortion <= 1.2 * c.distortion[-1] and (r := c.rate_at(distortion)) is not None
    }
    series = {"this codec": (np.array([rate]), np.array([quality]))}
    series |= {c.label: (c.rate, -10 * np.log10(np.maximum(c.distortion, 1e-30))) for c in curves}
    picture = pictures.lines(
        series, *axes_of(trial.dataset), from_zero=False, log_across=not trial.dataset.uncut
    )
    summary = f"It spends {rate:,.2f} bits at D = {distortion:.3g}"
    if trial.dataset.uncut:
        summary = f"It spends {rate:,.2f} bpp at {quality:.2f} dB"
    summary += "".join(f"; {name} needs {needed:,.2f}" for name, needed in needs.items()) + "."

    # Allow for the luck of these samples before calling a point impossible.
    lenient = distortion + 4 * float(trial.errors.std()) / trial.count**0.5
    least = bound.rate_at(max(lenient, bound.distortion[0])) if bound else None
    if least is not None and rate < least - 0.02 - 8 / trial.count**0.5:
        cause = (
            "No codec can be below the bound, so this is an accounting error: something reaches "
            "the decoder outside the counted bytes."
        )
        return Outcome("failure", summary, rate - least, cause, picture, "a point below the bound")
    if isinstance(trial.subject, RatescopeSubject) and trial.subject.codec.bits is not None:
        return Outcome("pass", summary, picture=picture)  # a fixed rate is expected to cost more
    name = "JPEG" if trial.dataset.uncut else _LINEAR
    needed = needs.get(name)
    is_behind = needed is not None and rate > 1.25 * needed + 0.25
    simple = next((curve for curve in curves if curve.label == name), None)
    if simple is not None and needed is None and distortion > simple.distortion[-1]:
        # Nothing can be interpolated here, but the baseline's coarsest point is better already.
        needed, least_quality = float(simple.rate[-1]), psnr(float(simple.distortion[-1]))
        summary += (
            f" That is below the whole curve of {name}, which starts at {least_quality:.2f} dB "
            f"for {needed:,.2f} {'bpp' if trial.dataset.uncut else 'bits'}."
        )
        is_behind = rate > (needed if trial.dataset.uncut else 1.25 * needed + 0.25)
    return Outcome(
        "warning" if is_behind else "pass",
        summary,
        None if needed is None else rate - needed,
        "A linear transform with scalar quantizers does better. Unless another check names the "
        "cause, train longer, or mend the tables.",
        picture,
        f"behind {name}",
    )
