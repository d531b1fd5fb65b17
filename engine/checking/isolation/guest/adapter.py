"""One face for anyone's model: arrays and plain values in, arrays and plain values out."""

from __future__ import annotations

import hashlib
import os
import sys
import traceback
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np

from . import latents, streams
from .building import build, can_code, for_decoding, is_module, parameters_of

_CHECKER = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
_REFUSALS = (ValueError, TypeError, AssertionError, NotImplementedError, OverflowError)


def described(error: BaseException) -> dict[str, Any]:
    """A refusal is an error that Python code raised on purpose, of a kind that blames the input."""
    frames = traceback.extract_tb(error.__traceback__)
    is_deliberate = bool(frames) and any(
        word in (frames[-1].line or "raise ") for word in ("raise ", "assert ")
    )
    own = [f for f in frames if "site-packages" not in f.filename and _CHECKER not in f.filename]
    message = str(error).strip().partition("\n")[0][:300]
    if own:
        place = f"{os.path.basename(own[-1].filename)}, line {own[-1].lineno}"
        message = f"{message.rstrip('.')} ({place})"
    return {
        "kind": type(error).__name__,
        "message": message,
        "is_refusal": is_deliberate and isinstance(error, _REFUSALS),
    }


def _array(value: Any) -> np.ndarray:
    if isinstance(value, dict):
        value = value["x_hat"]
    if streams.is_tensor(value):
        value = value.detach().cpu()
        value = (value.float() if value.is_floating_point() else value).numpy()
    array = np.array(value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"an array of numbers was to come back, not {type(value).__name__}")
    return array


