"""What every style of model answers, with what holds for most."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..introspection import attribute, modules_of, named_by, parameters_of, stated
from ..latents import codebook_size

_SAMPLE_RATES = ("sampling_rate", "sample_rate")
_CODEBOOK_COUNTS = ("n_codebooks", "num_codebooks", "num_quantizers", "n_q")


class Uncallable(Exception):
    """The check does not know how to call the model, which is no fault of the model's."""


class Style:
    """Making one only looks at the model."""

    methods: tuple[str, ...] = ("encode", "decode")
    """The names of its encoder and its decoder."""
    is_guessed = True
    """Whether it is called by a habit of others, and not by a contract that its author knew."""

    @classmethod
    def fits(cls, model: Any) -> bool:
        return all(callable(attribute(model, name)) for name in cls.methods)

    def __init__(self, model: Any, arguments: dict[str, Any]) -> None:
        self.model, self.modules = model, modules_of(model)
        self.encoder, self.decoder = self.halves()
        self.decoding = named_by(self.decoder, arguments)
        only_there = self.decoding.keys() - parameters_of(self.encoder).keys()
        self.encoding = {key: arguments[key] for key in arguments if key not in only_there}

    def halves(self) -> tuple[Any, Any]:
        return getattr(self.model, self.methods[0]), getattr(self.model, self.methods[1])

    def about(self) -> dict[str, Any]:
        """How to hand it samples, and what it states of itself."""
        rate = stated(self.model, _SAMPLE_RATES)
        sizes = map(codebook_size, [self.model, *self.modules])
        return {
            "can_code": True,
            "is_guessed": self.is_guessed,
            # Whether it is in CompressAI's style.
            "is_module": False,
            "has_forward": False,
            # Whether likelihoods from its forward pass, if it gives any, come before its codes.
            "may_estimate": False,
            # Whether that pass is only for training, and so need not agree with its decoder.
            "is_forward_apart": False,
            "takes_tensors": bool(self.modules),
            # Whether the other of tensors and arrays is to be tried, should the first call fail.
            "is_unsure": False,
            # Values for the options that the user leaves out.
            "habits": {},
            "sample_rate": rate,
            # On any but an audio model, `channels` is likely to be a hidden layer's.
            "channels": stated(self.model, ["audio_channels", *(["channels"] if rate else [])]),
            "codebook_size": next(filter(None, sizes), None),
            # Of each codebook, if they may differ.
            "codebook_sizes": [],
        }

    def encoded(self, x: Any, offered: dict[str, Any]) -> Any:
        """What its own encoder returns. That is told whichever of `offered` it names."""
        return self.encoder(x, **{**named_by(self.encoder, offered), **self.encoding})

    def encode(self, x: Any, offered: dict[str, Any]) -> Any:
        """All that the decoder needs, and no more."""
        return self.encoded(x, offered)

    def decode(self, stream: Any, offered: dict[str, Any]) -> Any:
        return self.decoder(stream, **{**named_by(self.decoder, offered), **self.decoding})

    def codebooks(self, stream: Any, indexes: list[np.ndarray]) -> list[np.ndarray]:
        """A stream's indexes, with one array for each codebook."""
        counts = (stated(one, _CODEBOOK_COUNTS) for one in [self.model, *self._parts()])
        count = next(filter(None, counts), None)
        if len(indexes) == 1 and indexes[0].ndim > 1:
            for axis in (1, -1, 0):
                if indexes[0].shape[axis] == count:
                    return list(np.moveaxis(indexes[0], axis, 0))
        return indexes

    def _parts(self) -> list[Any]:
        return [part for module in self.modules for part in (module, *module.children())]
