"""The kinds of data. The first that fits is taken, so the plainest come last."""

import numpy as np

from engine.checking.kinds.audio import Recordings
from engine.checking.kinds.base import DataKind
from engine.checking.kinds.data import CheckData
from engine.checking.kinds.images import Images, SmallImages
from engine.checking.kinds.points import Points
from engine.checking.kinds.vectors import Vectors
from engine.checking.kinds.volumes import Volumes
from engine.checking.kinds.weights import Weights
from engine.checking.options import Kind

KINDS: tuple[type[DataKind], ...] = (
    Images,
    SmallImages,
    Recordings,
    Volumes,
    Weights,
    Vectors,
    Points,
    DataKind,
)


def kind_for(data: CheckData) -> DataKind:
    plainest = Volumes if data.uncut else DataKind
    return next((kind for kind in KINDS if kind.fits(data)), plainest)(data)


def kind_named(name: Kind) -> type[DataKind]:
    """For reading and handing over, which kinds of one name do alike."""
    return next(kind for kind in KINDS if kind.name == name)


def kind_of_array(x: np.ndarray, name: Kind | None = None) -> type[DataKind]:
    if name:
        return kind_named(name)
    return next((kind for kind in KINDS if kind.recognises(x)), DataKind)
