"""One face for the three kinds of codec that can be checked."""

import copy
import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np
import torch

from engine.codecs.base import Codec
from engine.codecs.loading import load
from engine.entropy.bitstream import HEADER_BYTES
from engine.errors import SettingError


@dataclass(frozen=True)
class Forward:
    """What a codec predicts without writing bytes."""

    decoded: np.ndarray
    bits: float
    latent_bits: np.ndarray
    """Per sample, for each latent or channel."""
    symbols: list[np.ndarray]
    """The values that each of those took; empty if they cannot be seen."""
    bit_map: np.ndarray | None = None
    """Where in the first image the bits go."""


class Subject:
    """Any object with `compress` and `decompress`, on NumPy arrays (n, ...)."""

    header_bytes = 0
    takes_any_size = False

    def __init__(self, codec: Any, name: str, make: Callable[[], Any] | None = None) -> None:
        self.codec, self.name = codec, name
        self._make = make or partial(copy.deepcopy, copy.deepcopy(codec))

    def encode(self, x: np.ndarray) -> Any:
        return self.codec.compress(x)

    def decode(self, stream: Any) -> np.ndarray:
        decoded = self.codec.decompress(stream)
        return np.asarray(
            decoded.detach().cpu() if isinstance(decoded, torch.Tensor) else decoded, np.float32
        )

    def pieces(self, stream: Any) -> list[bytes]:
        """The byte strings that would have to be sent."""
        if isinstance(stream, bytes | bytearray | memoryview):
            return [bytes(stream)]
        if isinstance(stream, list | tuple):
            return [piece for part in stream for piece in self.pieces(part)]
        raise TypeError(
            f"compress must return bytes, or lists of bytes, not {type(stream).__name__}"
        )

    def decode_first_alone(self, x: np.ndarray, stream: Any) -> np.ndarray:
        return self.decode(self.encode(x[:1]))

    def forward(self, x: np.ndarray) -> Forward | None:
        return None

    def fresh(self, device: str | None = None) -> "Subject | None":
        """Another instance; None if it cannot be put on `device`."""
        codec = self._make()
        if device is not None and not isinstance(codec, torch.nn.Module):
            return None
        other = copy.copy(self)
        other.codec = self._prepared(codec if device is None else codec.to(device))
        return other

    def with_new_tables(self) -> "Subject | None":
        return None

    def _prepared(self, codec: Any) -> Any:
        return codec


class RatescopeSubject(Subject):
    header_bytes = HEADER_BYTES

    def forward(self, x: np.ndarray) -> Forward:
        codec = self.codec
        symbols = codec.symbols(x)
        lengths = codec.coder.code_lengths(symbols)
        decoded = (
            codec.decode_symbols(symbols).reshape(len(x), -1)
            if codec.representation_size
            else codec.decode_symbols(symbols).reshape(x.shape)
        )
        return Forward(
            decoded, float(codec.estimate_bits(x).sum()), lengths.mean(0), list(symbols.T)
        )


