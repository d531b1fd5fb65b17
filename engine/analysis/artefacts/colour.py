"""Colour that is changed in the same way everywhere: a cast, lost saturation or a wrong matrix.

The decoded colours of blocks are fitted as a linear function of the original ones, in brightness
and two colour differences. Coarse quantization scatters colours around that function. A fault in a
colour transform changes the function itself, and then explains most of the error.
"""

from typing import NamedTuple

import numpy as np

from engine.analysis.artefacts.maps import LEVEL, TO_YCC, as_planes, block_means

_HUES = ("blue", "magenta", "red", "yellow", "green", "cyan")
_HUE_DIRECTIONS = np.array([[0, 0, 1], [1, 0, 1], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 1, 1]])
_LEAST_CAST, _LEAST_LEAK, _SATURATIONS = 2.5 * LEVEL, 0.05, (0.85, 1.18)


class ColourFit(NamedTuple):
    matrix: np.ndarray
    """From original (Y, Cb, Cr) to decoded. It is the identity for a faithful codec."""
    cast: np.ndarray
    """The (Cb, Cr) that a grey of the mean brightness gets."""
    explained: float
    """The share of the error of block means that the fit explains, beyond a change of contrast."""

    @property
    def saturation(self) -> float:
        """The gain of the colour differences, over that of the brightness."""
        return float(np.trace(self.matrix[1:, 1:]) / 2 / np.clip(self.matrix[0, 0], 0.1, 1))

    @property
    def leak(self) -> float:
        """The largest share of one colour difference that reaches another component."""
        lopsided = abs(self.matrix[1, 1] - self.matrix[2, 2]) / 2
        crossed = (*self.matrix[0, 1:], self.matrix[1, 2], self.matrix[2, 1], lopsided)
        return float(np.abs(crossed).max())

    def fault(self) -> tuple[str, str] | None:
        """Its name, and a sentence."""
        cast = float(np.hypot(*self.cast))
        if not _SATURATIONS[0] < self.saturation < _SATURATIONS[1]:
            name = "lost saturation" if self.saturation < 1 else "too much saturation"
            return name, f"Colours come back with {self.saturation:.0%} of their saturation."
        if cast > _LEAST_CAST:
            directions = _HUE_DIRECTIONS @ TO_YCC[1:].T
            hue = _HUES[int((directions @ self.cast / np.hypot(*directions.T)).argmax())]
            return f"a {hue} colour cast", f"Grey comes back {hue}, by {cast / LEVEL:.1f} levels."
        if self.leak > _LEAST_LEAK:
            said = f"{self.leak:.0%} of one colour component leaks into another."
            return "a wrong colour matrix", said
        return None


def colour_moments(original: np.ndarray, decoded: np.ndarray) -> np.ndarray:
    """(7, 7) mean products of 1, the original (Y, Cb, Cr) and its error. They add over images."""
    x, y = (block_means(as_planes(one), 8).reshape(-1, 3) for one in (original, decoded))
    # Clipping bends the function at black and white.
    is_inside = ((y > 0.02) & (y < 0.98)).all(1)
    rows = np.hstack([np.ones((len(x), 1)), x @ TO_YCC.T, (y - x) @ TO_YCC.T])[is_inside]
    return rows.T @ rows / len(x)


def fit_colours(moments: np.ndarray) -> ColourFit | None:
    """None if there was nothing to fit."""
    if not moments[0, 0]:
        return None
    moments = moments / moments[0, 0]
    mean = moments[0, 1:]
    covariance = moments[1:, 1:] - np.outer(mean, mean)
    # Colours that the images hardly have are taken to be faithful.
    steadying = (2 * LEVEL) ** 2 * np.eye(3)
    slopes = np.linalg.solve(covariance[:3, :3] + steadying, covariance[:3, 3:]).T
    cast = mean[4:] - slopes[1:, 1:] @ mean[1:3]
    scatter = np.trace(covariance[3:, 3:] - slopes @ covariance[:3, 3:])
    contrast = covariance[0, 3] ** 2 / (covariance[0, 0] + steadying[0, 0])
    whole = np.trace(covariance[3:, 3:]) - contrast + mean[4:] @ mean[4:]
    return ColourFit(np.eye(3) + slopes, cast, float(1 - scatter / max(whole, 1e-12)))
