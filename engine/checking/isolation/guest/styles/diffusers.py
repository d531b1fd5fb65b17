"""The autoencoders of diffusers, which take pixels from −1 to 1."""

from __future__ import annotations

from typing import Any

from ..introspection import attribute, is_from, stated
from .encode_decode import EncodeDecode


class Diffusers(EncodeDecode):
    @classmethod
    def fits(cls, model: Any) -> bool:
        return is_from(model, "diffusers") and super().fits(model)

    def about(self) -> dict[str, Any]:
        # Every block but the last halves the picture, and a side that it cannot halve is cut.
        config = self.model.config
        blocks = config.get("encoder_block_out_channels") or config.get("block_out_channels") or [0]
        stride = stated(self.model, ["spatial_compression_ratio"]) or 2 ** (len(blocks) - 1)
        known = {"has_forward": False, "may_estimate": False, "is_unsure": False}
        return {**super().about(), **known, "habits": {"range": "pm1", "stride": stride}}


class DiffusersVQ(Diffusers):
    """`VQModel` quantizes in its `decode`, so its `encode` alone would show no codes."""

    @classmethod
    def fits(cls, model: Any) -> bool:
        look_up = attribute(attribute(model, "quantize"), "get_codebook_entry")
        return super().fits(model) and callable(look_up)

    def encode(self, x: Any, offered: dict[str, Any]) -> Any:
        latents = self.encoded(x, offered).latents
        return self.model.quantize(latents)[2][2].reshape(len(latents), *latents.shape[2:])

    def decode(self, stream: Any, offered: dict[str, Any]) -> Any:
        shape = (*stream.shape, -1)
        if self.model.config.get("lookup_from_codebook"):
            return self.decoder(stream, force_not_quantize=True, shape=shape)
        entries = self.model.quantize.get_codebook_entry(stream, shape)
        return self.decoder(entries, force_not_quantize=True)
