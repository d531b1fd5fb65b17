"""A codec's cells, computed for each kind of source from `quantize` and `reconstruct` alone."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from engine.analysis.borders import plane_grid, thresholds, trace_borders
from engine.analysis.interleaving import trellis_view
from engine.analysis.measure import Trip, cells_of, round_trip, row_keys, samples_from, usual_count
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
from engine.codecs.base import Codec, TransformCodec
from engine.codecs.methods.trellis import TrellisCodec
from engine.device import CPU
from engine.errors import DataError
from engine.sources.base import Kind, Source
from engine.training.klt import Klt, fit_klt

_QUICK_SAMPLES = 2048
_SHOWN_JUMP_TIMES = np.array([0.18, 0.47, 0.79])


@torch.no_grad()
def portray(
    codec: Codec, source: Source, *, quick: bool = False, samples: int | None = None
) -> Portrait:
    """Measure a codec of rows, and return a `Portrait`: the arrays from which its cells are drawn.

    `source` is the result of `engine.source`. `samples` is how many held-out samples to measure;
    more also map the cells more finely. `quick` takes so few that it can keep up with training.
    The portrait holds a `Measurement`, and a view that suits the kind of source. A trellis has no
    cells, so its view has its points, and where some samples went.
    """
    count = samples or usual_count(source)
    if quick:
        count = min(_QUICK_SAMPLES, 2**18 // source.dimensions + 16)
    x, fingerprint = samples_from(source, count), codec.fingerprint.hex()
    trip = round_trip(codec, x)
    measured = trip.measurement
    if codec.form.is_shifted:  # map cells in the shifted units that the networks see
        rows = codec.inward(x.reshape(len(x), -1)).reshape(x.shape)
        codec, source = codec.with_form(None), source.working
        trip = round_trip(codec, rows)
    trip = replace(trip, x=trip.x.astype(np.float32, copy=False))
    # How finely cells are mapped: 1 during training, and otherwise from 3 to 8.
    detail = 1 if quick else min(max(round((count * source.dimensions / 8000) ** 0.5), 3), 8)
    draw = _trellis_view if isinstance(codec, TrellisCodec) else _VIEWS[source.kind]
    view = codec.on_device(lambda: draw(codec, source, trip, detail))
    return Portrait(codec.method, codec.lam or 0.0, fingerprint, measured, view)


def _cells(symbols: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first row of each distinct cell, each row's cell, and each cell's share of the rows."""
    _, first, cell, counts = np.unique(
        row_keys(symbols), return_index=True, return_inverse=True, return_counts=True
    )
    return first, cell, counts / len(symbols)


def _codebook(trip: Trip) -> tuple[Codebook, np.ndarray]:
    """The cells in use, and the symbols of each."""
    first, _, shares = _cells(trip.symbols)
    order = np.argsort(trip.decoded[first, 0])
    rows = first[order]
    return Codebook(trip.decoded[rows], shares[order], trip.bits[rows]), trip.symbols[rows]


def _line_view(codec: Codec, source: Source, trip: Trip, detail: int) -> LineView:
    ((low, high),) = source.window()
    edges, codebook = thresholds(cells_of(codec), low, high, CPU), _codebook(trip)[0]
    if isinstance(codec, TransformCodec) and codec.latents == 1:
        values = torch.linspace(low, high, 200, device=codec.device)[:, None]
        latents = codec.analyse(values)
        # The synthesis is only ever asked for whole numbers.
        span = latents.round().cpu().unique()[:, None].to(codec.device)
        analysis = torch.cat([values, latents], 1).cpu().numpy()
        synthesis = torch.cat([codec.synthesise(span), span], 1).cpu().numpy()
        return LineView(edges, codebook, analysis, synthesis)
    points, centre = codebook.points[:, 0], np.searchsorted(edges, np.median(trip.x))
    steps = np.repeat([low, *edges, high], 2)[1:-1]
    analysis = np.column_stack([steps, np.repeat(np.arange(len(edges) + 1), 2) - centre])
    points = points[(points > low) & (points < high)]
    synthesis = np.column_stack([points, np.searchsorted(edges, points) - centre])
    return LineView(edges, codebook, analysis, synthesis)


def _plane_view(codec: Codec, source: Source, trip: Trip, detail: int) -> PlaneView:
    region = mapped_region(source.window(), 0.3 if detail == 1 else 0.5)
    grid = plane_grid(region, 84 * detail, CPU)
    borders = trace_borders(cells_of(codec), grid, rounds=3 if detail == 1 else 4)
    codebook, symbols = _codebook(trip)
    has_grid = isinstance(codec, TransformCodec)
    segments = _latent_grid(symbols, codebook.points) if has_grid else np.empty((0, 2), np.float32)
    return PlaneView(borders, codebook, segments)


def _latent_grid(symbols: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Segments between the code points of cells whose symbols differ by one step."""
    keys, pairs = row_keys(symbols), [np.empty((0, 2), int)]
    for step in np.eye(symbols.shape[1], dtype=symbols.dtype):
        _, *ends = np.intersect1d(row_keys(symbols + step), keys, return_indices=True)
        pairs.append(np.column_stack(ends))
    segments = points[np.concatenate(pairs)]
    return np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)


def _path_view(codec: Codec, source: Any, trip: Trip, detail: int) -> PathView:
    count = 2 * source.dimensions
    symbols = codec.symbols(source.paths((np.arange(count) + 0.5) / count))
    _, cell, shares = _cells(symbols)
    starts = np.flatnonzero(np.diff(cell, prepend=-1))
    return PathView(
        edges=np.append(starts, count) / count,
        probabilities=shares[cell[starts]],
        bits=codec.coder.sample_bits(symbols[starts]),
        jump_times=_SHOWN_JUMP_TIMES,
        reconstructions=codec.decode_symbols(codec.symbols(source.paths(_SHOWN_JUMP_TIMES))),
    )


def _spectrum(codec: Codec, trip: Trip) -> tuple[Klt, np.ndarray]:
    """The samples' principal axes, and the squared error along each."""
    samples, decoded = (
        torch.tensor(rows[:20_000], device=codec.device).flatten(1)
        for rows in (trip.x, trip.decoded)
    )
    klt = fit_klt(samples.split(4096))
    return klt, ((samples - decoded) @ klt.basis).square().mean(0).cpu().numpy()


def _trellis_view(codec: Any, source: Source, trip: Trip, detail: int) -> View:
    view = trellis_view(codec, source, trip)
    if source.kind != "vector":
        return view
    klt, errors = _spectrum(codec, trip)
    return replace(view, variances=klt.variances.cpu().numpy(), errors=errors)


def _vector_view(codec: Codec, source: Source, trip: Trip, detail: int) -> VectorView:
    klt, errors = _spectrum(codec, trip)
    reach = 2.5 * float(klt.variances[0].sqrt()) or 1.0
    window = np.array([[-reach, reach]] * 2)
    cells = slice_cells(codec, Plane(klt.mean, klt.basis[:, :2].T), window, 32 + 16 * detail, 3)
    return VectorView(cells, klt.variances.cpu().numpy(), errors)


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


_VIEWS: dict[Kind, Callable[[Codec, Source, Trip, int], View]] = {
    "line": _line_view,
    "plane": _plane_view,
    "path": _path_view,
    "vector": _vector_view,
    "image": lambda codec, _, trip, detail: image_view(
        codec, trip.x[:10], DEFAULT_ANCHORS, detail < 8
    ),
}
