"""One face for anyone's model: arrays and plain values in, arrays and plain values out."""

from __future__ import annotations

import hashlib
import os
import sys
import traceback
from contextlib import nullcontext
from typing import Any

import numpy as np

from . import latents, streams
from .building import build, rebuild_tables
from .introspection import attribute, is_module, named_by
from .outputs import as_array, reconstruction_in
from .styles.forward import likelihoods_in
from .styles.registry import style_of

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


class Adapter:
    """Making one on a live model puts that in `eval` mode, and does nothing else to it."""

    def __init__(self, recipe: dict[str, Any]) -> None:
        self.model, self.arguments = build(recipe)
        kind = style_of(self.model)
        assert kind
        self.style = kind(self.model, self.arguments)

    def describe(self) -> dict[str, Any]:
        model, weights, about = self.model, hashlib.sha256(), self.style.about()
        for module in self._modules():
            for parameter in module.parameters():
                weights.update(as_array(parameter).tobytes())
        kinds = (kind.__module__ for kind in type(model).__mro__)
        lam = attribute(model, "lam")
        return {
            **about,
            "has_torch": "torch" in sys.modules,
            "is_network": is_module(model),
            "devices": self._devices(),
            "weights": weights.hexdigest(),
            "lam": float(lam) if isinstance(lam, (int, float)) else None,
            "codec_file": model.to_bytes() if "engine.codecs.base" in kinds else None,
        }

    def _modules(self) -> list[Any]:
        """An object that wraps a network for `compress` looks after that itself."""
        return self.style.modules if self.style.is_guessed or is_module(self.model) else []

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

    def _tensors(self) -> list[Any]:
        return [one for part in self._modules() for one in (*part.parameters(), *part.buffers())]

    def _device(self) -> Any:
        return next((one.device for one in self._tensors()), "cpu")

    def _given(self, x: np.ndarray, as_tensor: bool) -> Any:
        x = np.array(x, order="C")
        if not as_tensor:
            return x
        import torch

        given = torch.from_numpy(x).to(self._device())
        kinds = {one.dtype for one in self._tensors() if one.is_floating_point()}
        is_other = self.style.is_guessed and given.is_floating_point() and len(kinds) == 1
        return given.to(kinds.pop()) if is_other else given

    @staticmethod
    def _without_gradients() -> Any:
        return sys.modules["torch"].no_grad() if "torch" in sys.modules else nullcontext()

    def encode(self, x: np.ndarray, as_tensor: bool, offered: dict[str, Any]) -> dict[str, Any]:
        """As `streams.split` gives it, with the indexes of each codebook."""
        style = self.style
        with self._without_gradients():
            stream = style.encode(self._given(x, as_tensor), offered)
        parts = streams.split(stream, with_floats=style.is_guessed)
        indexes = streams.indexes(parts["counted"], are_codes=style.is_guessed)
        has_rate = not (style.is_guessed and streams.are_floats(parts["counted"]))
        codebooks = style.codebooks(stream, indexes) if has_rate else []
        return {**parts, "offered": offered, "has_rate": has_rate, "codebooks": codebooks}

    def decode(self, parts: dict[str, Any]) -> np.ndarray:
        stream = streams.joined(parts, self._device())
        with self._without_gradients():
            return reconstruction_in(self.style.decode(stream, parts.get("offered", {})))

    def _watched(self, x: np.ndarray, as_tensor: bool) -> tuple[Any, list[Any], Any, Any]:
        """A forward pass's reconstruction and likelihoods, and what was seen of its insides."""
        model, given = self.model, self._given(x, as_tensor)
        watching, passing = latents.watching(model), latents.passing(model)
        with self._without_gradients(), watching as seen, passing as passed:
            output = model.forward(given, **named_by(model.forward, self.arguments))
        likelihoods = likelihoods_in(output, latents.bottleneck(passed))
        return reconstruction_in(output), likelihoods, seen, passed

    def forward(self, x: np.ndarray, as_tensor: bool) -> dict[str, Any]:
        decoded, likelihoods, seen, _ = self._watched(x, as_tensor)
        values = [seen[id(one)]["values"] for one in likelihoods if id(one) in seen]
        return {
            "decoded": decoded,
            "likelihoods": list(map(as_array, likelihoods)),
            "latents": list(map(as_array, values)) if len(values) == len(likelihoods) else [],
        }

    def bottleneck(self, x: np.ndarray, as_tensor: bool) -> list[np.ndarray]:
        return list(map(as_array, latents.bottleneck(self._watched(x, as_tensor)[3])))

    def latent_maps(self, x: np.ndarray, as_tensor: bool, drawn: int) -> dict[str, Any] | None:
        """Of the largest grid of latents. The `drawn` costliest channels are also decoded alone."""
        decoded, likelihoods, seen, _ = self._watched(x, as_tensor)
        grids = [one for one in likelihoods if len(one.shape) == 4]
        if not grids:
            return None
        largest = max(grids, key=lambda grid: int(np.prod(grid.shape)))
        known, bits = seen.get(id(largest), {}), -np.log2(as_array(largest)[0].clip(1e-30))
        found: dict[str, Any] = {"bits": bits, "drawn": {}}
        for name in ("values", "means", "scales"):
            if getattr(known.get(name), "shape", None) == largest.shape:
                found[name] = as_array(known[name])[0]
        if "values" in found:
            busiest = np.argsort(-bits.sum((1, 2)), kind="stable")[:drawn].tolist()
            with self._without_gradients():
                alone = latents.drawn_alone(self.model, known["values"], busiest, decoded.shape)
            found["drawn"] = {channel: as_array(one) for channel, one in alone.items()}
        return found

    def rebuild_tables(self) -> bool:
        return rebuild_tables(self.model)
