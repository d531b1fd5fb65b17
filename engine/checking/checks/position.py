"""Where a codec stands against the bound and the baselines."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from engine.analysis.comparison import Curve
from engine.analysis.fidelity import psnr
from engine.analysis.rivals.classical import TIMED_RATE
from engine.analysis.stored import source_bound
from engine.checking.kinds.data import CheckData
from engine.checking.kinds.registry import kind_for
from engine.checking.options import Conventions
from engine.checking.outcome import NO_RATE, Outcome
from engine.checking.report import pictures
from engine.checking.subjects import RatescopeSubject
from engine.checking.trial import Trial
from engine.device import DeviceLike
from engine.sources.base import Distribution
from engine.theory.bound import Bound


def _as_bound(curve: Curve) -> Bound:
    rates, qualities = np.array(sorted(curve.points, key=lambda point: -point[1])).T
    return Bound(curve.name, 10 ** (-qualities / 10), rates, is_limit=False)


class Baselines:
    """The rivals' curves on the samples being checked, in their kind's units."""

    def __init__(self, dataset: CheckData, device: DeviceLike) -> None:
        self.dataset, self.kind, self.device = dataset, kind_for(dataset), device
        self._rivals: list[Curve] | None = None

    def measuring(self, form: Conventions, timed_rate: float = TIMED_RATE) -> Iterator[float]:
        """The slow part of `curves`, with the share that is done."""
        self._rivals = []
        for done, curves in self.kind.rivals(form, self.device, timed_rate):
            self._rivals = curves
            yield done

    def for_the_report(self) -> list[Curve]:
        if self._rivals is None:
            list(self.measuring(Conventions()))
        return self._rivals or []

    @cached_property
    def curves(self) -> list[Bound]:
        return list(map(_as_bound, self.for_the_report()))

    @cached_property
    def bound(self) -> Bound | None:
        source = self.dataset.source
        bound = source_bound(source.spec) if isinstance(source, Distribution) else None
        return bound if bound and bound.is_limit else None


def place_of(trial: Trial) -> tuple[float, float]:
    return trial.kind.place(trial.scores)


def position(trial: Trial, baselines: Baselines, with_curves: bool = True) -> Outcome:
    if not trial.reconstructs:
        return Outcome("not applicable", "Squared error is not what it minimises.")
    if not trial.has_rate:
        return NO_RATE
    (rate, quality), bound, kind = place_of(trial), baselines.bound, trial.kind
    distortion = 10 ** (-quality / 10)
    curves = [*(baselines.curves if with_curves else []), *([bound] if bound else [])]
    if not trial.distortion:
        return Outcome("not applicable", "It is lossless.")
    if not curves:
        return Outcome("not applicable", "No baseline was run.")
    needs = {
        c.label: r
        for c in curves
        if len(c.rate) > 1
        and distortion <= 1.2 * c.distortion[-1]
        and (r := c.rate_at(distortion)) is not None
    }
    series = {"this codec": (np.array([rate]), np.array([quality]))}
    series |= {c.label: (c.rate, -10 * np.log10(np.maximum(c.distortion, 1e-30))) for c in curves}
    picture = pictures.lines(series, *kind.axes, from_zero=False, log_across=not kind.has_rows)
    if kind.is_charted_alone:
        picture = {}  # the large chart shows it
    summary = f"It spends {rate:,.2f} {kind.rate_unit} at {kind.worded(quality)}"
    if needs:
        others = (f"{name} needs {needed:,.2f}" for name, needed in needs.items())
        summary += f"; for the same quality, {', '.join(others)}"
    for curve in curves:
        if curve.label not in needs and (len(curve.rate) == 1 or distortion < curve.distortion[0]):
            verb, best = "gives" if len(curve.rate) == 1 else "ends at", psnr(curve.distortion[0])
            summary += f"; {curve.label} {verb} {kind.worded(best)} for {curve.rate[0]:,.2f}"
    summary += "."

    if bound and (missing := bound.shortfall(rate, distortion, trial.errors.std(), trial.count)):
        cause = (
            f"No {bound.binds} can be below the bound, so this is an accounting error: something "
            "reaches the decoder outside the counted bytes."
        )
        if bound.binds != "codec":
            cause += " That does not hold if it codes many samples at once."
            return Outcome("warning", summary, -missing, cause, picture, "a point below the bound")
        return Outcome("failure", summary, -missing, cause, picture, "a point below the bound")
    if isinstance(trial.subject, RatescopeSubject) and trial.subject.codec.bits is not None:
        return Outcome("pass", summary, picture=picture)  # a fixed rate is expected to cost more
    name = kind.simplest_rival
    needed = needs.get(name)
    is_behind = needed is not None and rate > 1.25 * needed + 0.25
    simple = next((curve for curve in curves if curve.label == name), None)
    if simple is not None and needed is None and distortion > simple.distortion[-1]:
        # Nothing can be interpolated here, but the baseline's coarsest point is better already.
        needed, least_quality = float(simple.rate[-1]), psnr(float(simple.distortion[-1]))
        summary += (
            f" That is below the whole curve of {name}, which starts at "
            f"{kind.worded(least_quality)} for {needed:,.2f} {kind.rate_unit}."
        )
        is_behind = rate > (needed if kind.has_rows else 1.25 * needed + 0.25)
    return Outcome(
        "warning" if is_behind else "pass",
        summary,
        None if needed is None else rate - needed,
        "",
        picture,
        f"behind {name}",
    )
