"""Theorem 2 with coin flips."""

import math

import numpy as np
from streamlit.delta_generator import DeltaGenerator

from engine.experiments.invariance.coins import SEQUENCES, Coins, code_coin_flips
from engine.figures.pieces import (
    axis,
    curve,
    highlight,
    hover,
    layout,
    legend,
    line,
    log_axis,
    markers,
    unlisted,
)
from engine.figures.theme import INK, SOFT, WASH, method_colour
from pages.common import stage, url_state
from pages.common.content import snippets, words
from pages.common.stage import Chart, Frame, Reading, Scene, Slider

_FLIPS = (2, 4, 8, 16, 32, 64, 128, 256, 512)
_SEQUENCE, _COUNT = method_colour("ntc"), method_colour("vic")


def view(controls: DeltaGenerator) -> None:
    words.say(
        "If no task cares about the order of the flips, only their count matters: twice the flips "
        "then cost half a bit more, not twice the bits."
    )
    flips = url_state.nearest("flips", _FLIPS, 64)
    stage.show(stage.cached("coins", _scene), "flips")
    snippets.offer(
        """
        coins = engine.experiments.code_coin_flips({flips})
        print(coins.sequence_rate, coins.count_rate, coins.count_entropy)
        """,
        flips=flips,
    )


def _scene() -> Scene:
    runs, flips = [code_coin_flips(count) for count in _FLIPS], np.array(_FLIPS)
    text, limit = "%{x} flips: %{y:.2f} bits", 0.5 * np.log2(math.pi * math.e * flips / 2)
    growth = Chart(
        [
            curve((flips, [run.sequence_rate for run in runs]), _SEQUENCE, "the sequence", text),
            curve((flips, [run.count_rate for run in runs]), _COUNT, "its count", text),
            line((flips, limit), INK, 1.2, "dot", name="½·log₂(πen/2)"),
        ],
        layout(
            f"Real bytes, over {SEQUENCES:,} sequences",
            xaxis=log_axis("Flips, n", (1.7, 600)),
            yaxis=log_axis("Bits per sequence", (1, 700)),
            **legend(0.01, 1),
        ),
        "Rate against flips",
    )
    counts = Chart(
        layout=layout(
            "The maximal invariant M",
            xaxis=axis("Share of heads", (-0.05, 1.05)),
            yaxis=axis("Probability"),
        ),
        label="The count",
        width=0.8,
    )
    theorem = Chart(
        layout=layout(
            "Accepting a loss δ saves δ bits",
            xaxis=axis("δ: bits of the count left unknown", (-0.2, 6)),
            yaxis=axis("Bits per sequence", (-0.2, 6.6)),
            **legend(),
        ),
        label="Theorem 2",
    )
    return Scene(
        "coins",
        [growth, counts, theorem],
        [_frame(run) for run in runs],
        Slider("Flips", "Fair coin flips in each sequence."),
        reserved=280,
    )


def _frame(run: Coins) -> Frame:
    bars = {
        "type": "bar",
        "x": np.linspace(0, 1, run.flips + 1),
        "y": run.probabilities,
        "marker": {"color": _COUNT, "line": {"width": 0}},
    }
    entropy = run.count_entropy
    theorem = [
        line(
            ([0, entropy], [entropy, 0]),
            SOFT,
            1.5,
            "dash",
            name="the limit: entropy − δ",
            fill="tozeroy",
            fillcolor=WASH,
        ),
        markers(
            (run.losses, run.rates),
            {"color": _COUNT, "size": 10},
            name="sending only some counts",
            **hover("δ = %{x:.2f}: %{y:.2f} bits"),
        ),
    ]
    charts = [
        Chart(
            [highlight(([run.flips] * 2, [run.sequence_rate, run.count_rate]), [_SEQUENCE, _COUNT])]
        ),
        Chart([bars | hover("%{y:.3g}") | unlisted("the binomial distribution")]),
        Chart(theorem),
    ]
    readings = [
        Reading.of("The sequence", run.sequence_rate, "{:.2f} bits", _SEQUENCE),
        Reading.of("Its count", run.count_rate, "{:.2f} bits", _COUNT),
        Reading.of(
            "The count's entropy",
            entropy,
            "{:.2f} bits",
            help="The entropy of the binomial distribution.",
        ),
    ]
    return Frame(run.flips, charts, readings)
