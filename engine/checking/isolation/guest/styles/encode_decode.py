"""`encode` and `decode`. Encoders often return more than their decoder takes, such as a loss."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..introspection import attribute, has_forward, named_by, parameters_of, required_by
from ..outputs import as_array, fields_of, is_array, reconstruction_in
from .base import Style

_LATENTS = ("latent_dist", "audio_codes", "codes", "indices", "latents", "latent", "z")


def _likeliest(latents: Any) -> Any:
    """A variational encoder gives a distribution."""
    mode = None if is_array(latents) else attribute(latents, "mode")
    return latents if mode is None else mode() if callable(mode) else mode


class EncodeDecode(Style):
    """A stream is the decoder's arguments: those that go by place, and those that go by name."""

    reading: int | None = None
    """Which of `_readings` the decoder has been seen to take."""

    def about(self) -> dict[str, Any]:
        is_there = has_forward(self.model)
        guesses = {"has_forward": is_there, "may_estimate": is_there, "is_unsure": True}
        return {**super().about(), **guesses}

    def encode(self, x: Any, offered: dict[str, Any]) -> Any:
        readings = list(self._readings(self.encoded(x, offered), offered))
        if self.reading is None and len(readings) > 1:
            works = (place for place, one in enumerate(readings) if self._decodes(one, offered))
            self.reading = next(works, None)
        return readings[self.reading or 0]

    def _readings(self, output: Any, offered: dict[str, Any]) -> Iterator[Any]:
        """The streams that may be meant, the likeliest first."""
        told, fields = {**offered, **self.decoding}, fields_of(output)
        wanted = [name for name in required_by(self.decoder) if name not in told]
        if (latents := _likeliest(output)) is not output:
            yield (latents,), {}
        elif wanted and all(name in fields for name in wanted):
            yield (), named_by(self.decoder, fields)
        elif not isinstance(output, (tuple, list)):
            named = [fields[name] for name in _LATENTS if fields.get(name) is not None]
            yield from (((_likeliest(one),), {}) for one in named if "latent_dist" in fields)
            yield (output,), {}
            yield from (((one,), {}) for one in [*named, *filter(is_array, fields.values())])
        elif len(output) >= len(wanted) > 1:
            yield tuple(output[: len(wanted)]), {}
        else:
            yield (output,), {}
            has_codes = is_array(output[0]) and as_array(output[0]).dtype.kind in "iu"
            if has_codes and len(output) <= len(parameters_of(self.decoder)):
                yield tuple(output), {}  # codes, and scales that the decoder could do without
            yield from (((_likeliest(one),), {}) for one in output)

    def _decodes(self, stream: Any, offered: dict[str, Any]) -> bool:
        try:
            reconstruction_in(self.decode(stream, offered))
        except Exception:
            return False
        return True

    def decode(self, stream: Any, offered: dict[str, Any]) -> Any:
        given, keywords = stream
        told = {**named_by(self.decoder, offered), **self.decoding, **keywords}
        filled = list(parameters_of(self.decoder))[: len(given)]
        return self.decoder(*given, **{key: told[key] for key in told if key not in filled})


class Halves(EncodeDecode):
    """An `encoder` and a `decoder` with nothing to join them, as taesd has."""

    methods = ("encoder", "decoder")