class Adapter:
    def __init__(self, recipe: dict[str, Any]) -> None:
        self.model, arguments = build(recipe)
        self.decoding = for_decoding(self.model, arguments)
        self.arguments = {key: arguments[key] for key in arguments.keys() - self.decoding.keys()}
        self.takes = parameters_of(getattr(self.model, "decompress", None))
        self.takes_parts = len(self.takes) > 1 or any(
            one.kind == one.VAR_POSITIONAL for one in self.takes.values()
        )

    def describe(self) -> dict[str, Any]:
        model, weights = self.model, hashlib.sha256()
        if is_module(model):
            for parameter in model.parameters():
                weights.update(_array(parameter).tobytes())
        kinds = (kind.__module__ for kind in type(model).__mro__)
        lam = getattr(model, "lam", None)
        required = [one for one in self.takes.values() if one.default is one.empty]
        wants_parts = self.takes_parts and (len(required) != 1 or "strings" in self.takes)
        wants_parts |= any(one.kind == one.VAR_POSITIONAL for one in required)
        return {
            "can_code": can_code(model),
            "is_module": hasattr(model, "forward") and (wants_parts or not can_code(model)),
            "has_torch": "torch" in sys.modules,
            "devices": self._devices(),
            "codebook_size": latents.codebook_size(model),
            "weights": weights.hexdigest(),
            "lam": float(lam) if isinstance(lam, (int, float)) else None,
            "codec_file": model.to_bytes() if "engine.codecs.base" in kinds else None,
        }

    def _devices(self) -> list[str]:
        """Its own first."""
        if not is_module(self.model):
            return ["cpu"]
        torch = sys.modules["torch"]
        found = ["cpu"]
        if torch.cuda.is_available():
            found.append("cuda")
        if hasattr(torch.backends, "mps") and torch.backends.mps.is_available():
            found.append("mps")
        return sorted(found, key=lambda name: name != str(self._device()).partition(":")[0])

    def _device(self) -> Any:
        tensors = [*self.model.parameters(), *self.model.buffers()] if is_module(self.model) else []
        return tensors[0].device if tensors else "cpu"

    def _given(self, x: np.ndarray, as_tensor: bool) -> Any:
        x = np.array(x, order="C")
        if not as_tensor:
            return x
        import torch

        return torch.from_numpy(x).to(self._device())

    @staticmethod
    def _without_gradients() -> Any:
        return sys.modules["torch"].no_grad() if "torch" in sys.modules else nullcontext()

    def encode(self, x: np.ndarray, as_tensor: bool, offered: dict[str, Any]) -> dict[str, Any]:
        takes = parameters_of(self.model.compress)
        arguments = {key: value for key, value in offered.items() if key in takes}
        with self._without_gradients():
            stream = self.model.compress(self._given(x, as_tensor), **arguments, **self.arguments)
        if isinstance(stream, dict) and "strings" in stream and self.takes_parts:
            takes_any = any(one.kind == one.VAR_KEYWORD for one in self.takes.values())
            wanted = ("strings", "shape", *self.takes, *(stream if takes_any else ()))
            stream = {key: value for key, value in stream.items() if key in wanted}
        return streams.split(stream)

    def decode(self, parts: dict[str, Any]) -> np.ndarray:
        stream = streams.joined(parts, self._device())
        decompress = partial(self.model.decompress, **self.decoding)
        with self._without_gradients():
            if not (isinstance(stream, dict) and "strings" in stream and self.takes_parts):
                required = [one for one in self.takes.values() if one.default is one.empty]
                is_spread = isinstance(stream, tuple) and len(stream) == len(required) > 1
                return _array(decompress(*stream) if is_spread else decompress(stream))
            usual = [stream.pop(key) for key in ("strings", "shape") if key in stream]
            try:
                return _array(decompress(*usual, **stream))
            except TypeError:  # it may hand its keywords on to something that has no use for them
                named = {key: value for key, value in stream.items() if key in self.takes}
                if named.keys() == stream.keys():
                    raise
                return _array(decompress(*usual, **named))

    def _watched(self, x: np.ndarray, as_tensor: bool) -> tuple[Any, list[Any], dict[int, Any]]:
        """The output of a forward pass, its likelihoods, and what `latents.watching` saw."""
        takes = parameters_of(self.model.forward)
        arguments = {key: value for key, value in self.arguments.items() if key in takes}
        with self._without_gradients(), latents.watching(self.model) as seen:
            output = self.model.forward(self._given(x, as_tensor), **arguments)
        if isinstance(output, tuple):
            return output[0], _leaves(output[1]), seen
        return output, _leaves(output["likelihoods"]), seen

    def forward(self, x: np.ndarray, as_tensor: bool) -> dict[str, Any]:
        decoded, likelihoods, seen = self._watched(x, as_tensor)
        values = [seen[id(one)]["values"] for one in likelihoods if id(one) in seen]
        return {
            "decoded": _array(decoded),
            "likelihoods": list(map(_array, likelihoods)),
            "latents": list(map(_array, values)) if len(values) == len(likelihoods) else [],
        }

    def latent_maps(self, x: np.ndarray, as_tensor: bool, drawn: int) -> dict[str, Any] | None:
        """Of the largest grid of latents. The `drawn` costliest channels are also decoded alone."""
        decoded, likelihoods, seen = self._watched(x, as_tensor)
        grids = [one for one in likelihoods if len(one.shape) == 4]
        if not grids:
            return None
        largest = max(grids, key=lambda grid: int(np.prod(grid.shape)))
        known, bits = seen.get(id(largest), {}), -np.log2(_array(largest)[0].clip(1e-30))
        found: dict[str, Any] = {"bits": bits, "drawn": {}}
        for name in ("values", "means", "scales"):
            if getattr(known.get(name), "shape", None) == largest.shape:
                found[name] = _array(known[name])[0]
        if "values" in found:
            busiest = np.argsort(-bits.sum((1, 2)), kind="stable")[:drawn].tolist()
            shape = _array(decoded).shape
            with self._without_gradients():
                alone = latents.drawn_alone(self.model, known["values"], busiest, shape)
            found["drawn"] = {channel: _array(one) for channel, one in alone.items()}
        return found

    def rebuild_tables(self) -> bool:
        if "force" not in parameters_of(getattr(self.model, "update", None)):
            return False
        self.model.update(force=True)
        return True


def _leaves(tree: Any) -> list[Any]:
    if isinstance(tree, dict):
        tree = list(tree.values())
    return (
        [one for part in tree for one in _leaves(part)]
        if isinstance(tree, (list, tuple))
        else [tree]
    )
