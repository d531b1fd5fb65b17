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


def arrays(counted: Any) -> list[np.ndarray]:
    if isinstance(counted, (list, tuple)):
        return [array for part in counted for array in arrays(part)]
    return [counted] if isinstance(counted, np.ndarray) else []


def indexes(counted: Any, are_codes: bool = False) -> list[np.ndarray]:
    """The arrays that hold a vector quantizer's codes. A coder's own words are unsigned.

    What `compress` returns may be anything, so there they must also look like indexes.
    """
    signed = [one for one in arrays(counted) if one.dtype.kind == "i" and one.size]
    if are_codes:
        return signed
    return [a for a in signed if a.size >= 16 and 0 <= a.min() <= a.max() < _LARGEST_CODEBOOK]


def are_floats(counted: Any) -> bool:
    """Whether nothing in it is quantized."""
    if isinstance(counted, (list, tuple)):
        return all(map(are_floats, counted))
    return isinstance(counted, np.ndarray) and counted.dtype.kind in "fc"


def split(stream: Any, with_floats: bool = False) -> dict[str, Any]:
    """Bytes and arrays are counted. In CompressAI's style, only those among the `strings` are.

    Tensors of floats and single floats are counted only `with_floats`.
    """
    if _is_counted(stream):
        return {"counted": [_plain(stream)], "frame": None, "keys": []}
    has_strings = isinstance(stream, dict) and "strings" in stream
    counted: list[Any] = []

    class Framer(pickle.Pickler):
        def persistent_id(self, value: Any) -> int | tuple[int, str, bool] | None:
            if is_tensor(value) and (
                with_floats or not (value.is_floating_point() or value.is_complex())
            ):
                kind, plain = str(value.dtype).partition(".")[2], value.detach().cpu()
                counted.append((plain.float() if kind == "bfloat16" else plain).numpy())
                return len(counted) - 1, kind, value.device.type == "cpu"
            if with_floats and isinstance(value, (float, np.floating)):
                counted.append(np.array(value))
                return len(counted) - 1, "number" if type(value) is float else "scalar", True
            if not _is_counted(value):
                return None
            counted.append(_plain(value))
            return len(counted) - 1

    outline = io.BytesIO()
    Framer(outline, protocol=4).dump(stream["strings"] if has_strings else stream)
    if not counted:
        if with_floats:
            raise TypeError("its encoder must return arrays, tensors or bytes")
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
        def persistent_load(self, key: int | tuple[int, str, bool]) -> Any:
            if isinstance(key, int):
                return parts["counted"][key]
            index, kind, is_on_cpu = key
            value = parts["counted"][index]
            if kind in ("number", "scalar"):
                return float(value) if kind == "number" else value[()]
            import torch

            place = "cpu" if is_on_cpu else device
            return torch.tensor(value, dtype=getattr(torch, kind), device=place)

    outline, rest = pickle.loads(parts["frame"])
    filled = Filler(io.BytesIO(outline)).load()
    return filled if rest is None else {"strings": filled, **rest}
