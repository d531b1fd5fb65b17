"""The IDX format of MNIST, gzipped or not."""

import gzip
import io
import math
import struct
import zlib

import numpy as np

from engine.errors import DataError
from engine.formats import limits

MAX_BYTES = limits.USUAL.unpacked_bytes
_TYPES = {0x08: ">u1", 0x09: ">i1", 0x0B: ">i2", 0x0C: ">i4", 0x0D: ">f4", 0x0E: ">f8"}
GZIP_MAGIC = b"\x1f\x8b"


def looks_like_idx(content: bytes) -> bool:
    return len(content) >= 4 and content[:2] == b"\0\0" and content[2] in _TYPES


def parse_idx(content: bytes, name: str) -> np.ndarray:
    raw = io.BytesIO(content)
    try:
        return _parse(gzip.GzipFile(fileobj=raw) if content[:2] == GZIP_MAGIC else raw, name)
    except (OSError, EOFError, zlib.error):
        raise DataError(f"{name} is a damaged or truncated gzip file.") from None


def _parse(stream: io.BufferedIOBase, name: str) -> np.ndarray:
    magic = stream.read(4)
    if not looks_like_idx(magic) or not 1 <= magic[3] <= 8:
        raise DataError(f"{name} is not an IDX file.")
    sizes = stream.read(4 * magic[3])
    if len(sizes) < 4 * magic[3]:
        raise DataError(f"{name} is truncated inside its header.")
    shape = struct.unpack(f">{magic[3]}I", sizes)
    dtype = np.dtype(_TYPES[magic[2]])
    declared = math.prod(max(size, 1) for size in shape) * dtype.itemsize
    limits.require_few_bytes(declared, f"{name}, which declares the shape {shape},")

    # Read in pieces, so that a lying header cannot make us allocate what is not there.
    expected = math.prod(shape) * dtype.itemsize
    body = bytearray()
    while len(body) <= expected and (piece := stream.read(2**20)):
        body += piece
    if len(body) != expected:
        problem = "is truncated" if len(body) < expected else "has extra bytes at its end"
        raise DataError(f"{name} {problem}: its header promises {expected:,} bytes of data.")
    return np.frombuffer(body, dtype).reshape(shape).astype(dtype.newbyteorder("="), copy=False)
