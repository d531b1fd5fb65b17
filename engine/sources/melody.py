"""Frames of synthetic plucked notes: sound to listen to, with no recording to ship."""

from typing import ClassVar

import numpy as np

from engine.sources.base import Distribution
from engine.theory.bound import Bound

_RATE, _FRAME, _NOTE_FRAMES = 8000, 128, 16
_PITCHES = 220 * 2 ** (np.array([0, 3, 5, 7, 10, 12, 15, 17]) / 12)
_HARMONICS = range(1, 7)


def _notes(pitches: np.ndarray, seconds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One row for each pitch, at the given times since its pluck. High harmonics fade first."""
    sound = 0.001 * rng.standard_normal(seconds.shape, dtype=np.float32)
    # Without their whole turns, phases fit in float32, whose sine is many times faster.
    turns = pitches[:, None] * seconds
    turns, seconds = (turns - np.floor(turns)).astype(np.float32), seconds.astype(np.float32)
    for harmonic in _HARMONICS:
        phases = harmonic * turns + rng.random((len(pitches), 1)).astype(np.float32)
        envelope = 0.3 / harmonic * np.exp(-(5 + 2 * harmonic) * seconds)
        sound += envelope * np.sin(2 * np.pi * phases)
    return sound * np.minimum(seconds / 0.004, 1)


class Melody(Distribution):
    name: ClassVar[str] = "melody"
    title: ClassVar[str] = "Melody"
    sample_noun: ClassVar[str] = "frame"

    @property
    def shape(self) -> tuple[int, ...]:
        return (_FRAME,)

    @property
    def sample_rate(self) -> int:
        return _RATE

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        starts = _FRAME * rng.integers(_NOTE_FRAMES, size=(count, 1))
        return _notes(rng.choice(_PITCHES, count), (starts + np.arange(_FRAME)) / _RATE, rng)

    def uncut(self) -> tuple[np.ndarray, ...]:
        tune = _PITCHES[[0, 2, 3, 5, 4, 3, 6, 5, 7, 5, 3, 0]]
        seconds = np.tile(np.arange(_FRAME * _NOTE_FRAMES) / _RATE, (len(tune), 1))
        return (_notes(tune, seconds, np.random.default_rng(0)).ravel().astype(np.float32),)

    def ladder(self) -> tuple[float, ...]:
        return tuple(500.0 * 2**octave for octave in range(7))

    def bound(self) -> Bound:
        return self.gaussian_yardstick()
