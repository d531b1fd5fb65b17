"""What is measured and drawn of a codec. NumPy only, so stored portraits open at once."""

from dataclasses import dataclass, field

import numpy as np

from engine.records import Record
from engine.sources.base import Window

DEFAULT_ANCHORS = (3, 8, 0)
"""Which of the images on show the stored plane passes through."""


def mapped_region(window: Window, margin: float = 0.5) -> Window:
    """Where borders are traced: past the window, which a chart widens to keep shapes true."""
    return tuple(
        (low - margin * (high - low), high + margin * (high - low)) for low, high in window
    )


@dataclass(frozen=True)
class Measurement(Record):
    """Samples encoded to bytes, decoded, and scored."""

    samples: int
    payload_bytes: int
    rate: float
    """Payload bits per sample. The stream's fixed header is not counted."""
    estimated_rate: float
    distortion: float
    cost: float | None
    """J = R + λ·D, for a codec that has a λ."""
    rate_error: float
    distortion_error: float
    """Standard errors, from the spread over the samples."""
    cells_in_use: int
    scaled_distortion: float | None = None
    """In units of each value's spread, for a codec that scales them. λ then weighs this."""
    repeats: int = 1
    """How often a few samples were written for `rate`, so that padding does not count."""

    @property
    def weighed_distortion(self) -> float:
        return self.distortion if self.scaled_distortion is None else self.scaled_distortion


@dataclass(frozen=True)
class Codebook(Record):
    """The cells that held-out samples fell in."""

    points: np.ndarray
    probabilities: np.ndarray
    bits: np.ndarray


@dataclass(frozen=True)
class LineView(Record):
    thresholds: np.ndarray
    codebook: Codebook
    analysis: np.ndarray
    synthesis: np.ndarray
    """Rows of (source value, latent). Without transforms, the latent is the cell's rank."""


@dataclass(frozen=True)
class PlaneView(Record):
    borders: np.ndarray
    """Polylines as rows of (x, y), parted by rows of NaN."""
    codebook: Codebook
    latent_grid: np.ndarray
    """Segments that join code points one latent step apart, for a transform codec."""


@dataclass(frozen=True)
class PathView(Record):
    edges: np.ndarray
    """Jump times at which the cell changes, with 0 and 1."""
    probabilities: np.ndarray
    bits: np.ndarray
    """Of the cell that each interval belongs to."""
    jump_times: np.ndarray
    reconstructions: np.ndarray


@dataclass(frozen=True)
class Slice(Record):
    """Cells on a plane through a space of many dimensions."""

    window: np.ndarray
    borders: np.ndarray
    bits: np.ndarray
    """Code lengths on a regular grid over the window, indexed (x, y)."""


@dataclass(frozen=True)
class VectorView(Record):
    cells: Slice
    """Through the mean, along the first two principal axes."""
    variances: np.ndarray
    errors: np.ndarray
    """Squared error along each principal axis."""


@dataclass(frozen=True)
class PickedCell(Record):
    position: np.ndarray
    image: np.ndarray
    bits: float


@dataclass(frozen=True)
class ImageView(Record):
    originals: np.ndarray
    reconstructions: np.ndarray
    bits: np.ndarray
    anchors: tuple[int, ...]
    """The three originals that the plane passes through."""
    anchor_positions: np.ndarray
    cells: Slice
    picked: PickedCell


def _nothing() -> np.ndarray:
    return np.empty(0, np.float32)


@dataclass(frozen=True)
class TrellisView(Record):
    """A codec with no cells, on any kind of source.

    Positions are in the source's own space if it is a line or a plane. For a path they are its jump
    time and its first latent, and otherwise the first two latents.
    """

    points: np.ndarray
    point_sets: np.ndarray
    """The first latent's quantizer, plus twice the second's."""
    probabilities: np.ndarray
    samples: np.ndarray
    decoded: np.ndarray
    """Where those few samples went, when they were coded among all the held-out ones."""
    sample_sets: np.ndarray
    states: int
    is_plain: np.ndarray
    """Whether each latent on show is simply rounded."""
    window: np.ndarray = field(default_factory=_nothing)
    """For vectors and images: the part of the latents' plane that is on show."""
    variances: np.ndarray = field(default_factory=_nothing)
    errors: np.ndarray = field(default_factory=_nothing)
    """For vectors, as in `VectorView`."""
    originals: np.ndarray = field(default_factory=_nothing)
    reconstructions: np.ndarray = field(default_factory=_nothing)
    bits: np.ndarray = field(default_factory=_nothing)
    """For paths and images, as in `ImageView`."""


View = LineView | PlaneView | PathView | VectorView | ImageView | TrellisView


@dataclass(frozen=True)
class Portrait(Record):
    method: str
    lam: float
    fingerprint: str
    measurement: Measurement
    view: View
