"""Where Huffman's whole bits hurt: a source worth less than one bit a symbol."""

import numpy as np
from streamlit.delta_generator import DeltaGenerator

from engine.entropy.by_hand import Kind, library_coded
from engine.experiments.coding import entropy_of
from engine.figures.pieces import (
    axis,
    curve,
    hidden_axis,
    highlight,
    layout,
    legend,
    line,
    log_axis,
    markers,
    picture,
    tinted,
)
from engine.figures.theme import DENSITY, PALETTE, SOFT
from pages.common import stage, url_state
from pages.common.content import snippets, words
from pages.common.stage import Chart, Frame, Reading, Scene, Slider

_PERCENTS, _SHAPE = (1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50), (80, 50)
_CODERS: dict[Kind, tuple[str, str]] = {
    "huffman": ("Huffman", PALETTE[1]),
    "arithmetic": ("Arithmetic", PALETTE[0]),
}


def view(controls: DeltaGenerator) -> None:
    percent = int(url_state.nearest("ones", _PERCENTS, 5))
    words.say(
        "A Huffman word is at least one bit long, however sure the symbol. Arithmetic coding can "
        "spend a fraction of a bit, so it follows the entropy down."
    )
    stage.show(stage.cached("whole bits", _scene), "ones")
    words.note("This is why codecs, most of whose symbols are zeros, use arithmetic coding or ANS.")
    snippets.offer(
        """
        import numpy as np

        symbols = (np.random.default_rng(0).permutation(4000) < {ones}).astype(int).tolist()
        for kind in ("huffman", "arithmetic", "ans"):
            written, _ = engine.experiments.library_coded(kind, symbols, {model})
            print(kind, 8 * len(written) / len(symbols))
        shares = np.array({model}) / 100
        print("entropy", -shares @ np.log2(shares))
        """,
        ones=40 * percent,
        model=(100 - percent, percent),
    )


def _scene() -> Scene:
    order = np.random.default_rng(0).permutation(np.prod(_SHAPE)).reshape(_SHAPE)
    rates: dict[Kind, list[float]] = {kind: [] for kind in _CODERS}
    frames = []
    for percent in _PERCENTS:
        ones, model = (100 * order < percent * order.size).astype(int), (100 - percent, percent)
        for kind, found in rates.items():
            found.append(8 * len(library_coded(kind, ones.ravel().tolist(), model)[0]) / ones.size)
        readings = [Reading.of(n, rates[k][-1], "{:.3f} bit", c) for k, (n, c) in _CODERS.items()]
        readings.append(Reading.of("Entropy", entropy_of(np.array(model)), "{:.3f} bit"))
        sheet = picture(tinted(0.12 + 0.88 * ones, DENSITY), (0, _SHAPE[0]), (0, _SHAPE[1]))
        marked = highlight(
            ([percent] * 2, [r[-1] for r in rates.values()]), [c for _, c in _CODERS.values()]
        )
        frames.append(
            Frame(percent, [Chart(layout={"images": [sheet]}), Chart([marked])], readings)
        )
    fixed = {"constrain": "domain", "fixedrange": True}
    symbols = layout(
        f"{order.size:,} symbols, each 0 or 1",
        xaxis=hidden_axis((0, _SHAPE[0]), **fixed),
        yaxis=hidden_axis((0, _SHAPE[1]), scaleanchor="x", **fixed),
    )
    grid = np.geomspace(1, 50, 60)
    entropy = [entropy_of(np.array([percent, 100 - percent])) for percent in grid]
    data = [curve((_PERCENTS, rates[k]), c, n, "%{y:.3f} bit") for k, (n, c) in _CODERS.items()]
    figure = layout(
        "Real bits for each symbol",
        xaxis=log_axis("Ones (%)", (0.9, 55)),
        yaxis=axis("Bits per symbol", (0, 1.08)),
        **legend(1, 0),
    )
    charts = [
        Chart([markers(([], []), {})], symbols, "The symbols"),
        Chart([line((grid, entropy), SOFT, 1.5, "dash", name="Entropy"), *data], figure, "Rates"),
    ]
    return Scene(
        "whole bits", charts, frames, Slider("Ones, %", "How common a 1 is."), reserved=320
    )
