"""The codec file: safetensors with a JSON description; docs/formats.md gives it byte by byte."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from engine.errors import FormatError

VERSION = 2
_KEY = "ratescope"
_MAX_HEADER_BYTES = 2**22


def digest(description: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> bytes:
    """SHA-256 of a description and its arrays, whatever their order."""
    hashed = hashlib.sha256(json.dumps(description, sort_keys=True, separators=(",", ":")).encode())
    for name, array in sorted(arrays.items()):
        hashed.update(f"\n{name} {array.dtype.name} {'x'.join(map(str, array.shape))}\n".encode())
        hashed.update(array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes())
    return hashed.digest()


def pack(description: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> bytes:
    stored = {name: _narrowed(np.array(array, order="C")) for name, array in arrays.items()}
    described = {**description, "version": VERSION}
    sealed = {**described, "checksum": digest(described, stored).hex()}
    return safetensors.numpy.save(stored, metadata={_KEY: json.dumps(sealed, sort_keys=True)})


def unpack(content: bytes, name: str) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    description = _read_description(content, name)
    try:
        arrays = safetensors.numpy.load(content)
    except (safetensors.SafetensorError, KeyError, ValueError, TypeError):
        raise FormatError(f"{name} is truncated or damaged: its tensors do not fit.") from None
    if description.pop("checksum", None) != digest(description, arrays).hex():
        raise FormatError(f"{name} is damaged: its checksum does not match.")
    return description, {key: _widened(array) for key, array in arrays.items()}


def stored_fingerprint(path: Path) -> str:
    """From a trusted file's header alone, without reading its tensors."""
    with safetensors.safe_open(path, "numpy") as opened:
        return str(json.loads(opened.metadata()[_KEY])["fingerprint"])


def _read_description(content: bytes, name: str) -> dict[str, Any]:
    if content.startswith((b"PK\3\4", b"\x80\2", b"\x80\4", b"\x80\5")) and content[8:9] != b"{":
        raise FormatError(
            f"{name} is a zip or a pickle, such as a PyTorch checkpoint. Those are never "
            "loaded; a codec file comes from codec.save or ratescope train."
        )
    if len(content) < 9:
        raise FormatError(f"{name} is {'truncated' if content else 'empty'}.")
    length = int.from_bytes(content[:8], "little")
    if content[8:9] != b"{" or length > _MAX_HEADER_BYTES:
        raise FormatError(f"{name} is not a Ratescope codec file.")
    if len(content) < 8 + length:
        raise FormatError(f"{name} is truncated inside its header.")
    try:
        description = json.loads(json.loads(content[8 : 8 + length])["__metadata__"][_KEY])
        is_newer = description["version"] > VERSION
    except (ValueError, RecursionError):
        raise FormatError(f"{name} is damaged: its header is not valid JSON.") from None
    except (KeyError, TypeError):
        raise FormatError(f"{name} is a safetensors file, but not a Ratescope codec.") from None
    if is_newer:
        raise FormatError(
            f"{name} has format version {description['version']}, newer than the {VERSION} that "
            "this Ratescope reads. Upgrade Ratescope."
        )
    return dict(description)


def _narrowed(array: np.ndarray) -> np.ndarray:
    """Half precision where that loses nothing."""
    if array.dtype != np.float32:
        return array
    with np.errstate(over="ignore"):
        half = array.astype(np.float16)
    return half if np.array_equal(half, array) else array


def _widened(array: np.ndarray) -> np.ndarray:
    return array.astype(np.float32 if array.dtype == np.float16 else array.dtype)
