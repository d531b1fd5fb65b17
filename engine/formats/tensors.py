"""A network's named tensors, read one at a time: from safetensors, a checkpoint or a state dict."""

import pickle
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from engine.errors import DataError
from engine.formats.arrays import SAMPLE_NAMES
from engine.formats.collection import some
from engine.formats.samples import as_numbers

_CHECKPOINTS = (".pt", ".pth", ".ckpt", ".bin")
_WRAPPERS = ("state_dict", "model_state_dict", "model")


class Stored(NamedTuple):
    shape: tuple[int, ...]
    is_float: bool
    read: Callable[[], Any]


def is_tensor_file(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() in (".safetensors", *_CHECKPOINTS)


def holds_a_network(path: Path) -> bool:
    """And not samples, which a safetensors file holds alone or under a usual name."""
    if path.suffix.lower() in _CHECKPOINTS:
        # Other formats end in .bin too.
        return path.suffix.lower() != ".bin" or zipfile.is_zipfile(path)
    names = list(listed_tensors(path))
    return not set(names) & set(SAMPLE_NAMES) and (len(names) != 1 or names[0].endswith("weight"))


def listed_tensors(source: Path | Mapping[Any, Any]) -> dict[str, Stored]:
    """By name. No values are read yet."""
    if isinstance(source, Mapping):
        return {
            name: _stored(one, partial(lambda tensor: tensor, one)) for name, one in _within(source)
        }
    if source.suffix.lower() in _CHECKPOINTS:
        if not zipfile.is_zipfile(source):  # an old format, which can only be read whole
            return listed_tensors(_checkpoint(source))
        tensors = _within(_checkpoint(source))
        return {name: _stored(one, partial(_of_checkpoint, source, name)) for name, one in tensors}
    with _opened(source) as file:
        slices = {name: file.get_slice(name) for name in file.keys()}  # noqa: SIM118
        return {
            name: Stored(
                tuple(one.get_shape()),
                one.get_dtype().startswith(("F", "BF")),
                partial(_of_safetensors, source, name),
            )
            for name, one in slices.items()
        }


def _stored(tensor: Any, read: Callable[[], Any]) -> Stored:
    return Stored(tuple(tensor.shape), "float" in str(tensor.dtype), read)


def _within(state: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A training checkpoint holds the state dict beside the optimiser's tensors."""
    wrapper = next((key for key in _WRAPPERS if isinstance(state.get(key), Mapping)), None)
    for key, value in (state[wrapper] if wrapper else state).items():
        if isinstance(value, Mapping):
            yield from _within(value, f"{prefix}{key}.")
        elif hasattr(value, "shape") and hasattr(value, "dtype"):
            yield f"{prefix}{key}", value


def _opened(path: Path) -> Any:
    import safetensors

    try:
        return safetensors.safe_open(path, "pt")  # NumPy has no bfloat16
    except (safetensors.SafetensorError, OSError, RuntimeError):
        raise DataError(f"{path.name} cannot be read, or is damaged or truncated.") from None


def _checkpoint(path: Path) -> Mapping[Any, Any]:
    import torch

    try:
        state = torch.load(path, "cpu", weights_only=True, mmap=zipfile.is_zipfile(path))
    except pickle.UnpicklingError:
        raise DataError(
            f"{path.name} is no checkpoint, or holds pickled Python objects, which are never "
            "loaded. Save the model's state_dict() alone."
        ) from None
    except Exception:  # its reader can raise anything on a damaged file
        raise DataError(f"{path.name} cannot be read, or is damaged or truncated.") from None
    return state if isinstance(state, Mapping) else {path.stem: state}


# Each of these maps the file anew, so that what was read earlier leaves memory.
def _of_safetensors(path: Path, name: str) -> Any:
    with _opened(path) as file:
        return file.get_tensor(name)


def _of_checkpoint(path: Path, name: str) -> Any:
    return dict(_within(_checkpoint(path)))[name]


def chosen_matrices(
    tensors: Mapping[str, Stored], patterns: Sequence[str], title: str
) -> tuple[list[str], list[str]]:
    """The names to take, and those that matched but are left out.

    Without patterns it is every matrix of floats. A pattern also takes a convolution's kernels, and
    a whole name takes a vector too.
    """
    matched: set[str] = set() if patterns else set(tensors)
    for pattern in patterns:
        if not (names := {n for n in tensors if n == pattern or fnmatchcase(n, pattern)}):
            known = some(list(tensors), 6) or "none"
            raise DataError(f"No tensor of {title} matches {pattern!r}. It has {known}.")
        matched |= names

    def is_taken(name: str) -> bool:
        shape, is_float, _ = tensors[name]
        has_axes = len(shape) == 2 or name in patterns or (len(shape) > 2 and bool(patterns))
        return is_float and has_axes and np.prod(shape).item() > 1

    taken = [name for name in tensors if name in matched and is_taken(name)]
    left = [name for name in tensors if name in matched and name not in taken]
    if not taken:
        raise DataError(
            f"There is no matrix of floats in {title}, among {some(left, 6) or 'none'}."
        )
    return taken, left


def as_matrix(name: str, stored: Stored) -> np.ndarray:
    """A float32 copy (rows, columns). All axes after the first make up the columns."""
    with np.errstate(over="ignore"):
        values = np.array(as_numbers(stored.read()), np.float32, order="C")
    if not np.isfinite(values).all():
        raise DataError(f"The tensor {name} holds NaN or infinity, so it cannot be scored.")
    return values.reshape(len(values) if values.ndim > 1 else 1, -1)
