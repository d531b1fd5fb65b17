"""Putting the codecs that were checked on one chart, with their baselines and BD-rates."""

from typing import Any

import numpy as np

from engine.analysis.comparison import Curve, extra_rate, extra_rate_interval
from engine.analysis.metrics import METRICS
from engine.checking.checks.ladder import rung_of_ladder
from engine.checking.checks.position import Baselines, place_of, position
from engine.checking.judging import finding
from engine.checking.options import Options
from engine.checking.report import pictures
from engine.checking.report.document import Report
from engine.checking.report.model import Exhibit, Verdict
from engine.checking.trial import Trial
from engine.errors import DataError

UNRELATED = "the codecs checked"
Judged = tuple[str, Verdict, Trial | None]
"""The name of a codec's curve, its verdict, and its trial if that came to an end."""


def _with_positions(
    judged: list[Judged], baselines: Baselines, is_run: bool
) -> tuple[list[Verdict], dict[str, list[Trial]]]:
    """The whole verdicts, and the trials on each curve."""
    verdicts, families = [], dict[str, list[Trial]]()
    for family, verdict, trial in judged:
        if trial:
            place = finding("position", position(trial, baselines, is_run))
            verdict = verdict.changed(findings=(*verdict.findings, place))
        # A broken codec's point would flatter or spoil its curve.
        is_sound = all(one.status != "failure" for one in verdict.findings)
        if trial and is_sound and trial.has_rate and trial.reconstructs and trial.distortion:
            families.setdefault(family, []).append(trial)
        verdicts.append(verdict)
    for index, (family, _, trial) in enumerate(judged):
        ladder = families.get(family, [])
        # Of two unrelated codecs, one may simply be the better.
        if trial and trial in ladder and len(ladder) >= (3 if family == UNRELATED else 2):
            rung = finding("ladder", rung_of_ladder(trial, ladder))
            verdicts[index] = verdicts[index].changed(findings=(*verdicts[index].findings, rung))
    return verdicts, families


def _curve(name: str, trials: list[Trial]) -> Curve:
    trials = sorted(trials, key=place_of)
    origin: Any = "checked" if all(trial.can_code for trial in trials) else "estimated"
    if trials[0].kind.takes_published_curves:
        each = np.swapaxes([[t.kind.place([one]) for one in t.scores] for t in trials], 0, 1)
        if np.isfinite(each).all():
            return Curve.of_images(name, each, origin=origin)
    return Curve(name=name, points=tuple(map(place_of, trials)), origin=origin)


def _bd_rates(curves: list[Curve], checked: int, options: Options) -> dict[str, Any]:
    """The report's fields, for each of the first `checked` curves against those after it."""
    rates, intervals, refusals = {}, {}, {}
    for index, curve in enumerate(curves[:checked]):
        if len(curve.points) < 2:
            continue
        for anchor in curves[index + 1 :]:
            name = f"{anchor.name} (imported)" if anchor.origin == "imported" else anchor.name
            if checked > 1:
                name += f", for {curve.name}"
            if anchor.origin == "imported" and (options.limit or options.crop):
                refusals[name] = "with --limit or --crop, the images are not those of that curve"
                continue
            try:
                rates[name] = extra_rate(curve, anchor, METRICS[options.score].unit)
            except DataError as error:
                refusals[name] = str(error)
                continue
            if interval := extra_rate_interval(curve, anchor):
                intervals[name] = interval
    return {"bd_rates": rates, "bd_intervals": intervals, "bd_refusals": refusals}


def placed(
    judged: list[Judged], baselines: Baselines, imported: list[Curve], options: Options
) -> Report:
    verdicts, families = _with_positions(judged, baselines, options.baselines)
    ours = [_curve(name, trials) for name, trials in families.items()]
    measured = baselines.for_the_report() if options.baselines and ours else []
    curves, chart = [*ours, *measured, *imported], None
    if ours and (len(verdicts) > 1 or imported):
        margin = 20 if options.score == "ssimulacra2" else 4
        drawn = pictures.chart(curves, *baselines.kind.axes, margin)
        chart = Exhibit(title="Rate and quality", **drawn)
    return Report(
        data=baselines.dataset.description,
        verdicts=tuple(verdicts),
        score=options.score,
        curves=tuple(curves),
        chart=chart,
        **_bd_rates(curves, len(ours), options),
    )
