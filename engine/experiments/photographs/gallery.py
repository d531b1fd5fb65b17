"""One photograph at several rates, beside the classical codecs at the same sizes."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from time import process_time

import numpy as np
import torch
from PIL import Image

from engine.analysis.fidelity import ms_ssim_of
from engine.analysis.metrics import METRICS, MetricName
from engine.analysis.rivals.photo_codecs import SizeSearch, photo_codecs
from engine.codecs.methods.conv import FINE_STEPS, ConvCodec, fine_step_of
from engine.codecs.networks.lapped import BLOCK
from engine.codecs.photographs.target_size import compress_within
from engine.experiments.photographs.results import AtRate, Gallery, PhotoFile, Rescored
from engine.formats.media import to_pixels

_MOST_PIXELS, _GUESS = 1_100_000, 1.4
_SLOW = "AVIF"


def shrunk(pixels: np.ndarray) -> tuple[np.ndarray, str]:
    """Every rate's picture travels to the browser, so a large photograph is made smaller."""
    height, width = pixels.shape[:2]
    factor = int(np.ceil(max((height * width / _MOST_PIXELS) ** 0.5, max(height, width) / 4096)))
    if factor == 1:
        return pixels, ""
    smaller = np.asarray(Image.fromarray(pixels).reduce(factor))
    return smaller, f"Shrunk from {width:,} × {height:,} for this page. The command codes it whole."


def as_array(content: bytes) -> np.ndarray:
    return np.frombuffer(content, np.uint8)


def lossless(pixels: np.ndarray) -> np.ndarray:
    """The bytes of a file that any browser shows."""
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, "WEBP", lossless=True, quality=20, method=1)
    return as_array(buffer.getvalue())


def _version(
    name: str, file: bytes, decoded: np.ndarray, pixels: np.ndarray, metric: MetricName
) -> PhotoFile:
    similarity = ms_ssim_of(*(one[None] / np.float32(255) for one in (pixels, decoded)))
    quality = METRICS["psnr"].measure(pixels, decoded)
    version = PhotoFile(name, len(file), as_array(file), quality, similarity)
    if metric == "ssimulacra2":
        return replace(version, ssimulacra2=METRICS[metric].measure(pixels, decoded))
    return version


def _ours(
    codec: ConvCodec, pixels: np.ndarray, step: float, metric: MetricName
) -> tuple[PhotoFile, np.ndarray]:
    """Its `picture` is still the stream. The decoded pixels come beside it."""
    began = process_time()
    stream, encoded = codec.compress(pixels[None], step=step), process_time()
    decoded = to_pixels(codec.decompress(stream)[0])
    seconds = (encoded - began, process_time() - encoded)
    version = _version("Ours", stream, decoded, pixels, metric)
    return replace(version, seconds=seconds), decoded


def _rival(search: SizeSearch, size: int, metric: MetricName) -> PhotoFile:
    codec, pixels, quality = search.codec, search.pixels, search.quality_for(size)
    file, began = search.files[quality], process_time()
    decoded = codec.decode(file, pixels.shape)
    seconds = (search.seconds[quality], process_time() - began)
    version = _version(codec.name, file, decoded, pixels, metric)
    return replace(version, setting=codec.setting, quality=quality, seconds=seconds)


def _at_rate(codec: ConvCodec, pixels: np.ndarray, target: float, step: float) -> AtRate:
    ours, decoded = _ours(codec, pixels, step, "psnr")
    bits, shown = (
        codec.inspect(pixels[None], step).bits[0],
        replace(ours, picture=lossless(decoded)),
    )
    return AtRate(target, step, ours.picture, bits.sum(2), bits.sum((0, 1)), (shown,))


def atoms(codec: ConvCodec) -> np.ndarray:
    """Each latent alone in the middle of 3 × 3 blocks, around grey, at full contrast."""
    latents = torch.zeros(codec.latents + 1, 3, 3, codec.latents, device="cpu")
    latents[:-1, 1, 1].fill_diagonal_(3)
    drawn = codec.render(latents, (len(latents), 3 * BLOCK, 3 * BLOCK, 3), fine_step_of(1))
    changes = (drawn[:-1] - drawn[-1])[:, 4:-4, 4:-4]
    return to_pixels(0.5 + changes / (2 * np.abs(changes).max((1, 2, 3), keepdims=True) + 1e-9))


