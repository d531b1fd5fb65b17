"""Messages between the two sides: plain values and arrays, whatever each side's NumPy."""

from __future__ import annotations

import io
import pickle
from typing import IO, Any

import numpy as np


class _Writer(pickle.Pickler):
    def persistent_id(self, value: Any) -> bytes | None:
        if not isinstance(value, np.ndarray):
            return None
        buffer = io.BytesIO()
        np.save(buffer, value, allow_pickle=False)
        return buffer.getvalue()


class _Reader(pickle.Unpickler):
    def persistent_load(self, content: bytes) -> Any:
        return np.load(io.BytesIO(content), allow_pickle=False)

    def find_class(self, module: str, name: str) -> Any:
        raise pickle.UnpicklingError(f"a message may not hold a {name}")


def send(pipe: IO[bytes], message: Any) -> None:
    _Writer(pipe, protocol=4).dump(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    return _Reader(pipe).load()
