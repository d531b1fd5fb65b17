"""Gradient descent on the convolutional codec, one batch of crops at a time."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from engine.codecs.networks.lapped import STEP_UNIT, LappedTransforms, level_of
from engine.device import mixed_precision
from engine.entropy.context import ContextModel, Prediction
from engine.entropy.layers import Layer
from engine.entropy.priors import logistic_mass
from engine.errors import DataError
from engine.formats.media import to_pixels
from engine.sources.base import Source
from engine.training.convolutional.losses import LOSSES, LossName
from engine.training.muon import MuonDescent, Tuning

LAM = 4.6
"""Bits that a squared step of error is worth. Theory has 8.7 at high rate, which is rare."""


def draw_crops(
    images: Sequence[np.ndarray], count: int, side: int, rng: np.random.Generator
) -> Tensor:
    """(count, 3, side, side) around 0: turned, mirrored, and some with their colours changed."""
    crops = []
    for index in rng.integers(len(images), size=count):
        image = images[index]
        top, left = (rng.integers(length - side + 1) for length in image.shape[:2])
        crop = np.rot90(image[top : top + side, left : left + side], int(rng.integers(4)))
        channels = rng.permutation(3) if rng.random() < 0.1 else [0, 1, 2]
        crops.append(crop[:, :: rng.choice([-1, 1])].transpose(2, 0, 1)[channels])
    x = torch.from_numpy(np.stack(crops)).float() / 255 - 0.5
    saturation = torch.from_numpy(np.clip(rng.uniform(-0.1, 2.5, (count, 1, 1, 1)), 0, 1)).float()
    return x.mean(1, keepdim=True).lerp(x, saturation)


def logistic_bits(residuals: Tensor, log_spreads: Tensor) -> Tensor:
    sharpness, distance = 1 / (log_spreads.clamp(-7, 6).exp() + 0.02), residuals.abs()
    mass = logistic_mass(distance * sharpness, 0.5 * sharpness)
    return -(mass + 1e-9).log2()


def colour_images(source: Source, side: int) -> list[np.ndarray]:
    """8-bit and in colour, and mirrored outwards where they are smaller than a crop."""
    images = []
    uncut = source.uncut_training() if source.kind == "image" else ()
    for image in uncut:
        if image.dtype != np.uint8 and (image.min() < 0 or image.max() > 1):
            raise DataError("conv trains on 8-bit images, or on floats in [0, 1].")
        pixels = np.atleast_3d(image if image.dtype == np.uint8 else to_pixels(image))
        missing = [(0, max(side - length, 0)) for length in pixels.shape[:2]]
        pixels = np.pad(pixels, [*missing, (0, 0)], "symmetric") if np.any(missing) else pixels
        images.append(np.broadcast_to(pixels, (*pixels.shape[:2], 3)))
    if not images:
        raise DataError("conv trains on images. Give it a folder of them.")
    return images


@torch.no_grad()
def randomise(networks: Sequence[nn.Module], random: torch.Generator) -> None:
    for layer in (module for network in networks for module in network.modules()):
        if isinstance(layer, Layer) and not layer.is_last:
            layer.weight.normal_(0, (3 * layer.weight.shape[1]) ** -0.5, generator=random)


def hidden_matrices(network: nn.Module) -> list[Tensor]:
    layers = (module for module in network.modules() if isinstance(module, Layer))
    return [layer.weight for layer in layers if not layer.is_last and min(layer.weight.shape) > 4]


class Descent(MuonDescent):
    """The networks in training, with their optimisers."""

    tuning = Tuning(
        muon_rate=0.01,
        adam_rate=1e-3,
        weight_decay=0.02,
        momentum=0.95,
        orthogonalising_steps=4,
        largest_gradient=1,
        warm_up=50,
        steepness=2,
    )

    def __init__(
        self, transforms: LappedTransforms, context: ContextModel, loss: LossName = "squared-error"
    ) -> None:
        super().__init__()
        self.transforms, self.context, self.loss = transforms, context, LOSSES[loss]
        self.device = transforms.basis.device
        self.make_optimisers(hidden_matrices(self))

    def _run(self, network: nn.Module, latents: Tensor, levels: Tensor) -> Tensor:
        with mixed_precision(self.device):
            return network(latents, levels).float()

    def cost(self, x: Tensor, octaves: Tensor, random: torch.Generator) -> Tensor:
        """Bits per pixel plus their worth in error, each image at a step of 2 to its `octaves`."""
        levels, steps = level_of(octaves), octaves.exp2()
        unit = STEP_UNIT * steps[:, None, None, None]
        original, x = x + 0.5, x / unit
        latents = self.transforms.analyse(x, levels, self._run)
        rows, residuals, log_spreads = latents.flatten(0, 2), [], []
        by_group = {start: rows[:, start:stop] for start, stop in pairwise((0, *self.context.cuts))}

        def rounded(prediction: Prediction) -> Tensor:
            own = by_group[prediction.channels.start][prediction.rows]
            residual = (own - prediction.mean) / prediction.step
            residuals.append(residual.flatten())
            log_spreads.append(prediction.log_spread.flatten())
            return residual.detach().round()

        with mixed_precision(self.device):
            quantized = self.context.walk(latents.shape, levels, rounded)
        # Noise stands in for rounding in the rate. The synthesis sees real rounding.
        residual = torch.cat(residuals)
        noise = torch.empty_like(residual).uniform_(-0.5, 0.5, generator=random)
        quantized = latents + (quantized - latents).detach()
        decoded = self.transforms.synthesise(quantized, levels, self._run)
        errors, loss = decoded - x, self.loss
        bits = logistic_bits(residual + noise, torch.cat(log_spreads)).sum()
        cost = (bits + loss.squared_share * LAM * (errors * errors).sum()) / x[:, 0].numel()
        if loss.distance is None:
            return cost
        distances = loss.distance(original, decoded * unit + 0.5)
        return cost + loss.worth * (distances / steps**2).mean()


def batch_cost(
    descent: Descent,
    images: Sequence[np.ndarray],
    batch: int,
    side: int,
    steps: tuple[float, float],
    key: tuple[int, int],
    random: torch.Generator,
) -> Tensor:
    """On the batch that `key`, a seed and a step's number, stands for: so a run resumes exactly."""
    rng = np.random.default_rng(key)
    low, high = map(math.log2, steps)
    octaves = low + (high - low) * (np.arange(batch) + rng.random(batch)) / batch
    x = draw_crops(images, batch, side, rng).to(descent.device)
    random.manual_seed(int(rng.integers(2**62)))
    return descent.cost(x, x.new_tensor(octaves), random)
