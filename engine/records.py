"""Storing computed results as NPZ, without pickle.

A record is a frozen dataclass of arrays, numbers, text, None and other records.
"""

import dataclasses
import io
import json
import sys
import zipfile
import zlib
from pkgutil import resolve_name
from typing import Any

import numpy as np

from engine.errors import FormatError


class Record:
    """Marks the dataclasses that `loads` may build."""


def size(value: Any) -> int:
    """About how many bytes of memory a record takes."""
    if isinstance(value, Record | tuple):
        return sum(map(size, value if isinstance(value, tuple) else vars(value).values()))
    return value.nbytes if isinstance(value, np.ndarray) else sys.getsizeof(value)


def dumps(record: Record, compress: bool = True) -> bytes:
    arrays: dict[str, Any] = {}

    def describe(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays[f"array{len(arrays)}"] = value
            return {"array": f"array{len(arrays) - 1}"}
        if isinstance(value, Record):
            fields = {name: describe(field) for name, field in vars(value).items()}
            return {"record": f"{type(value).__module__}:{type(value).__name__}", "fields": fields}
        if isinstance(value, tuple):
            return [describe(item) for item in value]
        return value.item() if isinstance(value, np.generic) else value

    description = json.dumps(describe(record)).encode()
    buffer = io.BytesIO()
    save = np.savez_compressed if compress else np.savez
    save(buffer, description=np.frombuffer(description, np.uint8), **arrays)
    return buffer.getvalue()


def loads(content: bytes) -> Any:
    def build(value: Any) -> Any:
        if isinstance(value, list):
            return tuple(build(item) for item in value)
        if not isinstance(value, dict):
            return value
        if "array" in value:
            return stored[value["array"]]
        kind = resolve_name(value["record"]) if value["record"].startswith("engine.") else None
        if not (isinstance(kind, type) and issubclass(kind, Record)):
            raise ValueError("not a record")
        assert dataclasses.is_dataclass(kind)
        return kind(**{name: build(field) for name, field in value["fields"].items()})

    try:
        with np.lib.npyio.NpzFile(io.BytesIO(content)) as stored:
            return build(json.loads(stored["description"].tobytes()))
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, ImportError, AttributeError,
            LookupError, RuntimeError, TypeError, ValueError) as error:  # fmt: skip
        raise FormatError(f"A stored result is damaged or outdated ({error}).") from None
