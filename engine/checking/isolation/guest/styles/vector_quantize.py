"""The layers of vector-quantize-pytorch: `quantized, indices, ... = layer(x)`."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..introspection import attribute, is_module, stated
from .base import Style


def _look_up(model: Any) -> Any:
    return attribute(model, "get_output_from_indices") or attribute(model, "indices_to_codes")


class VectorQuantize(Style):
    @classmethod
    def fits(cls, model: Any) -> bool:
        return is_module(model) and callable(_look_up(model)) and not super().fits(model)

    def halves(self) -> tuple[Any, Any]:
        return self.model, _look_up(self.model)

    @property
    def is_channels_first(self) -> bool:
        model = self.model
        is_first = attribute(model, "channel_first") or attribute(model, "channel_last") is False
        return bool(is_first or attribute(model, "accept_image_fmap"))

    def about(self) -> dict[str, Any]:
        sizes = list(attribute(self.model, "codebook_sizes") or ())
        about = {
            **super().about(),
            "habits": {"layout": "chw" if self.is_channels_first else "hwc"},
        }
        if len(set(sizes)) > 1:
            about.update(codebook_size=max(sizes), codebook_sizes=sizes)
        return about

    def encode(self, x: Any, offered: dict[str, Any]) -> Any:
        """It takes sequences of vectors, so a row becomes a sequence of one."""
        if attribute(self.model, "accept_image_fmap"):
            given = x.reshape(*x.shape[:2], -1, 1)
        elif self.is_channels_first:
            given = x.reshape(*x.shape[:2], -1)
        else:
            given = x.reshape(len(x), -1, x.shape[-1])
        return self.encoded(given, offered)[1], tuple(x.shape)

    def decode(self, stream: Any, offered: dict[str, Any]) -> Any:
        return super().decode(stream[0], offered).reshape(stream[1])

    def codebooks(self, stream: Any, indexes: list[np.ndarray]) -> list[np.ndarray]:
        """Groups lie along the first axis, and the codebooks of each along the last."""
        shape = stream[1]
        vectors = int(np.prod(shape)) // shape[1 if self.is_channels_first else -1]
        groups = np.stack(indexes).reshape(stated(self.model, ["groups"]) or 1, vectors, -1)
        return [codebook for group in groups for codebook in group.T]
