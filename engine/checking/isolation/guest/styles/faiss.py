"""faiss's indexes and quantizers, which turn each row into a row of bytes."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from ..introspection import attribute
from .base import Style, Uncallable


class FaissIndex(Style):
    methods = ("sa_encode", "sa_decode")

    def about(self) -> dict[str, Any]:
        sizes = [2**width for width in self._widths()]
        return {
            **super().about(),
            "codebook_size": max(sizes, default=None),
            "codebook_sizes": sizes,
        }

    def _widths(self) -> list[int]:
        """In bits, of the indexes with which a row's bytes begin. Empty if they do not."""
        parts = [self.model, attribute(self.model, "pq"), attribute(self.model, "aq")]
        part = next((one for one in parts if attribute(one, "M")), None)
        if part is None or attribute(self.model, "nlist"):  # a list's number comes first
            return []
        if isinstance(part.nbits, int):
            return [part.nbits] * part.M
        return list(sys.modules["faiss"].vector_to_array(part.nbits).tolist())

    def encode(self, x: Any, offered: dict[str, Any]) -> Any:
        rows, width = x.reshape(len(x), -1), attribute(self.model, "d")
        # Its own errors for these have no words.
        if attribute(self.model, "is_trained") is False:
            raise Uncallable("it has not been trained, so call its train first")
        if width not in (None, rows.shape[1]):
            raise ValueError(f"it takes rows of {width} values, and these have {rows.shape[1]}")
        return self.encoded(rows, offered), x.shape

    def decode(self, stream: Any, offered: dict[str, Any]) -> Any:
        return super().decode(stream[0], offered).reshape(stream[1])

    def codebooks(self, stream: Any, indexes: list[np.ndarray]) -> list[np.ndarray]:
        if not (widths := self._widths()):
            return indexes
        bits = np.unpackbits(stream[0], axis=1, bitorder="little")
        fields = np.split(bits, np.cumsum(widths), axis=1)[:-1]
        return [field @ 2 ** np.arange(field.shape[1]) for field in fields]


class FaissQuantizer(FaissIndex):
    methods = ("compute_codes", "decode")
