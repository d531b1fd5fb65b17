"""SNR and structural similarity."""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import avg_pool2d, conv2d

_WINDOW = 11
_SCALE_WEIGHTS = (0.0448, 0.2856, 0.3001, 0.2363, 0.1333)  # Wang, Simoncelli and Bovik, 2003


def snr(original: np.ndarray, decoded: np.ndarray) -> float:
    """10·log₁₀ of the second moment over the squared error, as in the PBA paper."""
    power = float(np.square(original).mean(dtype=float)) or 1e-30
    error = float(np.square(original - decoded).mean(dtype=float))
    return float(10 * np.log10(power / max(error, 1e-15 * power)))


def to_8_bit(images: np.ndarray) -> np.ndarray:
    """Images in [0, 1], clipped and rounded as a PNG would hold them."""
    return np.rint(255 * np.clip(images, 0, 1)) / np.float32(255)


def similarity_name(shape: tuple[int, ...]) -> str | None:
    """The measure that an image is large enough for: five scales need 161 pixels a side."""
    side = min(shape[:2])
    if side > 16 * (_WINDOW - 1):
        return "MS-SSIM"
    return "SSIM" if side >= _WINDOW else None


def _blurred(images: Tensor) -> Tensor:
    offsets = torch.arange(_WINDOW, device=images.device) - _WINDOW // 2
    window = (-(offsets**2) / (2 * 1.5**2)).softmax(0).repeat(images.shape[1], 1, 1, 1)
    return conv2d(conv2d(images, window, groups=len(window)), window.mT, groups=len(window))


def _likeness(x: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
    """SSIM's two maps: of brightness, and of contrast with structure.

    Each is written as 1 less an error. As the usual quotient, rounding moves it by 10⁻⁴ on bright,
    flat pictures, which is more than a good codec loses there, and can lift it above 1.
    """
    mean_x, mean_y, mean_error = _blurred(x), _blurred(y), _blurred(x - y)
    squared_means = mean_x**2 + mean_y**2
    variances = _blurred(x**2 + y**2) - squared_means
    error_variance = _blurred((x - y) ** 2) - mean_error**2
    return (
        1 - mean_error**2 / (squared_means + 0.01**2),
        1 - error_variance.clamp_min(0) / (variances.clamp_min(0) + 0.03**2),
    )


def similarity(original: np.ndarray, decoded: np.ndarray, name: str, device: torch.device) -> float:
    """Mean SSIM or MS-SSIM of images (n, h, w) or (n, h, w, channels) in [0, 1]."""
    x, y = (
        torch.tensor(images, dtype=torch.float32, device=device)
        .reshape(*images.shape[:3], -1)
        .permute(0, 3, 1, 2)
        for images in (original, decoded)
    )
    factors = []
    for _ in _SCALE_WEIGHTS[:-1] if name == "MS-SSIM" else ():
        factors.append(_likeness(x, y)[1].mean((2, 3)))
        x, y = (avg_pool2d(one, 2, padding=[side % 2 for side in one.shape[2:]]) for one in (x, y))
    last = torch.mul(*_likeness(x, y)).mean((2, 3))
    if not factors:
        return float(last.mean())
    weighted = torch.stack([*factors, last], dim=-1).relu() ** last.new_tensor(_SCALE_WEIGHTS)
    return float(weighted.prod(-1).mean())


def ms_ssim_of(original: np.ndarray, decoded: np.ndarray) -> float | None:
    """None for images too small to have five scales."""
    if similarity_name(original.shape[1:]) != "MS-SSIM":
        return None
    return similarity(original, decoded, "MS-SSIM", torch.device("cpu"))


def psnr(error: float) -> float:
    """From the squared error of values in [0, 1]."""
    return -10 * float(np.log10(error)) if error else np.inf
