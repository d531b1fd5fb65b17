"""The styles of model. The first that fits is taken, so the vaguest come last."""

from __future__ import annotations

from typing import Any

from .base import Style
from .compress import Compress
from .diffusers import Diffusers, DiffusersVQ
from .encode_decode import EncodeDecode, Halves
from .faiss import FaissIndex, FaissQuantizer
from .forward import ForwardAlone
from .pair import Pair
from .transformers_audio import TransformersAudio
from .vector_quantize import VectorQuantize

STYLES: tuple[type[Style], ...] = (
    Compress,
    Pair,
    FaissIndex,
    FaissQuantizer,
    DiffusersVQ,
    Diffusers,
    TransformersAudio,
    VectorQuantize,
    EncodeDecode,
    ForwardAlone,
    Halves,
)


def style_of(model: Any) -> type[Style] | None:
    return next((style for style in STYLES if style.fits(model)), None)
