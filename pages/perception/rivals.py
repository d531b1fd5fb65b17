"""Is one encoder enough? Borrowed encoders against models trained end to end, over seeds."""

from collections.abc import Sequence

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.experiments.perception.jobs import RIVAL_BITS, RIVAL_SEEDS, RIVAL_STEPS, RivalsJob
from engine.experiments.perception.results import Rivals, Yardstick
from engine.figures.pieces import axis, hover, layout, legend, line, markers, unlisted
from engine.figures.theme import PALETTE, translucent
from pages.common import jobs, stage, url_state
from pages.common.content import snippets, words
from pages.common.stage import Chart
from pages.perception.digits_scene import YARDSTICKS

_GROUPS = {
    "end_to_end": ("End to end", PALETTE[1], "diamond"),
    "on_faithful": ("On an encoder trained for distortion", PALETTE[6], "circle"),
    "on_realistic": ("On an encoder trained for realism", PALETTE[2], "square"),
}


def _points(runs: Sequence[Rivals], group: str, yardstick: Yardstick) -> np.ndarray:
    """(seeds, weights, 2): distortion and perception."""
    scores = (getattr(run, group) for run in runs)
    return np.array([[(t.distortion[0], t.perception(yardstick)[0]) for t in s] for s in scores])


def view(controls: DeltaGenerator) -> None:
    with controls:
        names = [name for name in YARDSTICKS if name != "critic"]
        yardstick = url_state.select(
            "Measure of perception", "yardstick", names, format_func=YARDSTICKS.get, width=240
        )
    words.say(
        "Does a decoder lose by borrowing an encoder that was trained for another goal? It does "
        "only where the gap between the curves is wider than the scatter of the seeds."
    )
    runs: list[Rivals] = [jobs.status(RivalsJob(seed=seed)).result for seed in RIVAL_SEEDS]
    points = {group: _points(runs, group, yardstick) for group in _GROUPS}
    chart, table = st.columns([1.2, 1], gap="large")
    with chart:
        stage.still([_chart(points, yardstick)], "rivals", yardstick, 420)
    with table:
        columns = {"Weight on perception": [f"w = {weight:g}" for weight in runs[0].weights]}
        for group, title in (("on_faithful", "distortion"), ("on_realistic", "realism")):
            changes = 100 * (points[group] / points["end_to_end"] - 1)
            columns[f"Encoder for {title}"] = [
                ", ".join(map(_spread, "DP", one.T)) for one in changes.swapaxes(0, 1)
            ]
        words.say(f"**Against end to end**, mean ± σ over {len(runs)} seeds. Lower is better.")
        words.table(columns)
        words.note(
            f"At {RIVAL_BITS:g} bits. Every decoder, and every end-to-end encoder, starts from "
            f"random weights and takes {RIVAL_STEPS:,} steps. The two lent encoders have a mean "
            f"canonical correlation of {np.mean([run.likeness for run in runs]):.2f}. These "
            "models are weaker than the shipped ones."
        )
    snippets.offer(
        """
        import numpy as np

        # The page's figures are stored, since they need all of MNIST, which is not shipped.
        runs = [engine.experiments.stored_result(name) for name in {stored}]
        for group in ("end_to_end", "on_faithful", "on_realistic"):
            for scores in zip(*(getattr(run, group) for run in runs)):  # a weight, over the seeds
                distortion = np.mean([score.distortion for score in scores])
                perception = np.mean([score.perception({yardstick}) for score in scores])
                print(group, "D", distortion, "P", perception)


        def train_rivals(mnist):
            "A decoder for least distortion: end to end, and on an encoder trained for realism."
            digits, train = engine.source(mnist), engine.experiments.from_scratch
            realistic = train(digits, {bits}, weight={weight}, steps={steps}, seed=2)
            return [train(digits, {bits}, 0, {steps}, lender=one) for one in (None, realistic)]
        """,
        stored=[RivalsJob(seed=seed).name for seed in RIVAL_SEEDS],
        yardstick=yardstick,
        bits=RIVAL_BITS,
        weight=runs[0].weights[-1],
        steps=RIVAL_STEPS,
    )


def _spread(name: str, changes: np.ndarray) -> str:
    return f"{name} {round(changes.mean()):+d} ± {changes.std(ddof=1):.0f}%".replace("-", "−")


def _chart(points: dict[str, np.ndarray], yardstick: Yardstick) -> Chart:
    data, text = [], hover("D = %{x:.4f}<br>P = %{y:.3~g}")
    for group, (name, colour, symbol) in _GROUPS.items():
        style = {"color": translucent(colour, 0.6), "size": 8, "symbol": symbol}
        data.append(
            markers(points[group].reshape(-1, 2).T, style, **text, **unlisted(f"{name}, each"))
        )
        data.append(line(points[group].mean(0).T, colour, 2, name=name))
    figure = layout(
        "Each dot is a model, and each line their mean",
        xaxis=axis("Distortion D (mean squared error)"),
        yaxis=axis(f"P: {YARDSTICKS[yardstick]}", rangemode="tozero"),
        **legend(),
    )
    return Chart(data, figure, "Borrowed encoders against end to end")
