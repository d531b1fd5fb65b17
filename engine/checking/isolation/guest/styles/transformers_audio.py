"""Transformers' EnCodec, DAC and Mimi: `audio_codes` shaped (..., codebooks, frames)."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from ..introspection import is_module, named_by, parameters_of, stated
from ..outputs import fields_of, reconstruction_in
from .base import Style

_SENT = ("audio_codes", "audio_scales", "last_frame_pad_length")


class TransformersAudio(Style):
    shortfall: int | None = None
    """How many samples it gives back too few, of a whole number of frames."""

    @classmethod
    def fits(cls, model: Any) -> bool:
        is_coder = is_module(model) and super().fits(model)
        return is_coder and "audio_codes" in parameters_of(model.decode)

    def about(self) -> dict[str, Any]:
        about = super().about()
        size = stated(self.model, ["codebook_size"]) or about["codebook_size"]
        return {**about, "channels": about["channels"] or 1, "codebook_size": size}

    def encode(self, x: Any, offered: dict[str, Any]) -> Any:
        x = x[:, None] if x.ndim == 2 else x
        length = x.shape[2]
        # DAC drops a last frame that is not full, and an odd stride costs it a few samples more.
        if "quantized_representation" in parameters_of(self.decoder):
            hop = stated(self.model, ["hop_length"]) or 1
            if self.shortfall is None:
                silence = self._sent(x.new_zeros(1, x.shape[1], 4 * hop), offered)
                self.shortfall = max(4 * hop - self.decode((silence, None), offered).shape[-1], 0)
            padding = self.shortfall + -(length + self.shortfall) % hop
            x = sys.modules["torch"].nn.functional.pad(x, (0, padding))
        return self._sent(x, offered), length

    def _sent(self, x: Any, offered: dict[str, Any]) -> dict[str, Any]:
        output = self.encoded(x, offered)
        fields = fields_of(output) or dict(zip(_SENT, output))
        return named_by(self.decoder, {name: fields[name] for name in _SENT if name in fields})

    def decode(self, stream: Any, offered: dict[str, Any]) -> Any:
        sent, length = stream
        return reconstruction_in(self.decoder(**sent, **self.decoding))[..., :length]

    def codebooks(self, stream: Any, indexes: list[np.ndarray]) -> list[np.ndarray]:
        return list(np.moveaxis(indexes[0], -2, 0))
