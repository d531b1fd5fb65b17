"""Where a codec stands against the bound and the baselines."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from engine.analysis import standard_codecs
from engine.analysis.classical import TIMED_RATE, classical_curves
from engine.analysis.comparison import Curve, curve_of
from engine.analysis.fidelity import psnr
from engine.analysis.measure import evaluate
from engine.analysis.metrics import METRICS
from engine.analysis.photo_codecs import photo_codecs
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

    def measuring(self, form: Conventions, timed_rate: float = TIMED_RATE) -> Iterator[float]:
        """The slow part of `curves`, with the share that is done."""
        items, self._classical = self.dataset.uncut if self.dataset.is_image else (), []
        images = (form.prepared(item.read(), "image")[0] for item in items)
        for done, curves in enumerate(classical_curves(images, self.dataset.metric, timed_rate), 1):
            self._classical = curves
            yield done / len(items)

    @cached_property
    def curves(self) -> list[Bound]:
        if self._classical is None:
            list(self.measuring(Conventions()))
        pairs = ((curve.name, np.array(curve.points).T) for curve in self._classical or ())
        found = [_bound(name, rates, 10 ** (-dbs / 10)) for name, (rates, dbs) in pairs]
        return found if self.dataset.uncut else [*self._linear(), *self._files()]

    def for_the_report(self) -> list[Curve]:
        plain = [curve_of(bound.label, bound.rate, bound.distortion) for bound in self.curves]
        return self._classical or plain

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
            codec = photo_codecs()[name]
            tuning = codec.options_for(x[0]) | {"format": name.upper()}
            settings = (tuning | {"quality": quality} for quality in codec.qualities)
            runs = (standard_codecs.code_images(list(x), setting) for setting in settings)
            points = [(8 * run.size / len(x), np.mean((run.decoded - x) ** 2)) for run in runs]
            yield _bound(name, *np.array(points).T)

    @cached_property
    def bound(self) -> Bound | None:
        source = self.dataset.source
        bound = source_bound(source.spec) if isinstance(source, Distribution) else None
        return bound if bound and bound.is_limit else None


def image_points(trial: Trial) -> list[tuple[float, float]]:
    """Each whole image's bits per pixel, and its score."""
    return [
        (score.bits / score.pixels, psnr(score.error) if score.quality is None else score.quality)
        for score in trial.scores
    ]


def place_of(trial: Trial) -> tuple[float, float]:
    """Its rate and its −10·log₁₀ D. Whole images have their mean bpp and their mean score."""
    if trial.has_whole_images:
        rate, quality = np.mean(image_points(trial), axis=0)
        return float(rate), float(quality) if math.isfinite(quality) else psnr(trial.distortion)
    return trial.rate, psnr(trial.distortion)


def axes_of(dataset: CheckData) -> tuple[str, str]:
    if dataset.is_image and dataset.uncut:
        return "Bits per pixel", METRICS[dataset.metric].axis
    return "Bits per sample", "−10·log₁₀ D (dB)"


def _worded(quality: float, dataset: CheckData) -> str:
    metric = METRICS[dataset.metric]
    return (
        metric.text(quality)
        if dataset.metric == "psnr"
        else f"{metric.title} {metric.text(quality)}"
    )


def position(trial: Trial, baselines: Baselines, with_curves: bool = True) -> Outcome:
    if not trial.reconstructs:
        return Outcome("not applicable", "Squared error is not what it minimises.")
    (rate, quality), bound = place_of(trial), baselines.bound
    distortion = 10 ** (-quality / 10)
    curves = [*(baselines.curves if with_curves else []), *([bound] if bound else [])]
    if not trial.distortion:
        return Outcome("not applicable", "It is lossless.")
    if not curves:
        return Outcome("not applicable", "No baseline was run.")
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
        summary = f"It spends {rate:,.2f} bpp at {_worded(quality, trial.dataset)}"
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
            f" That is below the whole curve of {name}, which starts at "
            f"{_worded(least_quality, trial.dataset)} for {needed:,.2f} "
            f"{'bpp' if trial.dataset.uncut else 'bits'}."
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
