"""Wasserstein distortion: a loss that asks for the right texture, but not in the right place.

Take a feature of the image, such as a pixel difference or a channel of a classifier. In a window
around each place it has a mean μ and a spread σ. The distortion is (μ − μ̂)² + (σ − σ̂)², the squared
Wasserstein distance between two Gaussians, averaged over places and features (Qiu, Wagner, Ballé
and Theis, 2024). A blur has the right means and too little spread, so it scores badly. Any lawn
with the right spreads scores well, wherever its blades are.

Spreads say nothing of which features occur together. So the classifier's channels must also have
the right products over a whole crop, their Gram matrix (Gatys, Ecker and Bethge, 2015).
"""

import torch
from torch import Tensor
from torch.nn import functional

from engine.training.perceptual.feature_critic import Features

_WINDOW = 16  # pixels
_FEWEST_ACROSS = 4  # A window of fewer features would ask for each in its own place.
_BRIGHTNESS_AND_COLOURS = ((0.58, 0.58, 0.58), (0.71, 0.0, -0.71), (0.41, -0.82, 0.41))
_VISIBLE_SPREAD = 0.012


def _moments(features: Tensor, stride: int) -> tuple[Tensor, Tensor]:
    """Means and spreads in windows that overlap by half. Features lie `stride` pixels apart."""
    across = max(_WINDOW // stride, _FEWEST_ACROSS)

    def mean_of(values: Tensor) -> Tensor:
        halves = functional.avg_pool2d(values, across // 2)
        return functional.avg_pool2d(halves, 2, stride=1)

    mean = mean_of(features)
    return mean, ((mean_of(features * features) - mean * mean).relu() + 1e-6).sqrt()


def _pixel_statistics(images: Tensor) -> Tensor:
    """Of differences down, across and diagonally, at full size and at half."""
    basis = images.new_tensor(_BRIGHTNESS_AND_COLOURS)[:, :, None, None]
    full = functional.conv2d(images, basis)
    found = []
    for stride, planes in ((1, full), (2, functional.avg_pool2d(full, 2))):
        down = planes.diff(dim=2)
        bands = torch.cat([down[..., 1:], planes.diff(dim=3)[:, :, 1:], down.diff(dim=3)], 1)
        # In logarithms, so that a little noise on a clear sky costs as much as a lot on gravel.
        found.append((_moments(bands, stride)[1] + _VISIBLE_SPREAD).log().flatten(1))
    return torch.cat(found, 1)


def _spectrum(images: Tensor) -> Tensor:
    """Each crop's mean strength at each frequency. A weave would stand out from it as a peak."""
    hop = _WINDOW // 2
    patches = images.mean(1).unfold(1, _WINDOW, hop).unfold(2, _WINDOW, hop)
    patches = patches - patches.mean((3, 4), keepdim=True)
    taper = torch.hann_window(_WINDOW, device=images.device)
    spectra = torch.view_as_real(torch.fft.rfft2(patches * taper * taper[:, None], norm="ortho"))
    return (spectra.square().sum(5).mean((1, 2)) + (_VISIBLE_SPREAD / 6) ** 2).log()


def statistics(images: Tensor, layers: Features) -> dict[str, Tensor]:
    """By name, for images (n, 3, h, w) in [0, 1]. Each term of the loss is a squared difference."""
    found = {"pixels": images, "differences": _pixel_statistics(images)}
    found["spectrum"] = _spectrum(images)
    for stride, features in layers.items():
        found[f"moments {stride}"] = torch.cat(_moments(features, stride), 1)
        rows = features.flatten(2)
        found[f"products {stride}"] = rows @ rows.mT / rows.shape[2]
    return found
