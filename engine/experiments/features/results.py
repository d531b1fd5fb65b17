"""Results about compressed embeddings. NumPy only, so stored ones open at once."""

from dataclasses import dataclass

import numpy as np

from engine.experiments.invariance.results import Predictions
from engine.records import Record


@dataclass(frozen=True)
class Compressed(Record):
    """One collection's embeddings through the shipped codecs. Rates are bits a photograph."""

    ladder: Predictions
    """Labelled with the codecs' names."""
    float_bits: int
    float_accuracy: float
    file_bits: float
    count: int
    streams: tuple[np.ndarray, ...] = ()
    """For each codec, the whole collection with its names and labels."""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Neighbours(Record):
    thumbnails: np.ndarray
    labels: tuple[str, ...]
    credits: tuple[str, ...]
    codes: tuple[tuple[str, ...], ...]
    """For each codec and photograph, its payload in hex."""
    order: np.ndarray
    """(codecs, photographs, others): by the cosine between decoded embeddings, nearest first."""


@dataclass(frozen=True)
class Flowers(Record):
    compressed: Compressed
    jpeg: Predictions
    webp: Predictions
    """Shrunk to the encoder's input and below, labelled with their side and quality."""
    neighbours: Neighbours
