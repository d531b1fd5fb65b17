"""The figures above the charts, chosen to mean something for the kind of source."""

import math
from collections.abc import Callable, Sequence

from engine.analysis.portrait import ImageView, Portrait, TrellisView, VectorView
from engine.figures.theme import INK, method_colour
from engine.sources.base import Source
from engine.theory.bound import Bound
from pages.common.stage import Reading

Figure = tuple[float | None, str]
"""A number, and the form in which `Reading` shows it."""

_NONE: Figure = (None, "")


def readings(source: Source, bound: Bound, portraits: Sequence[Portrait]) -> list[Reading]:
    colours = [method_colour(p.method) if len(portraits) > 1 else INK for p in portraits]
    samples = portraits[0].measurement.samples if portraits else 0
    scored = f"{samples:,} held-out {plural(source.sample_noun)}"
    found = []

    def add(label: str, figure: Callable[[Portrait], Figure], help_text: str) -> None:
        figures = [(*figure(p), colour) for p, colour in zip(portraits, colours, strict=True)]
        found.append(Reading.compared(label, figures or [(*_NONE, INK)], help_text))

    add(
        f"Bits per {source.sample_noun}",
        _rate,
        f"The payload that was really written for {scored}.",
    )
    if source.kind == "image":
        pixels = source.shape[0] * source.shape[1]
        add(
            "Bits per pixel",
            lambda p: (p.measurement.rate / pixels, "{:.4f}"),
            f"An image has {pixels} pixels.",
        )
    elif source.kind == "vector":
        add(
            "Bits per value",
            lambda p: (p.measurement.rate / source.dimensions, "{:.3f}"),
            f"A {source.sample_noun} has {source.dimensions:,} values.",
        )
    add(
        "Distortion",
        lambda p: (p.measurement.distortion, "{:#.3g}"),
        "Squared error per dimension, after decoding those bytes.",
    )
    if source.form and source.form.spread:
        add(
            "In spreads",
            lambda p: (p.measurement.weighed_distortion, "{:#.3g}"),
            "What λ weighs and the chart shows.",
        )
    # In many dimensions nearly every sample has a cell to itself, so cells cannot be counted.
    if source.kind == "image":
        add("PSNR", _psnr, "Peak signal-to-noise ratio, −10 log₁₀ D, for pixels from 0 to 1.")
    elif source.kind == "vector":
        add("SNR", _snr, "Signal-to-noise ratio: the samples' variance over the distortion.")
    else:
        rare = "Rare ones, far out in the tails, may lie beyond the picture."
        what = "points" if any(isinstance(p.view, TrellisView) for p in portraits) else "cells"
        add(f"{what.title()} in use", _cells_in_use, f"Distinct {what} among the {scored}. {rare}")
    if bound.is_limit:
        add(
            "Gap to bound",
            lambda p: _gap(p, bound),
            f"Rate above {bound.label}, at this distortion.",
        )
    else:
        add(
            "Bits against yardstick",
            lambda p: _against_yardstick(p, bound),
            f"No bound is known. This compares the rate with that of the dashed {bound.label}, "
            "at this distortion.",
        )
    return found


def plural(noun: str) -> str:
    return f"{noun}es" if noun.endswith("ch") else f"{noun}s"


def _rate(portrait: Portrait) -> Figure:
    rate = portrait.measurement.rate
    return rate, "{:.3f}" if rate < 10 else "{:.1f}"


def _decibels(signal: float, distortion: float) -> Figure:
    if min(signal, distortion) <= 0:
        return _NONE
    return 10 * math.log10(signal / distortion), "{:z.1f} dB"


def _psnr(portrait: Portrait) -> Figure:
    assert isinstance(portrait.view, ImageView | TrellisView)
    originals = portrait.view.originals
    if originals.min() < 0 or originals.max() > 1:  # an image in its own units has no white
        return _NONE
    return _decibels(1, portrait.measurement.distortion)


def _snr(portrait: Portrait) -> Figure:
    view = portrait.view
    assert isinstance(view, VectorView | TrellisView)
    return _decibels(float(view.variances.sum()), float(view.errors.sum()))


def _cells_in_use(portrait: Portrait) -> Figure:
    """With under four samples to a cell, many cells have caught none."""
    cells, samples = portrait.measurement.cells_in_use, portrait.measurement.samples
    return cells, "≥ {:,}" if 4 * cells > samples else "{:,}"


def _gap(portrait: Portrait, bound: Bound) -> Figure:
    best = bound.rate_at(portrait.measurement.weighed_distortion)
    if best is None:
        return _NONE
    return portrait.measurement.rate - best, "{:z.2f} bit"


def _against_yardstick(portrait: Portrait, bound: Bound) -> Figure:
    gaussian = bound.rate_at(portrait.measurement.weighed_distortion)
    if gaussian is None or gaussian < 0.1:  # a share of next to nothing says nothing
        return _NONE
    excess = portrait.measurement.rate / gaussian - 1
    return abs(excess), "{:.0%} fewer" if excess < 0 else "{:.0%} more"
