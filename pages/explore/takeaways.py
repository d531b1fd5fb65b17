"""The code that reproduces the Explore page."""

from collections.abc import Sequence

import streamlit as st

from engine.analysis.portrait import Portrait
from engine.analysis.stored import bound_of
from engine.codecs.registry import METHODS
from engine.figures.export.resolving import nearest_index
from engine.sources.base import Source
from pages.common.codecs import Rung
from pages.common.content import snippets
from pages.common.web import slider_values
from pages.explore.ladders import Ladders


def offer(source: Source, shown: Sequence[Rung], ladders: Ladders) -> None:
    snippets.offer("source = {source}", source=source)
    state = st.session_state
    learning = {
        rung.portrait.method: rung
        for rung in ladders.learning
        if rung.portrait.lam == state.lam and rung.portrait.method in (state.method, state.compare)
    }
    finished = [rung for rung in shown if rung.portrait.method not in learning]
    for rung in learning.values():
        _offer_unfinished(rung, ladders, rung.steps[-1])
        _offer_figures(source, rung.portrait)
    for rung in finished:
        look = _rewound_look(rung, finished, ladders)
        if look is None:
            _offer_finished(rung, ladders)
            _offer_figures(source, rung.portrait)
        else:
            run = ladders.runs[rung][1]
            _offer_unfinished(rung, ladders, run.steps[look])
            _offer_figures(source, run.history[look])


def _rewound_look(rung: Rung, shown: Sequence[Rung], ladders: Ladders) -> int | None:
    """Which look at an unfinished codec the replay shows. Its slider follows the longest run."""
    step = slider_values()["replay"]
    if step is None or rung not in ladders.own or rung.portrait.lam != st.session_state.lam:
        return None
    longest = max((ladders.runs[one][1].steps for one in shown if one in ladders.own), key=len)
    look = nearest_index(longest, step)
    return look if look < len(ladders.runs[rung][1].steps) - 1 else None


def _training(rung: Rung, ladders: Ladders) -> snippets.Call:
    job = ladders.runs[rung][0]
    settings = snippets.keywords({"lam": job.lam, "seed": job.seed, "size": job.size})
    return snippets.Call(f'source, "{job.method}"{settings}')


def _offer_finished(rung: Rung, ladders: Ladders) -> None:
    if rung in ladders.runs:
        snippets.offer(
            """
            codec = engine.train({training})
            portrait = engine.portray(codec, source, samples={samples})  # .view holds the picture
            """,
            training=_training(rung, ladders),
            samples=ladders.runs[rung][0].samples,
        )
    else:
        snippets.offer(
            """
            codec = engine.load({name})
            portrait = engine.portray(codec, source)  # .view holds the picture
            """,
            name=rung.name,
        )


def _offer_unfinished(rung: Rung, ladders: Ladders, step: int) -> None:
    snippets.offer(
        """
        kept = []
        def keep(checkpoint):
            if checkpoint.step == {step}:  # the step on screen
                kept.append(checkpoint.freeze())

        engine.train({training}, progress=keep)
        portrait = engine.portray(kept[0], source, quick=True)  # .view holds the picture
        """,
        step=step,
        training=_training(rung, ladders),
    )


def _offer_figures(source: Source, portrait: Portrait) -> None:
    lines = ["point = portrait.measurement", 'print(point.rate, "bits at D =", point.distortion)']
    if source.form and source.form.spread:
        lines.append('print(point.weighed_distortion, "in spreads")')
    if source.kind == "image":
        lines += [
            "import math",
            f'print(point.rate / {source.shape[0] * source.shape[1]}, "bits per pixel")',
            'print(-10 * math.log10(point.distortion), "dB PSNR")',
        ]
    elif source.kind == "vector":
        lines += [
            "import math",
            'print(point.rate / source.dimensions, "bits per value")',
            "ratio = portrait.view.variances.sum() / portrait.view.errors.sum()",
            'print(10 * math.log10(ratio), "dB SNR")',
        ]
    else:
        what = "cells" if METHODS[portrait.method].has_cells else "points"
        lines.append(f'print(point.cells_in_use, "{what} in use")')
    bound = bound_of(source)
    # The banana's bound takes minutes to compute, so the code is given its one value.
    dashed = bound.rate_at(portrait.measurement.weighed_distortion)
    if dashed is not None:
        lines.append(f"dashed = {dashed:.6g}  # source.bound().rate_at(point.weighed_distortion)")
        if bound.is_limit:
            lines.append('print(point.rate - dashed, "bit above the bound")')
        elif dashed > 0:
            lines.append('print(abs(point.rate / dashed - 1), "of the yardstick away from it")')
    snippets.offer("\n".join(lines))
