"""One photograph's streams, each decoded smooth and with texture, and what that costs and gains."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from engine.analysis.judges.patch_features import PatchJudge
from engine.codecs.methods.conv import ConvCodec
from engine.experiments.photographs.gallery import as_array, lossless, shrunk
from engine.experiments.photographs.results import (
    REALISMS,
    TexturedPhoto,
    TextureTradeoff,
    TwoDecodings,
)
from engine.formats.media import to_pixels

_JUDGED_LAYER = 3


def _distortion(pixels: np.ndarray, decoded: np.ndarray) -> float:
    return float(np.square((to_pixels(decoded) - np.float32(pixels)) / 255).mean(dtype=float))


def _blends(codec: ConvCodec, stream: bytes) -> list[np.ndarray]:
    """At each of `REALISMS`. Those between the ends are blends, so two decodings give them all."""
    smooth, painted = (codec.decompress(stream, realism=realism)[0] for realism in (0, 1))
    return [smooth + np.float32(realism / 100) * (painted - smooth) for realism in REALISMS]


def textured(
    codec: ConvCodec,
    pixels: np.ndarray,
    steps: Sequence[float],
    earlier: TexturedPhoto | None = None,
) -> Iterator[TexturedPhoto]:
    """With one more of the `steps` each time, after those that an `earlier` one holds."""
    pixels, note = shrunk(pixels)
    height, width = pixels.shape[:2]
    photo = TexturedPhoto(lossless(pixels), height, width, earlier.streams if earlier else (), note)
    for step in steps[len(photo.streams) :]:
        blends = _blends(codec, stream := codec.compress(pixels[None], step=step))
        smooth, painted = (lossless(to_pixels(one)) for one in (blends[0], blends[-1]))
        distortions = np.array([_distortion(pixels, one) for one in blends])
        decodings = TwoDecodings(step, as_array(stream), smooth, painted, distortions)
        yield (photo := replace(photo, streams=(*photo.streams, decodings)))


def tradeoffs(codec: ConvCodec, pixels: np.ndarray, steps: Sequence[float]) -> TextureTradeoff:
    """The rival is grey noise, from none to as much as doubles the distortion."""
    judge, rng = PatchJudge([pixels], [_JUDGED_LAYER]), np.random.default_rng(0)

    def points(pictures: list[np.ndarray]) -> list[tuple[float, float]]:
        return [(_distortion(pixels, one), judge([to_pixels(one)])[0]) for one in pictures]

    painted, noisy = [], []
    for step in steps:
        blends = _blends(codec, codec.compress(pixels[None], step=step))
        noise = rng.normal(0, _distortion(pixels, blends[0]) ** 0.5, (*pixels.shape[:2], 1))
        painted.append(points(blends))
        noisy.append(points([blends[0] + share * noise for share in np.linspace(0, 1, 9)]))
    return TextureTradeoff(np.array(painted), np.array(noisy))
