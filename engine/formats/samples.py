"""Checking arrays of samples before anything is computed from them."""

from typing import Any

import numpy as np

from engine.errors import DataError

MAX_DIMENSIONS = 16_384
_NUMPY_FLOATS = ("torch.float16", "torch.float32", "torch.float64")


def _from_tensor(tensor: Any) -> Any:
    if not hasattr(tensor, "detach"):
        return tensor
    tensor = tensor.detach().cpu().to_dense()
    is_foreign = tensor.is_floating_point() and str(tensor.dtype) not in _NUMPY_FLOATS
    return (tensor.float() if is_foreign else tensor).numpy()


def as_numbers(samples: Any) -> np.ndarray:
    """A real array (n, ...) from an array, nested lists or a tensor, copied only if it must be."""
    if isinstance(samples, list | tuple) and any(hasattr(one, "detach") for one in samples[:1]):
        samples = list(map(_from_tensor, samples))
    try:
        samples = _from_tensor(samples)
        array = np.asarray(samples)
    except (ValueError, TypeError):
        raise DataError("The samples must form one array; these differ in length.") from None
    if array.dtype.kind not in "biuf":
        raise DataError(f"The samples must be real numbers, not {array.dtype.name} values.")
    if array.ndim == 0:
        raise DataError("Expected an array of samples, shaped (n, ...), but got one number.")
    return array


def as_float32(samples: np.ndarray, *, is_image: bool, first_row: int = 0) -> np.ndarray:
    """Finite float32 samples, with 8-bit images scaled to [0, 1]."""
    with np.errstate(over="ignore"):
        values = np.ascontiguousarray(samples, dtype=np.float32)
    if is_image and samples.dtype == np.uint8:
        return values / np.float32(255)
    if not np.isfinite(values).all():
        place = tuple(np.argwhere(~np.isfinite(values))[0])
        value = samples[place]
        if np.isnan(value):
            cause = "NaN"
        elif np.isinf(value):
            cause = "infinity"
        else:
            cause = f"{value:g}, too large for float32"
        raise DataError(
            f"Sample {first_row + place[0]} contains {cause}. Remove or replace such values."
        )
    return values
