"""What went into a codec beside what came back, and the latents between them."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from matplotlib import colormaps

from engine.figures.pieces import axis, hidden_axis, label, layout, legend, line, markers, picture
from engine.figures.scene import Chart, Json
from engine.figures.theme import PALETTE, PAPER, SOFT
from engine.formats.media import to_pixels

_MOST_VALUES, _MOST_MAPS, _BAND = 1024, 16, 8


def _coloured(values: np.ndarray, colours: str) -> np.ndarray:
    return np.asarray(colormaps[colours](values.astype(float), bytes=True))[..., :3]


def _tiles(
    heading: str, tiles: list[np.ndarray], columns: int, notes: list[Json], scale: str
) -> Chart:
    """8-bit colour pictures of one size, row by row, above `scale`. Each is one unit high."""
    height, width = tiles[0].shape[:2]
    # Small ones are enlarged, so that the gap between them can be thin.
    zoom = max(64 // max(height, width), 1)
    gap, rows = max(zoom * height // 30, 1), -(-len(tiles) // columns)
    sheet = np.zeros((rows, zoom * height + gap, columns, zoom * width + gap, 4), np.uint8)
    for index, tile in enumerate(tiles):
        place = sheet[index // columns, :-gap, index % columns, :-gap]
        place[..., :3], place[..., 3] = tile.repeat(zoom, 0).repeat(zoom, 1), 255
    across, up = (0, columns * sheet.shape[3] / sheet.shape[1]), (-rows, 0)
    drop = 16 if any(note["y"] == -rows for note in notes) else 2
    below = label(scale, 0, -rows, xanchor="left", yanchor="top", yshift=-drop, align="left")
    return Chart(
        [markers(([], []), {})],
        layout(
            heading,
            margin={"l": 22 if notes else 4, "r": 4, "t": 32, "b": 34},
            xaxis=hidden_axis(across),
            yaxis=hidden_axis(up, scaleanchor="x"),
            images=[picture(sheet.reshape(rows * sheet.shape[1], -1, 4), across, up)],
            annotations=[*notes, below],
        ),
    )


def image_pairs(
    heading: str, originals: Iterable[np.ndarray], decoded: Iterable[np.ndarray]
) -> Chart:
    """Images in [0, 1], each with its reconstruction and its error."""
    x, y = ([np.atleast_3d(one) * np.ones(3) for one in row] for row in (originals, decoded))
    errors = np.sqrt(np.square(np.subtract(x, np.clip(y, 0, 1))).mean(3))
    # A power of two, so that the scale rests while a codec learns.
    palest = min(2 ** math.ceil(math.log2(max(255 * np.quantile(errors, 0.995), 1))), 255)
    heat = _coloured(255 * errors / palest, "magma")
    triples = np.stack([to_pixels(np.array(x)), to_pixels(np.array(y)), heat], 1)
    names = ("Original", "Decoded", "Error")
    scale = f"Errors run from 0 (black) to {palest} (pale yellow), in 8-bit levels."
    if len(x) <= 2:
        step = triples.shape[3] / triples.shape[2]
        notes = [label(n, (i + 0.5) * step, -len(x), yanchor="top") for i, n in enumerate(names)]
        return replace(_tiles(heading, list(np.concatenate(triples)), 3, notes, scale), width=1.2)
    columns = min(len(x), _BAND)
    bands = [triples[at : at + columns] for at in range(0, len(x) - columns + 1, columns)]
    tiles = [tile for band in bands for row in band.swapaxes(0, 1) for tile in row]
    notes = [
        label(name, 0, -0.5 - row, xanchor="right", xshift=-3, textangle=-90)
        for row, name in enumerate(names * len(bands))
    ]
    return replace(_tiles(heading, tiles, columns, notes, scale), width=1.2)


def latent_maps(heading: str, maps: np.ndarray) -> Chart:
    """The first of `maps` (channels, h, w), each on a scale of its own."""
    shown = np.nan_to_num(maps[:_MOST_MAPS].astype(float), posinf=0)
    tiles = [_coloured((one - one.min()) / (np.ptp(one) or 1), "cividis") for one in shown]
    scale = (
        "Each runs from its least (blue) to its most (yellow).<br>"
        f"Together they span {shown.min():z.3g} to {shown.max():z.3g}."
    ).replace("-", "−")
    return replace(_tiles(heading, tiles, math.ceil(len(tiles) ** 0.5), [], scale), width=0.88)


def _bars(heading: str, x: np.ndarray, heights: np.ndarray, across: str, up: str) -> Chart:
    bars = {"type": "bar", "x": x, "y": heights, "marker": {"color": PALETTE[0]}}
    axes = {"xaxis": axis(across, showgrid=False), "yaxis": axis(up)}
    return Chart([bars], layout(heading, bargap=0.1, **axes), width=0.88)


def latent_bits(bits: np.ndarray) -> Chart:
    heading = f"{np.sum(bits > 0.01):,} of {len(bits):,} latents carry bits"
    busiest = np.sort(bits)[::-1][:128]
    places = np.arange(1, len(busiest) + 1)
    return _bars(heading, places, busiest, "Latent, the busiest first", "Bits per sample")


def errors_of_samples(x: np.ndarray, decoded: np.ndarray) -> Chart:
    counts, edges = np.histogram((decoded.astype(float) - x).ravel(), 41)
    centres, shares = (edges[1:] + edges[:-1]) / 2, counts / x.size
    return _bars("The errors", centres, shares, "Decoded value − original", "Share of the values")


def overlaid(x: np.ndarray, decoded: np.ndarray) -> Chart:
    """The first sample, or a line through the middle of it, with what came back."""
    one, back, heading = np.atleast_1d(x[0]), np.atleast_1d(decoded[0]), "The first sample"
    if one.size > _MOST_VALUES:
        heading = "A line through the middle of the first sample"
        longest = np.argmax(one.shape)
        through = tuple(slice(None) if i == longest else n // 2 for i, n in enumerate(one.shape))
        one, back = one[through], back[through]
    places = np.arange(one.size)[max(one.size - _MOST_VALUES, 0) // 2 :][:_MOST_VALUES]
    data = [
        line((places, one.ravel()[places]), SOFT, 2.5, name="original"),
        line((places, back.ravel()[places]), PALETTE[0], 1.5, name="decoded"),
    ]
    axes = {"xaxis": axis("Position"), "yaxis": axis("Value")}
    return Chart(data, layout(heading, **axes, **legend(bgcolor=PAPER)), width=1.2)
