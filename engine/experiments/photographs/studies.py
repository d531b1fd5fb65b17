"""The learned codec over a set of test photographs, and the density-fit paper's two questions."""

from collections.abc import Iterator, Sequence
from time import process_time

import numpy as np
import torch
from torch import Tensor

from engine.analysis.comparison import Curve, extra_rate_interval
from engine.analysis.metrics import METRICS, MetricName
from engine.analysis.rivals.classical import TIMED_RATE, classical_curves
from engine.codecs.base import Codec
from engine.codecs.methods.conv import ConvCodec
from engine.entropy.context import Prediction
from engine.entropy.layers import ONE
from engine.entropy.piecewise import PiecewiseLinear
from engine.entropy.priors import logistic_mass
from engine.experiments.photographs.results import Curves
from engine.formats.media import to_pixels

Images = Sequence[np.ndarray]
_KNOTS_A_UNIT = 4


def _measured(
    codec: Codec, pixels: np.ndarray, step: float, metrics: Sequence[MetricName]
) -> list[float]:
    """Seconds to encode and to decode, bits per pixel of the whole stream, and each score."""
    began = process_time()
    stream, encoded = codec.compress(pixels[None], step=step), process_time()
    decoded = to_pixels(codec.decompress(stream)[0])
    seconds = [encoded - began, process_time() - encoded]
    bpp = 8 * len(stream) / (pixels.shape[0] * pixels.shape[1])
    return [*seconds, bpp, *(METRICS[name].measure(pixels, decoded) for name in metrics)]


def curve(codec: Codec, images: Images, steps: Sequence[float]) -> np.ndarray:
    """(steps, 2): mean bits per pixel of whole streams, and mean PSNR of their 8-bit decodings."""
    found = [[_measured(codec, pixels, step, ["psnr"]) for step in steps] for pixels in images]
    return np.mean(found, 0)[:, 2:]


def against_classical(codec: Codec, images: Images, steps: Sequence[float]) -> Iterator[Curves]:
    """By each score that the images are large enough for, with the rivals tuned for it."""
    metrics = [name for name in METRICS if all(METRICS[name].fits(one.shape) for one in images)]
    found = np.array([[_measured(codec, one, step, metrics) for step in steps] for one in images])
    seconds = tuple(found[0, np.abs(found[0, :, 2] - TIMED_RATE).argmin(), :2])
    for column, metric in enumerate(metrics, 3):
        ours = Curve.of_images("Ours", found[..., [2, column]], seconds=seconds)
        *_, rivals = classical_curves((pixels / np.float32(255) for pixels in images), metric)
        curves = [ours, *rivals]
        yield Curves(
            names=tuple(one.name for one in curves),
            points=tuple(np.array(one.points) for one in curves),
            steps=np.array(steps),
            training_seconds=0.0,
            metric=metric,
            settings=tuple(one.setting for one in curves),
            seconds=tuple(one.seconds for one in curves if one.seconds),
            intervals=tuple(extra_rate_interval(ours, rival) for rival in rivals),
        )


def _latents(codec: ConvCodec, images: Images, step: float) -> list[tuple[Tensor, float]]:
    return [found[1:] for pixels in images for found in codec.analysed(pixels[None], step)]


def _under_context(codec: ConvCodec, symbols: Tensor, level: float) -> np.ndarray:
    """Each latent's bits under the logistic that the model predicts for it."""
    rows, bits = symbols.flatten(0, 2), np.zeros(codec.latents)

    def charge(prediction: Prediction) -> Tensor:
        offsets = rows[prediction.rows, prediction.channels] - prediction.mean
        spread = (prediction.log_spread.clamp(-7, 6).exp() + 0.02) * prediction.step
        mass = logistic_mass(offsets.abs().double() / spread, 0.5 / spread)
        bits[prediction.channels] -= (mass + 1e-9).log2().sum(0).numpy()
        return (ONE * offsets / prediction.step).round() / ONE

    codec.coder.walk(symbols.shape, level, charge)
    return bits


def densities(codec: ConvCodec, training: Images, test: Images, step: float) -> np.ndarray:
    """Bits per pixel (2, latents): under each latent's own density, and under the context model.

    Both score the same plainly rounded latents. The codec itself rounds around the context
    model's prediction, which would lend part of that model's skill to the densities.
    """
    fitted = torch.cat([latents.flatten(0, 2) for latents, _ in _latents(codec, training, step)])
    found = [(latents.round(), level) for latents, level in _latents(codec, test, step)]
    symbols = torch.cat([rounded.flatten(0, 2) for rounded, _ in found]).numpy()
    rng, separate = np.random.default_rng(0), []
    for values, scored in zip(fitted.numpy().T, symbols.T, strict=True):
        noisy = values + rng.uniform(-0.5, 0.5, len(values))
        density = PiecewiseLinear.uniform(1, _KNOTS_A_UNIT).grown_to(noisy).solved(noisy)
        total = density.heights[:: density.per_unit].sum()
        separate.append(-np.log2(density(scored) / total).sum())
    contextual = sum(_under_context(codec, *one) for one in found)
    return np.array([separate, contextual]) / sum(p.shape[0] * p.shape[1] for p in test)
