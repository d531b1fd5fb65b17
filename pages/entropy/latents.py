"""Choosing whose latents to look at, and drawing one of them."""

import numpy as np

from engine.experiments.entropy.jobs import LATENTS_OF, PriorsJob
from engine.experiments.entropy.results import PriorComparison
from engine.figures.scene import Json
from engine.figures.theme import DENSITY, translucent
from pages.common import jobs, url_state
from pages.common.controls.source_picker import pick_among


def pick_latent() -> tuple[str, PriorComparison, int]:
    name = pick_among(list(LATENTS_OF), "latent")
    comparison: PriorComparison = jobs.status(PriorsJob(source=name)).result
    numbers = range(1, comparison.latents.training.shape[1] + 1)
    hint = f"The busiest latents of the shipped codec {LATENTS_OF[name]}."
    return name, comparison, url_state.segments("Latent", "latent", numbers, help=hint) - 1


def noisy_histogram(latent: np.ndarray) -> tuple[Json, tuple[float, float], float]:
    """Bars of the latent plus uniform noise, the range worth showing, and the highest bar."""
    noisy = np.tile(latent, 10) + np.random.default_rng(1).uniform(-0.5, 0.5, 10 * len(latent))
    reach = float(np.ceil(np.quantile(np.abs(noisy), 0.999))) + 1
    counts, edges = np.histogram(noisy, np.linspace(-reach, reach, 121))
    heights = counts / (len(noisy) * (edges[1] - edges[0]))
    bars: Json = {
        "type": "bar",
        "x": (edges[1:] + edges[:-1]) / 2,
        "y": heights,
        "name": "latent + noise",
    }
    bars |= {
        "marker": {"color": translucent(DENSITY, 0.35), "line": {"width": 0}},
        "hoverinfo": "skip",
    }
    return bars, (-reach, reach), float(heights.max())
