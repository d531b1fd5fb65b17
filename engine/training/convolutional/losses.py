"""What a photograph codec can be trained to keep: squared error, MS-SSIM or SSIMULACRA 2.

Each takes originals and decodings (n, 3, h, w) in [0, 1], and gives one distance for each image.
A perceptual score leaves some changes unpunished, and descent would find them. So a share of the
squared error is always kept beside it.
"""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import torch
from pytorch_msssim import ms_ssim
from ssimulacra2 import ssimulacra2 as published
from torch import Tensor
from torch.nn.functional import avg_pool2d

LossName = Literal["squared-error", "ms-ssim", "ssimulacra2"]
_BLUR_DEVIATION, _BLUR_REACH = 1.5, 5
_MS_SSIM_SHRINKING, _MS_SSIM_WINDOW = 16, 11


def ms_ssim_distance(original: Tensor, decoded: Tensor) -> Tensor:
    """1 − MS-SSIM. A small crop gets a smaller window, so that it still has five scales."""
    room = (min(original.shape[2:]) - 1) // _MS_SSIM_SHRINKING + 1
    window = min(room if room % 2 else room - 1, _MS_SSIM_WINDOW)
    return 1 - ms_ssim(original, decoded, data_range=1, size_average=False, win_size=window)


def ssimulacra2_distance(original: Tensor, decoded: Tensor, *, is_crop: bool = True) -> Tensor:
    """The weighted sum of errors that SSIMULACRA 2 (Sneyers, 2022) then bends into its score.

    It is 0 for a perfect copy. The score blurs a picture as if black surrounded it. A crop has no
    such surroundings, so there the blur takes its mean over the pixels that exist.
    """
    pair = _linear_light(original), _linear_light(decoded)
    errors = []
    for _ in range(published.kNumScales):
        errors.append(_norms(_error_maps(_xyb(pair[0]), _xyb(pair[1]), is_crop)))
        if min(pair[0].shape[2:]) < 8:
            break
        pair = _halved(pair[0]), _halved(pair[1])
    by_weight = torch.stack(errors, 2).flatten(1)  # by channel, scale, norm and kind of error
    return by_weight @ original.new_tensor(published.weights[: by_weight.shape[1]])


def _linear_light(srgb: Tensor) -> Tensor:
    curved = ((srgb.clamp_min(0) + 0.055) / 1.055) ** 2.4
    return torch.where(srgb <= 0.04045, srgb / 12.92, curved)


def _halved(x: Tensor) -> Tensor:
    return avg_pool2d(x, 2, ceil_mode=True)


def _xyb(light: Tensor) -> Tensor:
    """JPEG XL's colour space, moved and stretched so that each channel lies in about [0, 1]."""
    absorbance, bias = light.new_tensor(published.kOpsinAbsorbanceMatrix).view(3, 3), published.kB0
    absorbed = (absorbance @ light.flatten(2)).view_as(light) + bias
    # A decoding may undershoot black, where a cube root's slope has no bound.
    long, medium, short = (absorbed.clamp_min(bias / 4) ** (1 / 3) - bias ** (1 / 3)).unbind(1)
    red_green, brightness = (long - medium) / 2, (long + medium) / 2
    return torch.stack([14 * red_green + 0.42, brightness + 0.01, short - brightness + 0.55], 1)


def _blur_matrix(length: int, is_crop: bool, like: Tensor) -> Tensor:
    def bell(distances: Tensor) -> Tensor:
        return (-0.5 * (distances / _BLUR_DEVIATION) ** 2).exp() * (distances.abs() <= _BLUR_REACH)

    places = torch.arange(length, device=like.device, dtype=like.dtype)
    matrix = bell(places[:, None] - places)
    if is_crop:
        return matrix / matrix.sum(1, keepdim=True)
    return matrix / bell(like.new_tensor(range(-_BLUR_REACH, _BLUR_REACH + 1))).sum()


def _error_maps(a: Tensor, b: Tensor, is_crop: bool) -> Iterator[Tensor]:
    """Changed structure, added edges (ringing and blocks), and lost edges (blur)."""
    down, across = (_blur_matrix(length, is_crop, a) for length in a.shape[2:])

    def blurred(x: Tensor) -> Tensor:
        return down @ x @ across.T

    mean_a, mean_b = blurred(a), blurred(b)
    variances = blurred(a * a + b * b) - mean_a * mean_a - mean_b * mean_b
    covariance = blurred(a * b) - mean_a * mean_b
    structure = (2 * covariance + published.kC2) / (variances + published.kC2)
    yield (1 - (1 - (mean_a - mean_b).square()) * structure).relu()
    edge_gain = (1 + (b - mean_b).abs()) / (1 + (a - mean_a).abs()) - 1
    yield edge_gain.relu()
    yield (-edge_gain).relu()


def _norms(maps: Iterator[Tensor]) -> Tensor:
    """(n, channels, 2, maps): each map's mean, and its 4-norm, which minds the worst places."""
    norms = []
    for error in maps:
        fourth = error.square().square().mean((2, 3))
        norms.append(torch.stack([error.mean((2, 3)), (fourth + 1e-16) ** 0.25], 2))
    return torch.stack(norms, 3)


class Loss(NamedTuple):
    squared_share: float
    """How much of its usual weight the squared error keeps."""
    distance: Callable[[Tensor, Tensor], Tensor] | None = None
    worth: float = 0
    """The bits for each pixel that one unit of the distance is worth, at a step of 1."""
    least_crop: int = 8


# Each worth leaves a step's rate about where the squared error has it.
LOSSES: dict[LossName, Loss] = {
    "squared-error": Loss(1),
    "ms-ssim": Loss(0.15, ms_ssim_distance, 11.5, 40),
    "ssimulacra2": Loss(0.15, ssimulacra2_distance, 0.06, 128),
}
