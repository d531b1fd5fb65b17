"""A tuple of two functions, `(encode, decode)`."""

from __future__ import annotations

from typing import Any

from .encode_decode import EncodeDecode


class Pair(EncodeDecode):
    @classmethod
    def fits(cls, model: Any) -> bool:
        return isinstance(model, tuple) and len(model) == 2 and all(map(callable, model))

    def halves(self) -> tuple[Any, Any]:
        return self.model[0], self.model[1]
