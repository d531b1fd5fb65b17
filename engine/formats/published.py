"""The files in which CIFAR-10 and SVHN are published, and other MATLAB files."""

import io
import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.errors import DataError
from engine.formats import limits
from engine.formats.archives import File
from engine.formats.arrays import of_named
from engine.formats.collection import Collection
from engine.formats.signatures import refusal

_CIFAR_RECORD = 1 + 3 * 32 * 32
_MATLAB_BYTES = {"double": 8, "single": 4, "sparse": 8, "logical": 1}
_MATLAB_BYTES |= {f"{sign}int{bits}": bits // 8 for sign in ("", "u") for bits in (8, 16, 32, 64)}


def _cifar_batch(name: str, content: bytes) -> tuple[np.ndarray, np.ndarray]:
    if not content or len(content) % _CIFAR_RECORD:
        raise DataError(
            f"{name} is not a CIFAR-10 batch, whose records are {_CIFAR_RECORD:,} bytes."
        )
    records = np.frombuffer(content, np.uint8).reshape(-1, _CIFAR_RECORD)
    return records[:, 1:].reshape(-1, 3, 32, 32).transpose(0, 2, 3, 1), records[:, 0]


def _matlab_arrays(name: str, content: bytes) -> dict[str, np.ndarray]:
    """Its matrices. Single numbers, text and structures are passed over."""
    from scipy.io import loadmat, whosmat
    from scipy.sparse import issparse

    if problem := refusal(content, name):
        raise DataError(problem)
    try:
        with warnings.catch_warnings(action="ignore"):
            listed = whosmat(io.BytesIO(content))
            sizes = {
                key: math.prod(shape) * _MATLAB_BYTES[kind]
                for key, shape, kind in listed
                if kind in _MATLAB_BYTES and math.prod(shape) > 1
            }
            limits.require_few_bytes(sum(sizes.values()), name)
            stored = loadmat(io.BytesIO(content), variable_names=list(sizes))
            return {k: v.toarray() if issparse(v) else v for k, v in stored.items() if k in sizes}
    except DataError:
        raise
    except Exception:  # SciPy's reader raises many types
        raise DataError(f"{name} is damaged, or not a MAT file.") from None


def _is_svhn(arrays: dict[str, np.ndarray]) -> bool:
    """Those hold 8-bit X (h, w, channels, n), and y."""
    x, y = arrays.get("X"), arrays.get("y")
    return x is not None and y is not None and x.dtype == np.uint8 and x.shape[3:] == (y.size,)


def _matrix(name: str, arrays: dict[str, np.ndarray]) -> Collection:
    matrices = {key: array for key, array in arrays.items() if min(array.shape) > 1}
    if not arrays:
        raise DataError(f"{name} holds no matrix of numbers. Save one outside any structure.")
    if len(matrices) == 1:  # whatever it is called
        (key,) = matrices
        arrays = {one: array for one, array in arrays.items() if one != key} | {"x": arrays[key]}
    found = of_named(arrays, name)
    samples = found.samples.T if found.samples.shape[0] == 1 else found.samples
    note = "Each row is a sample. If yours are the columns, transpose the matrix."
    return replace(found, samples=samples, notes=(note, *found.notes))


def parse_batches(files: Sequence[File]) -> Collection:
    """Files with `test` in their name are held out, if there are others."""
    parts: dict[bool, list[tuple[np.ndarray, np.ndarray]]] = {False: [], True: []}
    for name, content in files:
        if not (name.lower().endswith(".mat") or content.startswith(b"MATLAB")):
            batch = _cifar_batch(name, content)
        elif _is_svhn(arrays := _matlab_arrays(name, content)):
            batch = np.moveaxis(arrays["X"], 3, 0), arrays["y"].ravel().astype(int) % 10  # 10 is 0
        elif len(files) == 1:
            return _matrix(name, arrays)
        else:
            raise DataError(f"{name} is not like SVHN's files. Give other MAT files one at a time.")
        parts["test" in name.rpartition("/")[2].lower()].append(batch)
    if len({images.shape[1:] for part in parts.values() for images, _ in part}) > 1:
        raise DataError("The files hold images of different sizes.")
    joined = [
        np.concatenate(arrays) for part in parts.values() for arrays in zip(*part, strict=True)
    ]
    return Collection(*joined)  # type: ignore[arg-type]