class ModuleSubject(Subject):
    """In CompressAI's style, on tensors (n, channels, h, w), with dictionaries as results."""

    takes_any_size = True

    def __init__(self, codec: Any, name: str, make: Callable[[], Any] | None = None) -> None:
        super().__init__(codec, name, make)
        self.codec = self._prepared(copy.deepcopy(codec))

    def _prepared(self, codec: Any) -> Any:
        return codec.eval() if isinstance(codec, torch.nn.Module) else codec

    def _tensor(self, x: np.ndarray) -> torch.Tensor:
        parameter = (
            next(self.codec.parameters(), None) if hasattr(self.codec, "parameters") else None
        )
        device = "cpu" if parameter is None else parameter.device
        return (
            torch.tensor(x, device=device)
            .reshape(*x.shape[:3], -1)
            .permute(0, 3, 1, 2)
            .contiguous()
        )

    @staticmethod
    def _images(x_hat: torch.Tensor) -> np.ndarray:
        return x_hat.clamp(0, 1).permute(0, 2, 3, 1).cpu().numpy()

    @torch.no_grad()
    def encode(self, x: np.ndarray) -> Any:
        return self.codec.compress(self._tensor(x))

    @torch.no_grad()
    def decode(self, stream: Any) -> np.ndarray:
        return self._images(self.codec.decompress(stream["strings"], stream["shape"])["x_hat"])

    def pieces(self, stream: Any) -> list[bytes]:
        return super().pieces(stream["strings"] if isinstance(stream, dict) else stream)

    def decode_first_alone(self, x: np.ndarray, stream: Any) -> np.ndarray:
        if all(len(strings) == len(x) for strings in stream["strings"]):
            return self.decode(
                {**stream, "strings": [strings[:1] for strings in stream["strings"]]}
            )
        return super().decode_first_alone(x, stream)

    @torch.no_grad()
    def forward(self, x: np.ndarray) -> Forward:
        quantized: dict[int, torch.Tensor] = {}

        def remember(module: Any, inputs: Any, output: Any) -> None:
            # An entropy model returns the quantized latent beside its likelihoods.
            if (
                isinstance(output, tuple)
                and len(output) == 2
                and isinstance(output[0], torch.Tensor)
            ):
                quantized[id(output[1])] = output[0]

        modules = self.codec.modules() if hasattr(self.codec, "modules") else ()
        hooks = [module.register_forward_hook(remember) for module in modules]
        try:
            output = self.codec.forward(self._tensor(x))
        finally:
            for hook in hooks:
                hook.remove()
        likelihoods = list(output["likelihoods"].values())
        bits = [-likelihood.log2() for likelihood in likelihoods]
        symbols = []
        if all(id(likelihood) in quantized for likelihood in likelihoods):
            channels = (
                row for one in likelihoods for row in quantized[id(one)].transpose(0, 1).flatten(1)
            )
            symbols = [(row - row.median()).round().cpu().numpy() for row in channels]
        latent_bits = torch.cat(
            [one.transpose(0, 1).flatten(1).sum(1) for one in bits]
        ).cpu().numpy() / len(x)
        bit_map = bits[0][0].sum(0).cpu().numpy() if bits[0].ndim == 4 else None
        return Forward(
            self._images(output["x_hat"]),
            float(latent_bits.sum()) * len(x),
            latent_bits,
            symbols,
            bit_map,
        )

    def with_new_tables(self) -> "Subject | None":
        if not hasattr(self.codec, "update"):
            return None
        other = copy.copy(self)
        other.codec = copy.deepcopy(self.codec)
        other.codec.update(force=True)
        return other


def as_subject(what: Any, device: Any) -> Subject:
    """From a codec file or name, `module:factory`, a factory, or the codec itself."""
    name = type(what).__name__
    if isinstance(what, str) and ":" in what and not os.path.isfile(what):  # noqa: PTH113
        name = what
        try:
            what = resolve_name(what)
        except Exception as error:  # importing a user's module can raise anything
            raise SettingError(f"Cannot import {name}: {type(error).__name__}: {error}.") from None
    elif isinstance(what, str | os.PathLike | bytes):
        name, what = (
            "the codec file" if isinstance(what, bytes) else Path(what).name,
            load(what, device),
        )
    make = None
    if isinstance(what, type) or (callable(what) and not hasattr(what, "compress")):
        make, name = what, name if ":" in name else getattr(what, "__name__", name)
        try:
            what = what()
        except Exception as error:
            raise SettingError(
                f"Calling {name}() raised {type(error).__name__}: {error}."
            ) from None
    if not (hasattr(what, "compress") and hasattr(what, "decompress")):
        raise SettingError(f"{name} is not a codec: it needs compress and decompress methods.")
    if isinstance(what, Codec):
        codec = what
        return RatescopeSubject(codec, name, make or (lambda: load(codec.to_bytes(), codec.device)))
    try:
        is_module = (
            hasattr(what, "forward") and len(inspect.signature(what.decompress).parameters) > 1
        )
        return (ModuleSubject if is_module else Subject)(what, name, make)
    except TypeError as error:
        raise SettingError(
            f"{name} cannot be copied ({error}). Pass a function that makes it."
        ) from None
