"""A dozen values on their way through a small trellis, beside plain rounding."""

import numpy as np
from streamlit.delta_generator import DeltaGenerator

from engine.experiments.trellises import (
    DOZEN,
    DRAGGED,
    LEVELS,
    LONG,
    POSITIONS,
    RANDOM_VALUES,
    SMALL,
    Dozens,
    DozensJob,
    TwoBits,
)
from engine.figures.pieces import (
    axis,
    highlight,
    hover,
    layout,
    legend,
    line,
    markers,
    tabled,
    unlisted,
    verticals,
)
from engine.figures.scene import Json
from engine.figures.theme import DENSITY, INK, PALETTE, SOFT, method_colour, translucent
from engine.theory.trellis import machine
from pages.common import jobs, stage, url_state
from pages.common.content import snippets, words
from pages.common.stage import Chart, Frame, Reading, Scene, Slider

_TRELLIS, _ROUNDING = method_colour("trellis"), PALETTE[1]
_PLACES, _START = np.arange(1, len(DOZEN) + 1), POSITIONS.index(DOZEN[DRAGGED])
_BETWEEN = np.arange(len(DOZEN) + 1) + 0.5  # a value takes the path from one state to the next
_BELOW: Json = {"yaxis": "y2"}


def view(controls: DeltaGenerator) -> None:
    value = url_state.nearest("dragged", POSITIONS, DOZEN[DRAGGED])
    words.say(
        "Each value picks one of four points, and its pick decides which four the next one is "
        f"offered. Drag value {DRAGGED + 1}: the best path changes other picks too, "
        "which are then ringed."
    )
    if not (results := jobs.results([DozensJob()], "dozens")):
        return
    found: Dozens = results[0]
    stage.show(stage.cached("dozens", lambda: _scene(found.dragged)), "dragged")
    trellis, rounding = found.mean_errors
    words.note(
        "Both spend 2 bits a value, and rounding has the best four levels. One dozen is luck: the "
        f"trellis wins {found.share_won:.0%} of {RANDOM_VALUES // len(DOZEN):,} Gaussian dozens, "
        f"with a mean error of {trellis:.3f} against {rounding:.3f}. In rows of {LONG:,} values, "
        f"its error is {found.long_error:.3f}."
    )
    snippets.offer(
        """
        import numpy as np

        rows = np.array([{dozen}] * 2)
        rows[1, {dragged}] = {value}
        found = engine.experiments.quantize_in_two_bits(rows)
        print("errors of the trellis and of rounding:", found.errors[:, 1])
        before, after = np.delete(found.by_trellis, {dragged}, axis=1)
        print("other picks changed:", np.sum(before != after))

        random = np.random.default_rng(0).standard_normal({count})
        for length in (12, {long}):
            errors = engine.experiments.quantize_in_two_bits(random.reshape(-1, length)).errors
            print("rows of", length, errors.mean(axis=1), "won:", np.mean(errors[0] < errors[1]))
        """,
        dozen=DOZEN,
        dragged=DRAGGED,
        value=value,
        count=RANDOM_VALUES,
        long=LONG,
    )


def _branches() -> np.ndarray:
    """Every move that a path from state 0 can make, as the x and y of one broken line."""
    points, reached = [], {0}
    for x in _BETWEEN[:-1]:
        moves = [(state, after) for state in reached for after in machine(SMALL).following[state]]
        points += [[(x, state), (x + 1, after), (np.nan, np.nan)] for state, after in moves]
        reached = {after for _, after in moves}
    return np.concatenate(points).T


def _path_chart(found: TwoBits) -> Chart:
    fixed: Json = {"showgrid": False, "fixedrange": True}
    column = {"type": "rect", "x0": DRAGGED + 0.5, "x1": DRAGGED + 1.5, "y0": 0, "y1": 1}
    shade = {"yref": "paper", "fillcolor": translucent(DENSITY, 0.15), "line": {"width": 0}}
    figure = layout(
        "A dozen values, and their best path through four states",
        xaxis=axis("Place in the row", (0.3, 12.7), anchor="y2", dtick=1, **fixed),
        yaxis=axis("Value", (-2.25, 2.25), domain=[0.27, 1], **fixed),
        yaxis2=axis("State", (SMALL - 0.6, -0.4), domain=[0, 0.23], dtick=1, **fixed),
        shapes=[column | shade | {"layer": "below"}],
        margin={"l": 54, "r": 8, "t": 58, "b": 44},
        **legend(0, 1, orientation="h", yanchor="bottom"),
    )
    data = [
        line(_branches(), translucent(DENSITY, 0.4), 1, **_BELOW, **tabled()),
        line(
            (_BETWEEN, found.states[_START]), SOFT, 2, "dot", name="path before dragging", **_BELOW
        ),
    ]
    return Chart(data, figure, "The values and their path", 2)


def _errors_chart(found: TwoBits) -> Chart:
    text = hover("%{y:.3f}")
    data = [
        line((POSITIONS, found.errors[0]), _TRELLIS, 2, name="trellis", **text),
        line((POSITIONS, found.errors[1]), _ROUNDING, 2, name="rounding", **text),
    ]
    figure = layout(
        "This dozen's error, in 24 bits",
        xaxis=axis(f"Value {DRAGGED + 1}", (-2.15, 2.15)),
        yaxis=axis("Mean squared error", (0, 1.15 * found.errors.max())),
        **legend(1, 0),
    )
    return Chart(data, figure, "Errors")


def _frame(found: TwoBits, row: int) -> Frame:
    values, picks, states = found.values[row], found.by_trellis[row], found.states[row]
    offered = LEVELS.reshape(-1, 2).T[machine(SMALL).quantizer[states[:-1]]]
    has_changed = (picks != found.by_trellis[_START]) & (_PLACES != DRAGGED + 1)
    ring = {"color": _TRELLIS, "size": 21, "symbol": "circle-open", "line": {"width": 1.5}}
    text = hover("%{y:.2f}")
    path = [
        markers(
            (_PLACES.repeat(4), offered.ravel()), {"color": DENSITY, "size": 5}, name="offered"
        ),
        line(verticals(_PLACES, values, picks), _TRELLIS, 2, **tabled()),
        markers((_PLACES, picks), {"color": _TRELLIS, "size": 11}, name="picked", **text),
        markers((_PLACES[has_changed], picks[has_changed]), ring, **unlisted("changed")),
        markers((_PLACES, values), {"color": INK, "size": 8, "symbol": "x"}, name="value", **text),
        line((_BETWEEN, states), _TRELLIS, 3, **_BELOW, **unlisted("the best path")),
    ]
    errors, colours = found.errors[:, row], [_TRELLIS, _ROUNDING]
    readings = [
        Reading.of("Other picks changed", int(has_changed.sum()), "{}", help="They are ringed."),
        Reading.of("Trellis's error", errors[0], "{:.3f}", _TRELLIS),
        Reading.of("Rounding's error", errors[1], "{:.3f}", _ROUNDING),
    ]
    marked = highlight(([POSITIONS[row]] * 2, errors), colours)
    return Frame(POSITIONS[row], [Chart(path), Chart([marked])], readings)


def _scene(found: TwoBits) -> Scene:
    frames = [_frame(found, row) for row in range(len(POSITIONS))]
    slider = Slider(f"Value {DRAGGED + 1} =", "The value in the shaded column.")
    return Scene("dozens", [_path_chart(found), _errors_chart(found)], frames, slider, reserved=320)
