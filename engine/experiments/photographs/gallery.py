"""One photograph at several rates, beside the classical codecs at the same sizes."""

import io
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import torch
from PIL import Image

from engine.analysis.fidelity import ms_ssim_of, psnr
from engine.analysis.standard_codecs import nearest_file, photo_formats
from engine.codecs.methods.conv import ConvCodec, fine_step_of
from engine.codecs.networks.lapped import BLOCK
from engine.codecs.photographs.target_size import compress_within
from engine.experiments.photographs.results import AtRate, Gallery, Version
from engine.formats.media import to_pixels

_MOST_PIXELS, _BEST_DB, _GUESS = 1_100_000, 99.0, 1.4


def shrunk(pixels: np.ndarray) -> tuple[np.ndarray, str]:
    """Every rate's picture travels to the browser, so a large photograph is made smaller."""
    height, width = pixels.shape[:2]
    factor = int(np.ceil(max((height * width / _MOST_PIXELS) ** 0.5, max(height, width) / 4096)))
    if factor == 1:
        return pixels, ""
    smaller = np.asarray(Image.fromarray(pixels).reduce(factor))
    return smaller, f"Shrunk from {width:,} × {height:,} for this page. The command codes it whole."


def _array(content: bytes) -> np.ndarray:
    return np.frombuffer(content, np.uint8)


def _lossless(pixels: np.ndarray) -> bytes:
    Image.fromarray(pixels).save(
        buffer := io.BytesIO(), "WEBP", lossless=True, quality=20, method=1
    )
    return buffer.getvalue()


def _version(name: str, size: int, picture: bytes, pixels: np.ndarray) -> Version:
    shown = Image.open(io.BytesIO(picture)).convert("RGB" if pixels.ndim == 3 else "L")
    x, y = (np.asarray(one, np.float32)[None] / 255 for one in (pixels, shown))
    quality = min(psnr(float(np.square(x - y).mean(dtype=float))), _BEST_DB)
    return Version(name, size, _array(picture), quality, ms_ssim_of(x, y))


def _coded_near_target(codec: ConvCodec, pixels: np.ndarray, target: float, step: float) -> AtRate:
    x, size = pixels[None], int(target * pixels.shape[0] * pixels.shape[1] / 8)
    return _at_rate(codec, pixels, target, *compress_within(codec, x, size, step))


def _at_rate(
    codec: ConvCodec, pixels: np.ndarray, target: float, stream: bytes, step: float
) -> AtRate:
    x = pixels[None]
    decoded, bits = to_pixels(codec.decompress(stream)[0]), codec.inspect(x, step).bits[0]
    version = _version("Ours", len(stream), _lossless(decoded), pixels)
    return AtRate(target, step, _array(stream), bits.sum(2), bits.sum((0, 1)), (version,))


def atoms(codec: ConvCodec) -> np.ndarray:
    """Each latent alone in the middle of 3 × 3 blocks, around grey, at full contrast."""
    latents = torch.zeros(codec.latents + 1, 3, 3, codec.latents, device="cpu")
    latents[:-1, 1, 1].fill_diagonal_(3)
    drawn = codec.render(latents, (len(latents), 3 * BLOCK, 3 * BLOCK, 3), fine_step_of(1))
    changes = (drawn[:-1] - drawn[-1])[:, 4:-4, 4:-4]
    return to_pixels(0.5 + changes / (2 * np.abs(changes).max((1, 2, 3), keepdims=True) + 1e-9))


def galleries(
    codec: ConvCodec, pixels: np.ndarray, targets: tuple[float, ...], first: float
) -> Iterator[tuple[float, Gallery]]:
    """Ever fuller, with the share that is done. The rate `first` comes first, and AVIF last."""
    pixels, note = shrunk(pixels)
    height, width = pixels.shape[:2]
    gallery = Gallery(_array(_lossless(pixels)), height, width, (), atoms(codec), note)
    order = sorted(targets, key=lambda target: abs(np.log(target / first)))
    quick, slow = ([n for n in photo_formats() if (n == "AVIF") == is_slow] for is_slow in (0, 1))
    work = [(target, name) for target in order for name in ("", *quick)]
    work += [(target, name) for target in order for name in slow]
    # A first picture that does not wait for the search.
    rough = _at_rate(codec, pixels, order[0], codec.compress(pixels[None], step=_GUESS), _GUESS)
    yield 0.0, replace(gallery, rates=(rough,))
    rates: dict[float, AtRate] = {}
    for done, (target, name) in enumerate(work, 1):
        if name:
            versions = rates[target].versions
            file = nearest_file(pixels, name, versions[0].size)
            rival = _version(name, len(file), file, pixels)
            rates[target] = replace(rates[target], versions=(*versions, rival))
        else:
            near = min(rates.values(), key=lambda one: abs(one.target - target), default=None)
            guess = near.step * near.target / target if near else _GUESS
            rates[target] = _coded_near_target(codec, pixels, target, guess)
        yield done / len(work), replace(gallery, rates=tuple(rates[key] for key in sorted(rates)))
