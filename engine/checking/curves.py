"""Putting the codecs that were checked on one chart, with their baselines and BD-rates."""

import inspect
import os
from collections.abc import Hashable
from functools import partial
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
from engine.checking.subjects import RatescopeSubject, Subject
from engine.checking.trial import Trial
from engine.errors import DataError

UNRELATED = "the codecs checked"
Judged = tuple[str, Verdict, Trial | None]
"""The name of a codec's curve, its verdict, and its trial if that came to an end."""


def model_of(subject: Subject) -> Hashable:
    """What codecs share if they are one model at several rates or sizes; None if nothing shows it.

    Objects of one class are, unless a setting in words tells them apart, as "JPEG" from "WebP".
    """
    what = subject.codec
    if isinstance(subject, RatescopeSubject):
        return what.info.method, what.info.source
    if isinstance(what, partial):
        maker, settings = what.func, [*what.args, *what.keywords.values()]
    elif inspect.isroutine(what) or isinstance(what, type | tuple | str | os.PathLike):
        return None
    else:
        maker, settings = type(what), list(getattr(what, "__dict__", {}).values())
    return id(maker), *(one for one in settings if isinstance(one, str))


def _with_positions(
    judged: list[Judged], baselines: Baselines, options: Options
) -> tuple[list[Verdict], dict[str, list[Trial]]]:
    """The whole verdicts, and the trials on each curve."""
    verdicts, families = [], dict[str, list[Trial]]()
    for family, verdict, trial in judged:
        if trial:
            place = finding("position", position(trial, baselines, options.baselines))
            verdict = verdict.changed(findings=(*verdict.findings, place))
        # A broken codec's point would flatter or spoil its curve.
        is_sound = all(one.status != "failure" for one in verdict.findings)
        if trial and is_sound and trial.has_rate and trial.reconstructs and trial.distortion:
            families.setdefault(family, []).append(trial)
        verdicts.append(verdict)
    # Of two codecs that were given one by one, one may simply be the better.
    fewest = 2 if options.sweep or options.checkpoint else 3
    for index, (family, _, trial) in enumerate(judged):
        ladder = families.get(family, [])
        if trial and trial in ladder and len(ladder) >= fewest:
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
        for anchor in curves[index + 1 :]:
            if len(anchor.points) < 2 and anchor.origin != "imported":
                continue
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
    verdicts, families = _with_positions(judged, baselines, options)
    ours = [_curve(name, trials) for name, trials in families.items()]
    ours.sort(key=lambda curve: len(curve.points) < 2)
    measured = baselines.for_the_report() if options.baselines and ours else []
    curves, chart = [*ours, *measured, *imported], None
    if ours and (len(verdicts) > 1 or imported or (measured and baselines.kind.is_charted_alone)):
        margin = (
            20 if options.score == "ssimulacra2" else 8 if baselines.kind.is_charted_alone else 4
        )
        drawn = pictures.chart(curves, *baselines.kind.axes, margin)
        chart = Exhibit(title="Rate and quality", **drawn)
    return Report(
        data=baselines.dataset.description,
        verdicts=tuple(verdicts),
        score=options.score,
        curves=tuple(curves),
        chart=chart,
        **_bd_rates(curves, sum(len(curve.points) > 1 for curve in ours), options),
    )
