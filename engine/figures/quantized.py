"""What a quantizer did to a table of vectors, or to a matrix of weights."""

from collections.abc import Iterator
from html import escape

import numpy as np

from engine.figures.pieces import axis, layout, legend, line, markers, verticals
from engine.figures.scene import Chart
from engine.figures.theme import DENSITY, INK, PALETTE, translucent

_OWN, _ACCENT = PALETTE[0], PALETTE[4]
_QUERIES, _MAP_SIDE, _SEEN_VALUES = 150, 192, 2**16
_MOST_LEVELS, _FINENESS, _NAME_LETTERS = 256, 2048, 60
_HEAT = [[0, "#00224e"], [0.5, "#7d7c78"], [1, "#fee838"]]


def similarities(x: np.ndarray, decoded: np.ndarray) -> Chart:
    """For a few rows as queries: their ten nearest rows, and ten others."""
    rng = np.random.default_rng(0)
    queries = rng.choice(len(x), min(_QUERIES, len(x)), replace=False)
    true, found = (x[queries].astype(float) @ rows.T for rows in (x, decoded))
    true[np.arange(len(queries)), queries] = -np.inf
    order = np.argsort(-true, 1)[:, :-1]
    groups = {
        "other rows": (order[:, rng.integers(order.shape[1], size=10)], DENSITY),
        "a row's ten nearest": (order[:, :10], _OWN),
    }
    data = []
    for name, (places, colour) in groups.items():
        pairs = [np.take_along_axis(one, places, 1).ravel() for one in (true, found)]
        data.append(markers(pairs, {"color": translucent(colour, 0.45), "size": 4}, name=name))
    ends = np.quantile(np.concatenate([trace["x"] for trace in data]), [0, 1])
    data.append(line((ends, ends), INK, 1, "dash", name="unchanged"))
    axes = {"xaxis": axis("True inner product"), "yaxis": axis("With the decoded row")}
    return Chart(data, layout("Similarities, before and after", **axes, **legend(0)))


def row_and_column_errors(x: np.ndarray, decoded: np.ndarray) -> Chart:
    """One strip above the other, as shares of the values' own size."""
    errors = np.square(decoded - x, dtype=float) / (np.square(x, dtype=float).mean() or 1)
    data, axes = [], {}
    for along, noun, n, domain in ((1, "Row", "", (0.6, 1)), (0, "Column", "2", (0, 0.4))):
        sizes = 100 * np.sqrt(errors.mean(along))
        style = {"color": translucent(_OWN, 0.9 if len(sizes) < 2000 else 0.35), "size": 3}
        data.append(markers((np.arange(len(sizes)), sizes), style, xaxis=f"x{n}", yaxis=f"y{n}"))
        axes[f"xaxis{n}"] = axis(noun, showgrid=False, anchor=f"y{n}")
        top = 1.15 * sizes.max() or 1
        axes[f"yaxis{n}"] = axis("Error (%)", (0, top), domain=domain, anchor=f"x{n}")
    return Chart(data, layout("Root mean square error, against the values' size", **axes))


