"""What `compress` returned, split into the part that is counted and the frame around it."""

from __future__ import annotations

import io
import pickle
import sys
from typing import Any

import numpy as np

_LARGEST_CODEBOOK = 2**20


def is_tensor(value: Any) -> bool:
    return "torch" in sys.modules and isinstance(value, sys.modules["torch"].Tensor)


def _is_counted(value: Any) -> bool:
    if type(value) in (list, tuple):
        return all(map(_is_counted, value))
    if isinstance(value, np.ndarray):
        return not value.dtype.hasobject
    return isinstance(value, (bytes, bytearray, memoryview))


def _plain(value: Any) -> Any:
    """A subclass of bytes could carry anything in its attributes."""
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    return np.array(value) if isinstance(value, np.ndarray) else bytes(memoryview(value))


def pieces(counted: Any) -> list[bytes]:
    if isinstance(counted, (list, tuple)):
        return [piece for part in counted for piece in pieces(part)]
    return [counted.tobytes() if isinstance(counted, np.ndarray) else counted]


def indexes(counted: Any) -> list[np.ndarray]:
    """The arrays that hold a vector quantizer's codes. A coder's own words are unsigned."""
    if isinstance(counted, (list, tuple)):
        return [array for part in counted for array in indexes(part)]
    if not (isinstance(counted, np.ndarray) and counted.dtype.kind == "i" and counted.size >= 16):
        return []
    return [counted] if 0 <= counted.min() <= counted.max() < _LARGEST_CODEBOOK else []


def split(stream: Any) -> dict[str, Any]:
    """Bytes and arrays are counted. In CompressAI's style, only those among the `strings` are."""
    if _is_counted(stream):
        return {"counted": [_plain(stream)], "frame": None, "keys": []}
    has_strings = isinstance(stream, dict) and "strings" in stream
    counted: list[Any] = []

    class Framer(pickle.Pickler):
        def persistent_id(self, value: Any) -> int | tuple[int, bool] | None:
            if is_tensor(value) and not (value.is_floating_point() or value.is_complex()):
                counted.append(value.cpu().numpy())
                return len(counted) - 1, value.device.type == "cpu"
            if not _is_counted(value):
                return None
            counted.append(_plain(value))
            return len(counted) - 1

    outline = io.BytesIO()
    Framer(outline, protocol=4).dump(stream["strings"] if has_strings else stream)
    if not counted:
        raise TypeError(
            f"compress must return bytes, or lists of them, not {type(stream).__name__}"
        )
    rest = {key: stream[key] for key in stream if key != "strings"} if has_strings else None
    frame = pickle.dumps((outline.getvalue(), rest), protocol=4)
    return {"counted": counted, "frame": frame, "keys": [str(key) for key in rest or ()]}


def joined(parts: dict[str, Any], device: Any = "cpu") -> Any:
    """A frame comes from the user's own process, and is opened only on their side."""
    if parts["frame"] is None:
        return parts["counted"][0]

    class Filler(pickle.Unpickler):
        def persistent_load(self, key: int | tuple[int, bool]) -> Any:
            if isinstance(key, int):
                return parts["counted"][key]
            import torch

            index, is_on_cpu = key
            return torch.tensor(parts["counted"][index], device="cpu" if is_on_cpu else device)

    outline, rest = pickle.loads(parts["frame"])
    filled = Filler(io.BytesIO(outline)).load()
    return filled if rest is None else {"strings": filled, **rest}
