"""One stream of a photograph in the wipe, with Realism on the slider. Two pages show it."""

import hashlib
from functools import partial

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.experiments.photographs.jobs import CODEC, TEXTURE_STEPS
from engine.experiments.photographs.results import REALISMS, TexturedPhoto, TwoDecodings
from engine.figures.theme import INK
from engine.figures.wipes import placed_file, right_side, wipe, wipe_tags
from engine.formats.media import png_file, read_8_bit
from pages.common import url_state
from pages.common.content import snippets
from pages.common.controls.downloads import download
from pages.common.stage import Chart, Reading, Slider

SLIDER = Slider("Realism", "From the least distortion (0) to the most texture (100).")
_SIZES = dict(zip(TEXTURE_STEPS, ("Small", "Smallest", "Larger"), strict=True))
_LEFT_SIDES = {"smooth": "Realism 0", "original": "Original"}


def pick_stream() -> tuple[int, bool]:
    """The index of the stream, and whether the original is to be on the left."""
    step = url_state.select(
        "File", "size", sorted(_SIZES)[::-1], TEXTURE_STEPS[0], format_func=_SIZES.get, width=120
    )
    left = url_state.select(
        "Against", "left", list(_LEFT_SIDES), format_func=_LEFT_SIDES.get, width=130
    )
    return TEXTURE_STEPS.index(step), left == "original"


def pick_realism() -> int:
    """The index in `REALISMS`."""
    return REALISMS.index(int(url_state.nearest("realism", REALISMS, REALISMS[-1])))


def bits_per_pixel(photo: TexturedPhoto, one: TwoDecodings) -> float:
    return 8 * len(one.stream) / (photo.height * photo.width)


def viewer(photo: TexturedPhoto, one: TwoDecodings, has_original: bool, width: float = 1) -> Chart:
    size, right = (photo.width, photo.height), right_side(photo.width)
    images = [
        placed_file((photo.original if has_original else one.smooth).tobytes(), *size),
        placed_file(one.smooth.tobytes(), *size, right),
        placed_file(one.textured.tobytes(), *size, right) | {"name": "blended"},
    ]
    return Chart([], wipe(*size, images), "One stream, smooth and with texture", width)


def viewer_at(photo: TexturedPhoto, has_original: bool, realism: int) -> Chart:
    left = _LEFT_SIDES["original" if has_original else "smooth"]
    tags = wipe_tags(left, f"Realism {realism}", photo.width, photo.height)
    return Chart(layout={"annotations": tags, "blend": realism / 100})


def _digest(one: TwoDecodings) -> str:
    return hashlib.sha256(one.stream.tobytes()).hexdigest()[:8]


def stream_readings(one: TwoDecodings) -> list[Reading]:
    hint = "The stream does not change with Realism."
    return [
        Reading.of("Bytes", len(one.stream), "{:,}", help=hint),
        Reading("Their SHA-256", [(_digest(one), INK)], hint),
    ]


def as_png(picture: np.ndarray, other: np.ndarray | None = None, share: float = 0) -> bytes:
    """A picture's file as a PNG, with that `share` of the `other` blended in as the wipe does."""
    files = (picture, picture if other is None else other)
    first, second = (read_8_bit(one.tobytes(), "The picture").pixels / 255 for one in files)
    return png_file(first + share * (second - first))


def offer_stream(one: TwoDecodings, index: int, name: str) -> DeltaGenerator:
    """Returns the row of downloads. The code follows on from a line that sets `pixels`."""
    stem, realism = f"{name}-step{one.step:g}", REALISMS[index]
    with (row := st.container(horizontal=True)):
        label = f"Download the stream ({len(one.stream):,} bytes)"
        download(label, one.stream.tobytes(), f"{stem}.rsb")
        picture = partial(as_png, one.smooth, one.textured, realism / 100)
        label = f"Download the picture at Realism {realism}"
        download(label, picture, f"{stem}-realism{realism}.png", mime="image/png")
    snippets.offer(
        """
        import hashlib
        import numpy as np
        codec = engine.load({codec})
        stream = codec.compress(pixels[None], step={step})
        print(len(stream), "bytes,", 8 * len(stream) / pixels.shape[0] / pixels.shape[1], "bpp")
        print(hashlib.sha256(stream).hexdigest()[:8])
        decoded = np.rint(255 * codec.decompress(stream, realism={realism})[0])
        distortion = np.mean(((decoded - pixels) / 255) ** 2)
        print("distortion", distortion, "PSNR", -10 * np.log10(distortion))
        """,
        codec=CODEC,
        step=one.step,
        realism=realism / 100,
    )
    return row
