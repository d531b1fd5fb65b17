"""`compress` and `decompress`: on bytes, or on `strings` and a `shape` as in CompressAI."""

from __future__ import annotations

import inspect
from contextlib import suppress
from typing import Any

import numpy as np

from ..introspection import has_forward, named_by, parameters_of, required_by, takes_any_keyword
from .base import Style, Uncallable


class Compress(Style):
    methods = ("compress", "decompress")
    is_guessed = False

    def __init__(self, model: Any, arguments: dict[str, Any]) -> None:
        super().__init__(model, arguments)
        self.takes = {k: v for k, v in parameters_of(self.decoder).items() if k not in arguments}
        self.required = [name for name in required_by(self.decoder) if name not in arguments]
        self.takes_many = any(one.kind == one.VAR_POSITIONAL for one in self.takes.values())
        self.takes_parts = len(self.takes) > 1 or self.takes_many

    def about(self) -> dict[str, Any]:
        wants_parts = self.takes_parts and (len(self.required) != 1 or "strings" in self.takes)
        wants_parts |= self.takes_many or takes_any_keyword(self.decoder)
        is_compressai = hasattr(self.model, "forward") and wants_parts
        return {
            **super().about(),
            "is_module": is_compressai,
            "has_forward": has_forward(self.model),
            "takes_tensors": is_compressai,
            "is_unsure": bool(self.modules) and not is_compressai,
        }

    def _has_parts(self, stream: Any) -> bool:
        return isinstance(stream, dict) and "strings" in stream and self.takes_parts

    def encode(self, x: Any, offered: dict[str, Any]) -> Any:
        stream = self.encoded(x, offered)
        if not self._has_parts(stream) or takes_any_keyword(self.decoder):
            return stream
        return {key: stream[key] for key in stream if key in ("strings", "shape", *self.takes)}

    def decode(self, stream: Any, offered: dict[str, Any]) -> Any:
        told = {**named_by(self.decoder, offered), **self.decoding}
        if not self._has_parts(stream):
            if isinstance(stream, tuple) and len(stream) == len(self.required) > 1:
                return self._decoded(stream, {k: told[k] for k in told if k not in self.required})
            return self._decoded([stream], told)
        usual = [stream.pop(key) for key in ("strings", "shape") if key in stream]
        try:
            return self._decoded(usual, {**told, **stream})
        except TypeError:  # it may hand its keywords on to something that has no use for them
            named = named_by(self.decoder, stream)
            if named.keys() == stream.keys():
                raise
            return self._decoded(usual, {**told, **named})

    def _decoded(self, given: Any, keywords: dict[str, Any]) -> Any:
        try:
            with suppress(ValueError):  # native code may have no signature
                inspect.signature(self.decoder).bind(*given, **keywords)
        except TypeError as error:
            raise Uncallable(f"decompress does not take what compress gives: {error}") from None
        return self.decoder(*given, **keywords)

    def codebooks(self, stream: Any, indexes: list[np.ndarray]) -> list[np.ndarray]:
        """Its arrays may as well be one for each sample, so they are not taken for codebooks."""
        if len(indexes) > 1:
            return [np.concatenate([one.ravel() for one in indexes])]
        return super().codebooks(stream, indexes)