def _pooled(values: np.ndarray) -> np.ndarray:
    """The means of at most so many runs of rows."""
    starts = np.arange(0, len(values), -(-len(values) // _MAP_SIDE))
    return np.asarray(
        np.add.reduceat(values, starts) / np.diff(starts, append=len(values))[:, None]
    )


def error_map(x: np.ndarray, decoded: np.ndarray, name: str) -> Chart:
    errors = np.square((decoded - x) / np.float32(x.std(dtype=float) or 1))
    sizes = 100 * np.sqrt(_pooled(_pooled(errors).T).T)
    places = [(np.arange(n) + 0.5) * side / n for n, side in zip(sizes.shape, x.shape, strict=True)]
    trace = {"type": "heatmap", "z": sizes, "y": places[0], "x": places[1], "showscale": True}
    trace |= {"colorscale": _HEAT, "zmin": 0, "zmax": float(sizes.max()) or 1}
    axes = {
        "xaxis": axis(
            "Column. Colour is the error, in % of the weights' deviation", showgrid=False
        ),
        "yaxis": axis("Row", showgrid=False, autorange="reversed"),
    }
    margin = {"l": 58, "r": 52, "t": 32, "b": 44}
    heading = escape(name if len(name) <= _NAME_LETTERS else f"…{name[-_NAME_LETTERS:]}")
    return Chart([trace], layout(heading, margin=margin, **axes), width=0.9)


def _scalings(x: np.ndarray, decoded: np.ndarray) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Both sides in each unit in which a quantizer's levels may stand still."""
    rows = max(_SEEN_VALUES // x.shape[1] // 8 * 8, 8)
    groups = {"its row": (x[:rows], decoded[:rows])}
    columns = max(_SEEN_VALUES // len(x), 2)
    groups["its column"] = x[:, :columns].T, decoded[:, :columns].T
    for size in (256, 128, 64, 32, 16):
        end = min(x.size, _SEEN_VALUES) // size * size
        before, after = (one.ravel()[:end].reshape(-1, size) for one in (x, decoded))
        groups[f"its block of {size}"] = before, after
    for name, (before, after) in groups.items():
        low, high = after.min(1, keepdims=True), after.max(1, keepdims=True)
        if (varies := (high > low)[:, 0]).sum() > 1:
            before, after, low, high = (one[varies] for one in (before, after, low, high))
            largest, span = np.maximum(high, -low), high - low
            yield f"Weight, over the largest of {name}", before / largest, after / largest
            yield f"Weight, within the range of {name}", (before - low) / span, (after - low) / span


def levels_of(x: np.ndarray, decoded: np.ndarray) -> tuple[str, np.ndarray, np.ndarray]:
    """The unit in which the fewest levels explain what came back, weights in it, and those levels.

    The check cannot see into a quantizer, so it tries the usual scales. There may be no levels.
    """
    picks = np.random.default_rng(0).integers(x.size, size=_SEEN_VALUES)
    best = "Weight", x.ravel()[picks], np.unique(decoded.ravel()[picks])
    for unit, before, after in _scalings(x, decoded):
        # Rounding can put one level in two neighbouring cells.
        cells = np.unique(np.rint(after * _FINENESS))
        levels = cells[np.diff(cells, prepend=-np.inf) > 1] / _FINENESS
        if len(cells) <= 2 * len(levels) and len(levels) < len(best[2]):
            best = unit, before.ravel(), levels
    if len(best[2]) > min(_MOST_LEVELS, x.size // 4):
        return "Weight", x.ravel()[picks], np.empty(0)
    return best


def levels_over_histogram(x: np.ndarray, decoded: np.ndarray) -> Chart:
    unit, weights, levels = levels_of(x, decoded)
    low, high = np.quantile(weights.astype(float), [0.0005, 0.9995])
    margin = 0.06 * (high - low) or 0.5
    counts, edges = np.histogram(weights.astype(float), 81, (low - margin, high + margin))
    centres, shares = (edges[1:] + edges[:-1]) / 2, 100 * counts / len(weights)
    marker, top = {"color": translucent(DENSITY, 0.6)}, 1.25 * shares.max()
    data = [{"type": "bar", "x": centres, "y": shares, "marker": marker, "name": "weights"}]
    if len(levels):
        heading, width = (
            f"The {len(levels)} levels that were seen",
            1.4 if len(levels) < 70 else 0.5,
        )
        data.append(line(verticals(levels, 0, shares.max()), _ACCENT, width, name="levels"))
    else:
        heading, back = "No few fixed levels were found", np.histogram(decoded, edges)[0]
        data.append(line((centres, 100 * back / decoded.size), _ACCENT, name="decoded"))
    axes = {
        "xaxis": axis(unit, (edges[0], edges[-1]), showgrid=False, nticks=6),
        "yaxis": axis("Share of the weights (%)", (0, top), showgrid=False),
    }
    return Chart(data, layout(heading, bargap=0, **axes, **legend(orientation="h")))
