"""A codec's cells, computed for each kind of source from `quantize` and `reconstruct` alone."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from engine.analysis.borders import plane_grid, thresholds, trace_borders
from engine.analysis.measure import cell_keys, evaluate, samples_from
from engine.analysis.portrait import (
    DEFAULT_ANCHORS,
    Codebook,
    ImageView,
    LineView,
    PathView,
    PlaneView,
    Portrait,
    VectorView,
    View,
    mapped_region,
)
from engine.analysis.slices import Plane, pick_cell, plane_through, slice_cells
from engine.codecs.base import Codec, Context, TransformCodec
from engine.codecs.klt import fit_klt
from engine.errors import DataError
from engine.sources.base import Kind, Source

_SHOWN_JUMP_TIMES = np.array([0.18, 0.47, 0.79])


@torch.no_grad()
def portray(codec: Codec, source: Source, *, quick: bool = False) -> Portrait:
    """Measure a codec and map its cells. `quick` trades detail for a live frame rate."""
    x = samples_from(source, min(20_000, 2**20 // source.dimensions) if quick else None)
    view = _VIEWS[source.kind](codec, source, x, quick)
    return Portrait(
        codec.method, codec.lam or 0.0, codec.fingerprint.hex(), evaluate(codec, x), view
    )


def _cell_of(codec: Codec) -> Callable[[Tensor], Tensor]:
    return lambda x: cell_keys(torch.cat([codec.quantize(p, Context()) for p in x.split(4096)]))


def _cells(codec: Codec, symbols: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first row of each distinct cell, each row's cell, and each cell's share of the rows."""
    keys = cell_keys(torch.tensor(symbols, device=codec.device)).cpu().numpy()
    _, first, cell, counts = np.unique(keys, True, True, True)
    return first, cell, counts / len(symbols)


def _codebook(codec: Codec, x: np.ndarray) -> Codebook:
    symbols = codec.symbols(x)
    first, _, shares = _cells(codec, symbols)
    points = codec.decode_symbols(symbols[first]).reshape(len(first), -1)
    order = np.argsort(points[:, 0])
    bits = codec.coder.sample_bits(symbols[first])
    return Codebook(points[order], shares[order], bits[order])


def _line_view(codec: Codec, source: Source, x: np.ndarray, quick: bool) -> LineView:
    ((low, high),) = source.window()
    edges, codebook = thresholds(_cell_of(codec), low, high, codec.device), _codebook(codec, x)
    if isinstance(codec, TransformCodec) and codec.latents == 1:
        values = torch.linspace(low, high, 200, device=codec.device)[:, None]
        latents = codec.analyse(values)
        # The synthesis is only ever asked for whole numbers.
        span = latents.round().unique()[:, None]
        analysis = torch.cat([values, latents], 1).cpu().numpy()
        synthesis = torch.cat([codec.synthesise(span), span], 1).cpu().numpy()
        return LineView(edges, codebook, analysis, synthesis)
    points, centre = codebook.points[:, 0], np.searchsorted(edges, np.median(x))
    steps = np.repeat([low, *edges, high], 2)[1:-1]
    analysis = np.column_stack([steps, np.repeat(np.arange(len(edges) + 1), 2) - centre])
    points = points[(points > low) & (points < high)]
    synthesis = np.column_stack([points, np.searchsorted(edges, points) - centre])
    return LineView(edges, codebook, analysis, synthesis)


def _plane_view(codec: Codec, source: Source, x: np.ndarray, quick: bool) -> PlaneView:
    window = mapped_region(source.window())
    grid = plane_grid(window, 200 if quick else 800, codec.device)
    borders = trace_borders(_cell_of(codec), grid, rounds=4)
    return PlaneView(borders, _codebook(codec, x), _latent_grid(codec, x))


def _latent_grid(codec: Codec, x: np.ndarray) -> np.ndarray:
    """Segments between the code points of cells in use whose symbols differ by one step."""
    if not isinstance(codec, TransformCodec):
        return np.empty((0, 2), dtype=np.float32)
    symbols = codec.symbols(x[:50_000])
    symbols = symbols[_cells(codec, symbols)[0]]
    points = codec.decode_symbols(symbols).reshape(-1, 2)
    rows = {tuple(cell): row for row, cell in enumerate(symbols.tolist())}
    segments = [
        (points[row], points[rows[neighbour]], (np.nan, np.nan))
        for row, cell in enumerate(symbols)
        for step in np.eye(codec.latents, dtype=int)
        if (neighbour := tuple((cell + step).tolist())) in rows
    ]
    return np.array(segments, dtype=np.float32).reshape(-1, 2)


def _path_view(codec: Codec, source: Any, x: np.ndarray, quick: bool) -> PathView:
    count = 2 * source.dimensions
    symbols = codec.symbols(source.paths((np.arange(count) + 0.5) / count))
    _, cell, shares = _cells(codec, symbols)
    starts = np.flatnonzero(np.diff(cell, prepend=-1))
    return PathView(
        edges=np.append(starts, count) / count,
        probabilities=shares[cell[starts]],
        bits=codec.coder.sample_bits(symbols[starts]),
        jump_times=_SHOWN_JUMP_TIMES,
        reconstructions=codec.decode_symbols(codec.symbols(source.paths(_SHOWN_JUMP_TIMES))),
    )


def _vector_view(codec: Codec, source: Source, x: np.ndarray, quick: bool) -> VectorView:
    x = x[:20_000].reshape(-1, source.dimensions)
    samples = torch.tensor(x, device=codec.device)
    klt = fit_klt(samples.split(4096))
    decoded = torch.tensor(codec.decode_symbols(codec.symbols(x)), device=codec.device)
    errors = ((samples - decoded.flatten(1)) @ klt.basis).square().mean(0)
    reach = 2.5 * float(klt.variances[0].sqrt()) or 1.0
    window = np.array([[-reach, reach]] * 2)
    cells = slice_cells(codec, Plane(klt.mean, klt.basis[:, :2].T), window, 64 if quick else 160, 3)
    return VectorView(cells, klt.variances.cpu().numpy(), errors.cpu().numpy())


@torch.no_grad()
def image_view(
    codec: Codec, originals: np.ndarray, anchors: tuple[int, ...], quick: bool = False
) -> ImageView:
    """A row of images with their reconstructions, and the cells on the plane through three."""
    if len(originals) <= max(anchors):
        raise DataError("Too few images: showing cells takes 100, so that ten can be held out.")
    corners = torch.tensor(originals[list(anchors)], device=codec.device).flatten(1)
    plane = plane_through(corners)
    positions = plane.project(corners).cpu().numpy()
    low, high = positions.min(axis=0), positions.max(axis=0)
    reach = 0.68 * (high - low).max()
    window = np.column_stack([(low + high) / 2 - reach, (low + high) / 2 + reach])
    symbols = codec.symbols(originals)
    return ImageView(
        originals=originals,
        reconstructions=codec.decode_symbols(symbols),
        bits=codec.coder.sample_bits(symbols),
        anchors=anchors,
        anchor_positions=positions,
        cells=slice_cells(codec, plane, window, 48 if quick else 112, rounds=2),
        picked=pick_cell(codec, originals[list(anchors)], (0.0, 0.0)),
    )


_VIEWS: dict[Kind, Callable[[Codec, Source, np.ndarray, bool], View]] = {
    "line": _line_view,
    "plane": _plane_view,
    "path": _path_view,
    "vector": _vector_view,
    "image": lambda codec, source, x, quick: image_view(codec, x[:10], DEFAULT_ANCHORS, quick),
}