def _work(targets: Sequence[float], first: float, names: Sequence[str]) -> list[tuple[float, str]]:
    """Each rate with each codec, where "" is ours. The rate `first` leads, and AVIF comes last."""
    order = sorted(targets, key=lambda target: abs(np.log(target / first)))
    quick = ["", *(name for name in names if name != _SLOW)]
    work = [(target, name) for target in order for name in quick]
    return work + [(target, _SLOW) for target in order if _SLOW in names]


def _holds(versions: Sequence[PhotoFile], name: str) -> bool:
    return (name or "Ours") in (version.name for version in versions)


def _searches(pixels: np.ndarray, metric: MetricName) -> dict[str, SizeSearch]:
    return {name: SizeSearch(codec, pixels) for name, codec in photo_codecs(metric).items()}


def _limits_met(rates: Sequence[AtRate], pixels: int) -> Iterator[str]:
    """A sentence for each end of the step's range that keeps a rate from its aim."""
    ends = zip(FINE_STEPS, ("finest", "coarsest"), ("higher", "lower"), strict=True)
    for limit, name, beyond in ends:
        if stuck := next((rate for rate in rates if fine_step_of(rate.step) == limit), None):
            bpp = 8 * len(stuck.stream) / pixels
            yield f"At {bpp:.2f} bpp the step is at its {name}, so a {beyond} aim changes nothing."


def galleries(
    codec: ConvCodec,
    pixels: np.ndarray,
    targets: tuple[float, ...],
    first: float,
    has_rivals: bool = True,
    earlier: Gallery | None = None,
) -> Iterator[tuple[float, Gallery]]:
    """Ever fuller, with the share that is done. The rivals are tuned for PSNR.

    What an `earlier` one of these galleries holds is not coded again.
    """
    pixels, note = shrunk(pixels)
    height, width = pixels.shape[:2]
    gallery = Gallery(lossless(pixels), height, width, (), atoms(codec), note)
    searches = _searches(pixels, "psnr") if has_rivals else {}
    work = _work(targets, first, list(searches))
    rates = {rate.target: rate for rate in earlier.rates} if earlier else {}
    if [(rate.step, len(rate.versions)) for rate in rates.values()] in ([], [(_GUESS, 1)]):
        # A first picture that does not wait for the search, and is replaced after it.
        yield 0.0, replace(gallery, rates=(_at_rate(codec, pixels, work[0][0], _GUESS),))
        rates = {}
    for done, (target, name) in enumerate(work, 1):
        if target in rates and _holds(rates[target].versions, name):
            continue
        if name:
            versions = rates[target].versions
            rival = _rival(searches[name], versions[0].size, "psnr")
            rates[target] = replace(rates[target], versions=(*versions, rival))
        else:
            near = min(rates.values(), key=lambda one: abs(one.target - target), default=None)
            guess = near.step * near.target / target if near else _GUESS
            _, step = compress_within(codec, pixels[None], int(target * height * width / 8), guess)
            rates[target] = _at_rate(codec, pixels, target, step)
        ordered = tuple(rates[key] for key in sorted(rates))
        noted = " ".join(filter(None, [note, *_limits_met(ordered, height * width)]))
        yield done / len(work), replace(gallery, rates=ordered, note=noted)


def rescorings(
    codec: ConvCodec,
    pixels: np.ndarray,
    steps: dict[float, float],
    first: float,
    metric: MetricName,
    earlier: Rescored | None = None,
) -> Iterator[tuple[float, Rescored]]:
    """Ever fuller, with the share that is done. `steps` are a gallery's, by their rates."""
    pixels = shrunk(pixels)[0]
    searches, versions = _searches(pixels, metric), dict.fromkeys(steps, tuple[PhotoFile, ...]())
    if earlier:
        versions = dict(zip(steps, earlier.versions, strict=True))
    work = _work(list(steps), first, list(searches))
    for done, (target, name) in enumerate(work, 1):
        if _holds(versions[target], name):
            continue
        if name:
            versions[target] += (_rival(searches[name], versions[target][0].size, metric),)
        else:
            versions[target] = (_ours(codec, pixels, steps[target], metric)[0],)
        yield done / len(work), Rescored(tuple(versions.values()))
