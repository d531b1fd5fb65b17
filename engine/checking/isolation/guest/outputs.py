"""Taking apart what a model returns, whether it is an array, a tuple, a mapping or a record."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .introspection import attribute
from .streams import is_tensor

_RECONSTRUCTIONS = ("x_hat", "sample", "audio_values", "audio", "reconstruction", "recon", "x_rec")


def is_array(value: Any) -> bool:
    return isinstance(value, np.ndarray) or is_tensor(value)


def fields_of(output: Any) -> dict[str, Any]:
    """Empty unless its parts have names."""
    if is_array(output):
        return {}
    if isinstance(output, Mapping):
        return dict(output)
    if isinstance(output, tuple):
        return dict(zip(attribute(output, "_fields") or (), output))
    return dict(attribute(output, "__dict__") or {})


def leaves(tree: Any) -> list[Any]:
    if isinstance(tree, dict):
        tree = list(tree.values())
    if isinstance(tree, (list, tuple)):
        return [one for part in tree for one in leaves(part)]
    return [tree]


def as_array(value: Any) -> np.ndarray:
    if is_tensor(value):
        value = value.detach().cpu()
        value = (value.float() if value.is_floating_point() else value).numpy()
    array = np.array(value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"an array of numbers was to come back, not {type(value).__name__}")
    return array


def reconstruction_in(output: Any) -> np.ndarray:
    fields = fields_of(output)
    for name in _RECONSTRUCTIONS:
        if name in fields:
            return as_array(fields[name])
    return as_array(output[0] if isinstance(output, tuple) and is_array(output[0]) else output)
