"""What is drawn of a trellis, which has no cells: its sets of points, and where samples went."""

from dataclasses import replace
from typing import Any

import numpy as np
import torch

from engine.analysis.measure import Trip, row_keys
from engine.analysis.portrait import TrellisView
from engine.codecs.methods.trellis import TrellisCodec
from engine.sources.base import Source

_MOST_POINTS, _MOST_ROWS, _SHOWN_IMAGES = 2500, 20_000, 10
_MOVES = {"line": 1200, "plane": 200, "path": 500, "vector": 150, "image": 150}
_STEPS_IN_SIGHT = 9
"""To either side of the middle. Further out, a wide sample's moves would be too small to see."""


def trellis_view(codec: TrellisCodec, source: Any, trip: Trip) -> TrellisView:
    kind, x = source.kind, trip.x.reshape(len(trip.x), -1)
    if kind in ("line", "plane"):
        return _view(codec, source, x, trip.decoded, trip.symbols)

    # A wide sample is shown by its first latents, before and after the search.
    x, decoded, symbols = (rows[:_MOST_ROWS] for rows in (x, trip.decoded, trip.symbols))
    before = codec.analyse(torch.tensor(x, device=codec.device))[0]
    after = codec.levels(torch.tensor(symbols, device=codec.device))
    start, end = (np.pad(part.cpu().numpy(), ((0, 0), (0, 1)))[:, :2] for part in (before, after))
    if kind == "path":
        jumps = (x - source.paths(np.zeros(1))).mean(1)  # a path is higher by 1 until it jumps
        start, end = (np.column_stack([jumps, part[:, 0]]) for part in (start, end))
        view = _view(codec, source, start, end, symbols[:, :1])
        shown = np.argsort(jumps)[len(jumps) * np.array([1, 3, 5]) // 6]
        return replace(view, originals=x[shown], reconstructions=decoded[shown])

    middle = np.median(start, 0)
    reach = min(2.5 * float(start.std(0).max()), _STEPS_IN_SIGHT * float(codec.levels.steps[0]))
    window = middle[:, None] + (reach or 1.0) * np.array([-1, 1])
    view = replace(_view(codec, source, start, end, symbols[:, :2], window), window=window)
    if kind == "vector":
        return view
    shown = slice(_SHOWN_IMAGES)
    images = trip.x[shown]
    return replace(
        view,
        originals=images,
        reconstructions=decoded[shown].reshape(images.shape),
        bits=trip.bits[shown],
    )


def _view(
    codec: TrellisCodec,
    source: Source,
    start: np.ndarray,
    end: np.ndarray,
    symbols: np.ndarray,
    window: np.ndarray | None = None,
) -> TrellisView:
    """`symbols` are those that decide `end`. Only what ends within the `window` is kept."""
    sets = ((symbols[:, :2] & 1) @ [1, 2][: symbols.shape[1]]).astype(np.int8)
    rows = np.arange(len(end))
    if window is not None:
        rows = rows[((end >= window[:, 0]) & (end <= window[:, 1])).all(1)]
    _, first, counts = np.unique(row_keys(symbols[rows]), return_index=True, return_counts=True)
    commonest = np.argsort(-counts, kind="stable")[:_MOST_POINTS]
    points, moved = rows[first[commonest]], rows[: _MOVES[source.kind]]
    return TrellisView(
        points=end[points],
        point_sets=sets[points],
        probabilities=(counts[commonest] / len(end)).astype(np.float32),
        samples=start[moved],
        decoded=end[moved],
        sample_sets=sets[moved],
        states=codec.states,
        is_plain=codec.coder.is_plain[: min(symbols.shape[1], 2)],
    )
