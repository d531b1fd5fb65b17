"""Why a cost in bits recovers the principal axes: it is Schur-concave."""

import numpy as np

from engine.experiments.allocation.results import Spectrum
from engine.figures.pieces import axis, hidden_axis, highlight, layout, legend, line, unlisted
from engine.figures.scene import Json
from engine.figures.theme import DENSITY, INK, PALETTE, translucent
from engine.theory.pba import turned_pair
from pages.common import stage, url_state
from pages.common.content import snippets, words
from pages.common.stage import Chart, Frame, Reading, Scene, Slider

_DEGREES = np.arange(0, 91, 5.0)


def view(spectrum: Spectrum) -> None:
    words.say(
        "Turning two axes keeps the sum of their variances, and so the error, but makes the two "
        "more alike. Bits grow as the logarithm of variance, so alike variances cost more than "
        "unlike ones: the cost is *Schur-concave*. No pair of axes has variances less alike than "
        "the principal ones, so those are the cheapest."
    )
    turn = url_state.nearest("turn", _DEGREES.tolist(), 30)
    variances = spectrum.variances / spectrum.variances[0]
    partner = min(int((variances > 0.15).sum()), len(variances) - 1)
    second = float(max(variances[partner], 1e-3))
    stage.show(_scene(second, partner + 1).to_json(), "turn")
    snippets.offer(
        """
        second = {second}  # the variance of component {number}, over that of the first
        (pair,) = engine.theory.pba.turned_pair(1, second, [{turn}])
        import numpy as np
        print("shares", pair / pair.sum(), "extra bits", np.log2(pair.prod() / second) / 2)
        """,
        second=second,
        number=partner + 1,
        turn=turn,
    )


def _scene(second: float, number: int) -> Scene:
    pairs = turned_pair(1, second, _DEGREES)
    extra = 0.5 * np.log2(pairs.prod(1) / second)
    around = np.linspace(0, 2 * np.pi, 90)
    outline = (np.cos(around), second**0.5 * np.sin(around))
    shaded: Json = {"fill": "toself", "fillcolor": translucent(DENSITY, 0.3)}
    cloud = Chart(
        [line(outline, DENSITY, 1, **shaded, **unlisted("one standard deviation"))],
        layout(
            f"Components 1 and {number}, and two axes",
            xaxis=hidden_axis((-1.2, 1.2)),
            yaxis=hidden_axis((-1.1, 1.1), scaleanchor="x"),
        ),
        "The turned axes",
        0.7,
    )
    cost = Chart(
        [line((_DEGREES, extra), INK, 2, name="½ log₂ of the variances' product")],
        layout(
            "Bits at the same error, at high rate",
            xaxis=axis("Turn from the principal axes (degrees)", (-3, 93), dtick=15),
            yaxis=axis("Extra bits", (-0.05 * extra.max(), 1.3 * extra.max() + 0.01)),
            **legend(),
        ),
        "The cost of turning",
    )
    frames = []
    for degrees, pair, bits in zip(_DEGREES, pairs, extra, strict=True):
        angles = np.radians(degrees + np.array([0, 90]))
        reaches = np.sqrt(pair) * [np.cos(angles), np.sin(angles)]
        axes = [
            line(
                np.outer(reaches[:, i], [-1, 1]), PALETTE[i], 3, **unlisted(f"turned axis {i + 1}")
            )
            for i in range(2)
        ]
        shares = [(share, "{:.0%}", PALETTE[i]) for i, share in enumerate(pair / pair.sum())]
        readings = [
            Reading.compared("Shares of the variance", shares),
            Reading.of("Extra bits", bits, "{:z.2f}"),
        ]
        marker = Chart([highlight(([degrees], [bits]), INK)])
        frames.append(Frame(float(degrees), [Chart(axes), marker], readings))
    return Scene("schur", [cloud, cost], frames, Slider("Turn", "In degrees."), height=260)
