"""The scores by which photographs are compared. For each, more is better.

PSNR and MS-SSIM (Wang, Simoncelli and Bovik, 2003) both reward a blur. SSIMULACRA 2 (Sneyers, 2022)
was fitted to people's ratings, and charges for lost detail and for added ringing apart. On its
scale, 90 is hardly told from the original, 70 is high quality, and 30 is low.
"""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

MetricName = Literal["psnr", "ms-ssim", "ssimulacra2"]
_BEST_DB = 100.0  # stands for no error at all, which has no mean


def _decibels(error: float) -> float:
    return -10 * float(np.log10(max(error, 10 ** (-_BEST_DB / 10))))


def _psnr(original: np.ndarray, decoded: np.ndarray) -> float:
    return _decibels(float(np.square((original - np.float32(decoded)) / 255).mean(dtype=float)))


def _ms_ssim(original: np.ndarray, decoded: np.ndarray) -> float:
    from engine.analysis.fidelity import ms_ssim_of  # a page opens without PyTorch

    similarity = ms_ssim_of(*(one[None] / np.float32(255) for one in (original, decoded)))
    assert similarity is not None
    return _decibels(1 - similarity)


def _ssimulacra2(original: np.ndarray, decoded: np.ndarray) -> float:
    """From the package's own steps, but for its blur.

    That mirrors the picture at two of its borders, where libjxl takes zeros, which moves a low
    score by several points.
    """
    from scipy.ndimage import gaussian_filter
    from ssimulacra2 import ssimulacra2 as steps

    blur = partial(gaussian_filter, sigma=1.5, truncate=3.33, mode="constant", axes=(0, 1))
    colour = (*original.shape[:2], 3)
    pair = [
        steps.srgb_to_linear(np.broadcast_to(np.atleast_3d(one), colour))
        for one in (original, decoded)
    ]
    whole = steps.Msssim()
    while True:
        a, b = (steps.make_positive_xyb(steps.linear_rgb_to_xyb(one)) for one in pair)
        mean_a, mean_b, scale = blur(a), blur(b), steps.MsssimScale()
        scale.avg_ssim = steps.ssim_map(mean_a, mean_b, blur(a * a), blur(b * b), blur(a * b))
        scale.avg_edgediff = steps.edge_diff_map(a, mean_a, b, mean_b)
        whole.scales.append(scale)
        if len(whole.scales) == steps.kNumScales or min(a.shape[:2]) < 8:
            return float(whole.score())
        pair = [steps.downsample(one, 2, 2) for one in pair]


class Metric(NamedTuple):
    title: str
    unit: str
    measure: Callable[[np.ndarray, np.ndarray], float]
    """Of an original and its decoding, both 8-bit and (h, w) or (h, w, channels)."""
    least_side: int = 1

    @property
    def axis(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    def text(self, value: float) -> str:
        return f"{value:.2f} {self.unit}" if self.unit else f"{value:.1f}"

    def fits(self, shape: tuple[int, ...]) -> bool:
        return min(shape[:2]) >= self.least_side


METRICS: dict[MetricName, Metric] = {
    "psnr": Metric("PSNR", "dB", _psnr),
    "ms-ssim": Metric("MS-SSIM", "dB", _ms_ssim, 161),
    "ssimulacra2": Metric("SSIMULACRA 2", "", _ssimulacra2, 8),
}
"""MS-SSIM is drawn as −10·log₁₀(1 − MS-SSIM), as papers draw it."""


def photo_scores(original: np.ndarray, decoded: np.ndarray) -> dict[str, float]:
    """Every score that a photograph is large enough for, by its title.

    Both arguments are 8-bit pixels, (h, w) or (h, w, 3). MS-SSIM is given plainly, and in dB.
    """
    fitting = (metric for metric in METRICS.values() if metric.fits(original.shape))
    found = {metric.axis: metric.measure(original, decoded) for metric in fitting}
    if (decibels := found.get(METRICS["ms-ssim"].axis)) is not None:
        found["MS-SSIM"] = 1 - 10 ** (-decibels / 10)
    return found
