"""Where a hyperprior wins, and where it has nothing to find."""

import numpy as np
from streamlit.delta_generator import DeltaGenerator

from engine.experiments.entropy.jobs import HYPERPRIOR_TRIALS, HyperpriorJob
from engine.experiments.entropy.results import HyperpriorTrial
from engine.figures.pieces import axis, hover, layout, line, markers, unlisted
from engine.figures.scene import Json
from engine.figures.theme import DENSITY, INK, PALETTE, SOFT, translucent
from pages.common import jobs, stage, url_state
from pages.common.content import snippets, words
from pages.common.stage import Chart

_SOURCES = {"photos": "Patches of photographs", "gaussian:dim=16": "A Gaussian"}
_WAYS = ("Factorized", "Hyperprior,<br>fitted afterwards", "Hyperprior,<br>trained jointly")


def view(controls: DeltaGenerator) -> None:
    with controls:
        name = url_state.segments("Source", "source", list(_SOURCES), format_func=_SOURCES.get)
    words.say(
        "A hyperprior first says how large the latents are. That pays where they grow and shrink "
        "together, as in photographs, and not where they are independent."
    )
    settings = HYPERPRIOR_TRIALS[name]
    snippets.offer(
        """
        import numpy as np

        x = engine.source({name}).held_out(20_000)


        def mean_cost(prior):
            costs = []
            for seed in range({seeds}):
                codec = engine.train({name}, "ntc", prior=prior, seed=seed{settings})
                costs.append(engine.evaluate(codec, x).cost)
            return np.mean(costs)


        factorized = mean_cost(None)
        print("J", factorized, "change, trained jointly", mean_cost("hyperprior") - factorized)
        """,
        name=name,
        seeds=HyperpriorJob(source=name).seeds,
        settings=snippets.keywords(settings),
    )
    trial: HyperpriorTrial = jobs.status(HyperpriorJob(source=name)).result
    stage.still([_magnitudes_chart(trial), _costs(trial)], "hyperprior", name, 400)
    words.note(
        f"The same networks, {settings['steps']:,} steps and λ = {trial.lam:,g} each time. J is "
        "from real bytes, with the side information, on held-out samples. Each dot is a seed."
    )


def _magnitudes_chart(trial: HyperpriorTrial) -> Chart:
    correlation = np.corrcoef(trial.magnitudes.T)[0, 1]
    reach = (0, float(np.quantile(trial.magnitudes, 0.995)))
    figure = layout(
        f"Do latents grow together? Correlation {correlation:.2f}".replace("-", "−"),
        xaxis=axis("Size of the odd latents (deviations)", reach),
        yaxis=axis("Size of the even latents (deviations)", reach),
    )
    dots = markers(trial.magnitudes.T, {"color": translucent(DENSITY, 0.5), "size": 5})
    return Chart([dots | unlisted("held-out samples")], figure, "Sizes of latents")


def _costs(trial: HyperpriorTrial) -> Chart:
    change = trial.costs - trial.costs[:, 0].mean()
    # At least the same share of J for every source, so that a small change looks small.
    places, reach = np.arange(3), max(1.3 * np.abs(change).max(), 0.05 * trial.costs.mean())
    bars: Json = {"type": "bar", "x": places, "y": change.mean(0), "width": 0.55}
    bars |= {"marker": {"color": [PALETTE[0], translucent(PALETTE[5], 0.5), PALETTE[5]]}}
    seeds = np.tile(places, len(change)), change.ravel()
    figure = layout(
        f"Cost, against the factorized prior's J = {trial.costs[:, 0].mean():.1f}",
        xaxis=axis("", (-0.5, 2.5), tickvals=[0, 1, 2], ticktext=_WAYS, showgrid=False),
        yaxis=axis("Change in J (bits per sample); lower is better", (-reach, reach)),
    )
    data = [
        line(([-0.5, 2.5], [0, 0]), SOFT, 1, **unlisted("no change")),
        bars | hover("%{y:.2f} bits") | unlisted("mean of the seeds"),
        markers(seeds, {"color": INK, "size": 6}, **unlisted("each seed")),
    ]
    return Chart(data, figure, "Costs")
