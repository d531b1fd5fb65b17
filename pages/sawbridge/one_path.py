"""One path: the KLT rings around its jump, while a single number recovers it exactly."""

import numpy as np
from streamlit.delta_generator import DeltaGenerator

from engine.experiments.sawbridge import Learned, LearnedJob
from engine.figures.pieces import axis, hover, layout, legend, line, log_axis, markers, unlisted
from engine.figures.theme import DENSITY, INK, PALETTE, PAPER, method_colour, translucent
from engine.sources.sawbridge import TIMES, Sawbridge
from engine.theory import sawbridge as theory
from pages.common import jobs, stage, url_state
from pages.common.content import snippets, words
from pages.common.stage import Chart, Frame, Reading, Scene, Slider

_JUMPS = [step / 50 for step in range(1, 50)]


def view(controls: DeltaGenerator) -> None:
    with controls:
        terms = url_state.segments("KLT coefficients", "terms", (1, 2, 4, 8, 16, 32, 64), 16)
    words.say(
        "However many KLT coefficients are kept, their sum rings around the jump. The path's mean, "
        "one number, gives back the jump time and so the whole path."
    )
    jump = url_state.nearest("jump", _JUMPS, 0.36)
    snippets.offer(
        """
        import numpy
        jump, times = {jump}, (numpy.arange(1024) + 0.5) / 1024
        path = times - (jump <= times)
        summed = engine.theory.sawbridge.partial_sum(jump, {terms}, times)
        print("the KLT's error:", ((summed - path) ** 2).mean())
        recovered = times - (path.mean() + 0.5 <= times)
        print("the mean:", path.mean(), "error from it:", ((recovered - path) ** 2).mean())
        """,
        jump=jump,
        terms=terms,
    )
    if found := jobs.results([LearnedJob()], "sawbridge"):
        stage.show(stage.cached(("one path", terms), lambda: _scene(terms, found[0])), "jump")


def _scene(terms: int, learned: Learned) -> Scene:
    paths = layout(
        "A path and two descriptions of it",
        xaxis=axis("Time t", (0, 1)),
        yaxis=axis("X(t)", (-1.15, 1.5)),
        **legend(0.01, 1, bgcolor=PAPER),
    )
    charts = [
        Chart(layout=paths, label="One path", width=1.6),
        _functions(learned),
        _values(learned),
    ]
    frames = [_frame(jump, terms) for jump in _JUMPS]
    return Scene(
        "one path",
        charts,
        frames,
        Slider("Jump", "The time U at which the path jumps."),
        reserved=280,
    )


def _frame(jump_time: float, terms: int) -> Frame:
    path = Sawbridge().paths(np.array([jump_time]))[0]
    summed, mean = theory.partial_sum(jump_time, terms, TIMES), float(path.mean(dtype=float))
    recovered = Sawbridge().paths(np.array([mean + 0.5]))[0]
    linear, nonlinear = method_colour("linear"), method_colour("ntc")
    shown = slice(None, None, 2)
    data = [
        line((TIMES[shown], path[shown]), translucent(DENSITY, 0.5), 7, name="the path"),
        line((TIMES[shown], summed[shown]), linear, 2, name=f"from {terms} KLT coefficient(s)"),
        line(
            (TIMES[shown], recovered[shown]), nonlinear, 1.8, name="from its mean y: jump at y + ½"
        ),
    ]
    readings = [
        Reading.of("The mean y", mean, "{:.3f}"),
        Reading.of("Error from the mean", np.mean((recovered - path) ** 2), "{:.4f}", nonlinear),
        Reading.of("Error from the KLT", np.mean((summed - path) ** 2), "{:.4f}", linear),
    ]
    return Frame(jump_time, [Chart(data), Chart(), Chart()], readings)


def _functions(learned: Learned) -> Chart:
    data = []
    for k, empirical in enumerate(learned.eigenfunctions[:3], start=1):
        exact, colour = theory.eigenfunctions(k, TIMES), PALETTE[k + 3]
        aligned = empirical * np.sign(empirical @ exact)
        data.append(line((TIMES[::4], exact[::4]), colour, 1.6, name=f"k = {k}"))
        dots = markers((TIMES[16::32], aligned[16::32]), {"color": colour, "size": 5})
        data.append(dots | unlisted(f"k = {k}, empirical"))
    figure = layout(
        "√2·sin πkt; dots are empirical",
        xaxis=axis("Time t", (0, 1)),
        yaxis=axis("Eigenfunction", (-1.6, 2)),
        **legend(0.01, 1, orientation="h"),
    )
    return Chart(data, figure, "Eigenfunctions")


def _values(learned: Learned) -> Chart:
    k = np.unique(np.geomspace(1, len(learned.eigenvalues), 28).round())
    found = learned.eigenvalues[k.astype(int) - 1]
    data = [
        line((k, theory.eigenvalues(k)), INK, 1.4, name="1/(π²k²)"),
        markers(
            (k, found),
            {"color": method_colour("linear"), "size": 6},
            name="from 4,000 paths",
            **hover("k = %{x}: %{y:.3g}"),
        ),
    ]
    figure = layout(
        "Eigenvalues",
        xaxis=log_axis("Component k", (0.9, 230)),
        yaxis=log_axis("Variance", (1e-6, 0.3)),
        **legend(),
    )
    return Chart(data, figure | {"margin": {"l": 62, "r": 8, "t": 32, "b": 44}}, "Eigenvalues", 0.9)
