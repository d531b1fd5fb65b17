"""Watching a model's entropy models during a forward pass, to see its latents."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from .introspection import attribute, is_module, parameters_of
from .streams import is_tensor

_DECODERS = ("g_s", "synthesis", "synthesise", "synthesis_transform", "decoder", "decode")
_SIZES = ("codebook_size", "num_embeddings", "num_codes", "n_embed", "n_codes", "n_e", "vocab_size")


@contextmanager
def watching(model: Any) -> Iterator[dict[int, dict[str, Any]]]:
    """By the id of each tensor of likelihoods: its latents, and its entropy model's inputs."""
    seen: dict[int, dict[str, Any]] = {}

    def remember(module: Any, given: Any, *rest: Any) -> None:
        output, keywords = rest[-1], rest[0] if len(rest) > 1 else {}
        # An entropy model returns the quantized latent beside its likelihoods.
        if isinstance(output, tuple) and len(output) == 2 and is_tensor(output[0]):
            named = {**dict(zip(parameters_of(module.forward), given)), **keywords}
            seen.setdefault(id(output[1]), {**named, "values": output[0], "kept": output})

    modules, hooks = model.modules() if is_module(model) else (), []
    for module in modules:
        has_keywords = "with_kwargs" in parameters_of(module.register_forward_hook)  # PyTorch 2
        options = {"with_kwargs": True} if has_keywords else {}
        with suppress(RuntimeError):  # TorchScript allows no hooks
            hooks.append(module.register_forward_hook(remember, **options))
    try:
        yield seen
    finally:
        for hook in hooks:
            hook.remove()


@contextmanager
def passing(model: Any) -> Iterator[list[tuple[str, Any]]]:
    """What each of its parts is handed, in order, with the part's name."""
    seen: list[tuple[str, Any]] = []

    def remember(name: str, module: Any, given: Any) -> None:
        seen.extend((name, one) for one in given[:1] if is_tensor(one))

    parts, hooks = list(model.named_children()) if is_module(model) else [], []
    while len(parts) == 1:  # a mere wrapper
        parts = list(parts[0][1].named_children())
    for name, part in parts:
        with suppress(RuntimeError):
            hooks.append(part.register_forward_pre_hook(partial(remember, name)))
    try:
        yield seen
    finally:
        for hook in hooks:
            hook.remove()


def bottleneck(passed: list[tuple[str, Any]]) -> list[Any]:
    """What its decoder was handed, or else the least that went from one part to the next."""
    named = [one for name, one in passed if name in _DECODERS]
    if named or not passed:
        return named[:1]
    x, between = passed[0][1], [one for _, one in passed[:0:-1]]
    if any(_places(one) < _places(x) for one in between):
        # In a model that shrinks its input, a map of the input's shape is the picture itself.
        between = [one for one in between if one.shape != x.shape]
    return sorted(between, key=lambda one: (one.numel(), _places(one)))[:1]


def _places(maps: Any) -> int:
    """How many values each channel has."""
    return int(maps.shape[2:].numel())


def drawn_alone(model: Any, values: Any, channels: list[int], shape: Any) -> dict[int, Any]:
    """What each channel adds to the output for all-zero latents, if the decoder can be found."""
    for name in _DECODERS:
        decode = attribute(model, name)
        try:
            if decode is None or (blank := decode(0 * values)).shape != shape:
                continue
        except Exception:  # it is something else of that name
            continue
        drawn = {}
        for channel in channels:
            alone = 0 * values
            alone[:, channel] = values[:, channel]
            drawn[channel] = decode(alone) - blank
        return drawn
    return {}


def codebook_size(model: Any) -> int | None:
    """From the names that vector quantizers usually give it, on the model or on a part."""
    parts = list(model.modules()) if is_module(model) else [model]
    for part in parts:
        for name in _SIZES:
            if isinstance(attribute(part, name), int):
                return int(getattr(part, name))
        shape = list(attribute(attribute(part, "codebook"), "shape") or ())
        if len(shape) > 0:
            return int(shape[-2] if len(shape) > 1 else shape[0])
    return None
