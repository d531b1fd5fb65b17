"""A whole photograph or recording through a codec for its pieces, to see or to hear."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import streamlit as st

from engine.codecs.registry import METHODS
from engine.figures.cells.styles import heading
from engine.figures.pieces import hidden_axis, label, layout, markers, picture
from engine.figures.scene import Json
from engine.formats import tiles
from engine.formats.media import for_display, to_pixels, wav_file
from engine.sources.base import Source, recording
from pages.common.codecs import Rung
from pages.common.stage import Chart

_LONGEST_SIDE = 640
LOOK_FOR = (
    "The photograph is cut into patches, and each is coded alone. Lower λ and the patches show; "
    "drag a box on it to look closely."
)


def has_photograph(source: Source) -> bool:
    return source.kind == "image" and bool(source.uncut())


def _round_trip(rung: Rung, whole: np.ndarray) -> np.ndarray:
    from engine.codecs.whole_files import round_trip_whole

    return round_trip_whole(rung.codec(), whole)


@lru_cache(maxsize=2)
def _photograph(source: Source) -> np.ndarray:
    """The middle of a large one: every rung's decoding travels to the browser."""
    return tiles.middle(source.uncut()[0], _LONGEST_SIDE)


def _placed(image: np.ndarray, original: np.ndarray, panel: str) -> Json:
    pixels = to_pixels(for_display(image, original).reshape(*image.shape[:2], -1))
    pixels = pixels[..., 0] if pixels.shape[2] == 1 else pixels
    return picture(
        pixels, (0, image.shape[1]), (0, image.shape[0]), xref=f"x{panel}", yref=f"y{panel}"
    )


def backdrops(source: Source, count: int) -> list[Chart]:
    """The original beside each decoding, or above it if two share the row. They zoom together."""
    original = _photograph(source)
    halves: list[Json] = [{"domain": [0, 0.495]}, {"domain": [0.505, 1]}]
    whole: list[Json] = [{}, {}]
    across, up = (halves, whole) if count == 1 else (whole, halves[::-1])
    fitted: Json = {"constrain": "domain"}
    height, width = original.shape[:2]
    figure = layout(
        margin={"l": 4, "r": 4, "t": 32, "b": 4},
        xaxis=hidden_axis((0, width), **fitted, **across[0]),
        yaxis=hidden_axis((0, height), scaleanchor="x", **fitted, **up[0]),
        xaxis2=hidden_axis((0, width), anchor="y2", matches="x", **fitted, **across[1]),
        yaxis2=hidden_axis((0, height), anchor="x2", matches="y", **fitted, **up[1]),
        images=[_placed(original, original, "")],
        annotations=[_corner_label("Original", "", height), _corner_label("Decoded", "2", height)],
        meta="smooth",
    )
    panels = [markers(([], []), {}, xaxis=f"x{panel}", yaxis=f"y{panel}") for panel in ("", "2")]
    return [Chart(panels, figure, "A photograph, before and after", 2.1 / count)] * count


def _corner_label(text: str, panel: str, top: int) -> Json:
    style = {"font": {"size": 13, "color": "#ffffff"}, "bgcolor": "rgba(0,0,0,0.55)"}
    on = {"xref": f"x{panel}", "yref": f"y{panel}", "xanchor": "left", "yanchor": "top"}
    return label(text, 0, top, **on, **style)


@lru_cache(maxsize=48)
def decoded_photograph(source: Source, rung: Rung, remark: str) -> Chart:
    original = _photograph(source)
    decoded = _round_trip(rung, original)
    # An image in its own units has no white, so its range stands for the peak.
    peak = 1.0 if 0 <= original.min() <= original.max() <= 1 else float(np.ptp(original)) or 1.0
    psnr = -10 * np.log10(max(float(np.mean(((decoded - original) / peak) ** 2)), 1e-12))
    named = heading(
        replace(rung.portrait, method=rung.drawn_method), "", f"{remark}: {psnr:.1f} dB PSNR"
    )
    return Chart(layout={"title": named, "images": [_placed(decoded, original, "2")]})


@lru_cache(maxsize=32)
def _sound(source: Source, rung: Rung | None) -> bytes:
    assert source.sample_rate
    original = recording(source)
    return wav_file(_round_trip(rung, original) if rung else original, source.sample_rate)


def players(source: Source, rungs: list[Rung]) -> None:
    assert source.sample_rate
    for column, rung in zip(st.columns(len(rungs) + 1), [None, *rungs], strict=True):
        name = "Original"
        if rung:
            rate = rung.portrait.measurement.rate * source.sample_rate / source.dimensions
            name = f"{METHODS[rung.drawn_method].title}, {rate / 1000:.2g} kbit/s"
        with column.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"**{name}**", width="content")
            st.audio(_sound(source, rung))
