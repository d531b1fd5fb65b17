"""Three stand-ins for rounding, and how far each one's loss lies from the real cost."""

from collections.abc import Callable

import numpy as np
from streamlit.delta_generator import DeltaGenerator

from engine.experiments.entropy.jobs import GAP_LAMS, ROUNDINGS, GapJob
from engine.experiments.entropy.results import Gap
from engine.figures.pieces import axis, hover, layout, legend, line
from engine.figures.theme import PALETTE, SOFT
from pages.common import jobs, stage, url_state
from pages.common.content import snippets, words
from pages.common.controls.source_picker import pick_among
from pages.common.shell import chosen_device
from pages.common.stage import Chart, Frame, Reading, Scene

_TITLES = {
    "noise": "Uniform noise",
    "straight-through": "Straight-through rounding",
    "annealed": "Noise, then soft rounding",
}
_COLOURS = dict(zip(ROUNDINGS, (PALETTE[1], PALETTE[5], PALETTE[0]), strict=True))


def view(controls: DeltaGenerator) -> None:
    with controls:
        name = pick_among(list(GAP_LAMS), "lam")
        lam = url_state.segments("λ", "lam", GAP_LAMS[name], format_func="{:g}".format)
        seed = url_state.integer("Seed", "seed", 0, 0, 2**32 - 1, width=130)
    words.say(
        "Rounding has no gradient, so training needs a stand-in. On the left is what each one "
        "really achieves, and on the right how far its own loss is from that."
    )
    wanted = [
        GapJob(source=name, lam=lam, rounding=rounding, seed=seed, device=chosen_device())
        for rounding in ROUNDINGS
    ]
    snippets.offer(
        """
        source = engine.source({name})
        for rounding in {roundings}:
            *_, (_, run) = engine.experiments.rounding_gap(source, {lam}, rounding, seed={seed})
            print(rounding, "real cost", run.real[-1], "gap", run.loss[-1] - run.real[-1])
        """,
        roundings=ROUNDINGS,
        name=name,
        lam=lam,
        seed=seed,
    )
    jobs.results_on_request(wanted, "gaps", "Train with this seed", "about half a minute")
    runs = {job.rounding: run for job in wanted if (run := jobs.status(job).result)}
    charts = [
        _chart("The real cost, from bytes", "J = R + λ·D", runs, lambda run: run.real),
        _chart(
            "The gap", "Training loss − real cost (bits)", runs, lambda run: run.loss - run.real
        ),
    ]
    readings = [
        Reading.of(
            f"{_TITLES[rounding]}: cost, gap",
            run.real[-1],
            "{:.3f}, " + f"{run.loss[-1] - run.real[-1]:+.3f}".replace("-", "−"),
            _COLOURS[rounding],
        )
        for rounding, run in runs.items()
    ]
    scene = Scene(f"{name} {lam}", charts, [Frame(0, [Chart(), Chart()], readings)], reserved=280)
    stage.show(scene.to_json(), "gaps")


def _chart(
    heading: str, quantity: str, runs: dict[str, Gap], values: Callable[[Gap], np.ndarray]
) -> Chart:
    text = hover("step %{x}: %{y:.3f}")
    data = [
        line((run.steps, values(run)), _COLOURS[name], 2.2, name=_TITLES[name], **text)
        for name, run in runs.items()
    ]
    # The first steps are far off for all three, and would flatten the rest.
    settled = [value for run in runs.values() for value in values(run)[len(run.steps) // 6 :]] or [
        0,
        1,
    ]
    margin = 0.1 * (max(settled) - min(settled)) + 0.005
    up = axis(
        quantity,
        (min(settled) - margin, max(settled) + 3 * margin),
        zeroline=True,
        zerolinecolor=SOFT,
    )
    return Chart(
        data, layout(heading, xaxis=axis("Training step", (0, 610)), yaxis=up, **legend()), heading
    )
