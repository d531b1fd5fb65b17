"""SNR and structural similarity."""

import numpy as np
import torch
from pytorch_msssim import ms_ssim, ssim

_WINDOW = 11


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


def similarity(original: np.ndarray, decoded: np.ndarray, name: str, device: torch.device) -> float:
    """Mean SSIM or MS-SSIM of images (n, h, w) or (n, h, w, channels) in [0, 1]."""
    pair = (
        torch.tensor(images, device=device).reshape(*images.shape[:3], -1).permute(0, 3, 1, 2)
        for images in (original, decoded)
    )
    return float((ms_ssim if name == "MS-SSIM" else ssim)(*pair, data_range=1))


def ms_ssim_of(original: np.ndarray, decoded: np.ndarray) -> float | None:
    """None for images too small to have five scales."""
    if similarity_name(original.shape[1:]) != "MS-SSIM":
        return None
    return similarity(original, decoded, "MS-SSIM", torch.device("cpu"))


def psnr(error: float) -> float:
    """From the squared error of values in [0, 1]."""
    return -10 * float(np.log10(error)) if error else np.inf
