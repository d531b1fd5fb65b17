"""Three factorized priors on the same latents."""

from streamlit.delta_generator import DeltaGenerator

from engine.experiments.entropy.jobs import LATENTS_OF
from engine.figures.pieces import axis, hover, layout, legend, line, unlisted
from engine.figures.scene import Json
from engine.figures.theme import INK, PALETTE
from pages.common import stage
from pages.common.content import snippets, words
from pages.common.stage import Chart
from pages.entropy.latents import noisy_histogram, pick_latent

_PRIORS = {
    "piecewise-linear": ("Piecewise linear", PALETTE[0], "solid"),
    "mixture": ("Logistic mixture", PALETTE[1], "dash"),
    "deep-factorized": ("Deep factorized", PALETTE[2], "dot"),
}


def view(controls: DeltaGenerator) -> None:
    with controls:
        name, comparison, column = pick_latent()
    words.say(
        "Three families of density, fitted to the same latents, all but tie just above those "
        "latents' own entropy."
    )
    snippets.offer(
        """
        codec, source = engine.load({codec}), engine.source({name})
        *_, compared = engine.experiments.compare_priors(codec, source)
        print("entropy", compared.entropy)
        for score in compared.scores:
            print(score.prior, "estimated", score.estimated_bits, "real", score.real_bits)
        """,
        codec=LATENTS_OF[name],
        name=name,
    )
    bars, window, peak = noisy_histogram(comparison.latents.training[:, column])
    curves = [
        line((comparison.grid, score.densities[:, column]), colour, 2, dash, name=title)
        for score in comparison.scores
        for title, colour, dash in [_PRIORS[score.prior]]
        if score.densities is not None
    ]
    fits = layout(
        "The fit to one latent",
        xaxis=axis("Latent (quantization steps)", window),
        yaxis=axis("Density", (0, 1.25 * peak)),
        bargap=0,
        **legend(),
    )
    titles = [_PRIORS[score.prior][0] for score in comparison.scores]
    excess = [100 * (score.real_bits / comparison.entropy - 1) for score in comparison.scores]
    waste: Json = {
        "type": "bar",
        "x": [title.replace(" ", "<br>") for title in titles],
        "y": excess,
        "marker": {"color": [_PRIORS[s.prior][1] for s in comparison.scores]},
    }
    waste |= {
        "texttemplate": "%{y:.2f}%",
        "textposition": "outside",
        "textfont": {"color": INK},
        "cliponaxis": False,
    } | unlisted("above the entropy")
    costs = layout(
        "Real bits, over all latents",
        xaxis=axis(showgrid=False),
        yaxis=axis("Above the empirical entropy (%)"),
    )
    charts = [
        Chart([bars, *curves], fits, "Fitted densities", 1.3),
        Chart([waste | hover("%{y:.2f}%")], costs, "Excess"),
    ]
    stage.still(charts, "priors", f"{name} {column}", 330)

    scores = comparison.scores
    words.table(
        {
            "Bits per held-out sample": titles,
            "Fit to noisy latents": [
                "–" if s.noisy_bits is None else f"{s.noisy_bits:.3f}" for s in scores
            ],
            "Estimated": [f"{score.estimated_bits:.3f}" for score in scores],
            "Real": [f"{score.real_bits:.3f}" for score in scores],
            f"Above the entropy, {comparison.entropy:.3f}": [
                f"{s.real_bits - comparison.entropy:+.3f}" for s in scores
            ],
        }
    )
