"""The files in which CIFAR-10 and SVHN are published."""

import io
import math
import warnings
from collections.abc import Sequence

import numpy as np

from engine.errors import DataError
from engine.formats.archives import File
from engine.formats.collection import Collection
from engine.formats.idx import MAX_BYTES

_CIFAR_RECORD = 1 + 3 * 32 * 32


def _cifar_batch(name: str, content: bytes) -> tuple[np.ndarray, np.ndarray]:
    if not content or len(content) % _CIFAR_RECORD:
        raise DataError(
            f"{name} is not a CIFAR-10 batch, whose records are {_CIFAR_RECORD:,} bytes."
        )
    records = np.frombuffer(content, np.uint8).reshape(-1, _CIFAR_RECORD)
    return records[:, 1:].reshape(-1, 3, 32, 32).transpose(0, 2, 3, 1), records[:, 0]


def _svhn_file(name: str, content: bytes) -> tuple[np.ndarray, np.ndarray]:
    from scipy.io import loadmat, whosmat

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            listed = {key: (shape, kind) for key, shape, kind in whosmat(io.BytesIO(content))}
            shape, kind = listed.get("X", ((), ""))
            if (
                len(shape) != 4
                or kind != "uint8"
                or math.prod(listed.get("y", ((0,),))[0]) != shape[3]
            ):
                raise DataError(
                    f"{name} is not like SVHN's files: 8-bit X (h, w, channels, n), and y."
                )
            if math.prod(shape) > MAX_BYTES:
                raise DataError(f"{name} unpacks to more than the 2 GiB limit.")
            stored = loadmat(io.BytesIO(content), variable_names=["X", "y"])
            return np.moveaxis(stored["X"], 3, 0), stored["y"].ravel().astype(
                int
            ) % 10  # 10 is zero
    except DataError:
        raise
    except Exception:  # SciPy's reader raises many types, and NotImplementedError for version 7.3
        raise DataError(f"{name} is damaged, or not a MAT file of version 7 or older.") from None


def parse_batches(files: Sequence[File]) -> Collection:
    """Files with `test` in their name are held out, if there are others."""
    parts: dict[bool, list[tuple[np.ndarray, np.ndarray]]] = {False: [], True: []}
    for name, content in files:
        parse = _svhn_file if name.lower().endswith(".mat") else _cifar_batch
        parts["test" in name.rpartition("/")[2].lower()].append(parse(name, content))
    if len({images.shape[1:] for part in parts.values() for images, _ in part}) > 1:
        raise DataError("The files hold images of different sizes.")
    joined = [
        np.concatenate(arrays) for part in parts.values() for arrays in zip(*part, strict=True)
    ]
    return Collection(*joined)  # type: ignore[arg-type]
