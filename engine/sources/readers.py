"""Reading samples from a file. The content decides the format, not the file's name."""

import io
import math
import tokenize
import zipfile
import zlib
from pathlib import Path
from typing import IO

import numpy as np

from engine.errors import DataError
from engine.files import PathLike, read_bytes
from engine.sources.idx import GZIP_MAGIC, MAX_BYTES, looks_like_idx, parse_idx

_DAMAGE = (ValueError, EOFError, OSError, RuntimeError, SyntaxError, TypeError, OverflowError)


def read_samples(path: PathLike) -> np.ndarray:
    """The array in an NPY, NPZ or IDX file."""
    content, name = read_bytes(path), Path(path).name
    if content.startswith(GZIP_MAGIC) or looks_like_idx(content):
        return parse_idx(content, name)
    try:
        if content.startswith(np.lib.format.MAGIC_PREFIX):
            return _parse_npy(io.BytesIO(content), len(content), name)
        if content.startswith(b"PK"):
            return _parse_npz(content, name)
    except (*_DAMAGE, zipfile.BadZipFile, zlib.error, tokenize.TokenError):
        raise DataError(f"{name} is damaged or truncated.") from None
    problem = "is not an NPY, NPZ or IDX file" if content else "is empty"
    raise DataError(f"{name} {problem}. Save the samples with numpy.save, one row a sample.")


def _parse_npy(stream: IO[bytes], size: int, name: str) -> np.ndarray:
    formats = np.lib.format
    is_first_version = formats.read_magic(stream) == (1, 0)
    read_header = (
        formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
    )
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise DataError(
            f"{name} holds pickled Python objects, which are never loaded. "
            "Save a plain array of numbers instead."
        )
    declared = math.prod(shape) * dtype.itemsize
    if declared > size:
        raise DataError(f"{name} is truncated: its header promises {declared:,} bytes of data.")
    stream.seek(0)
    return formats.read_array(stream, allow_pickle=False)


def _parse_npz(content: bytes, name: str) -> np.ndarray:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {
            member.filename.removesuffix(".npy"): member
            for member in archive.infolist()
            if member.filename.endswith(".npy") and not member.filename.startswith("__MACOSX")
        }
        usual = [key for key in ("x", "x_train", "images", "samples") if key in members]
        if len(members) != 1 and not usual:
            raise DataError(
                f"{name} holds {len(members)} arrays ({', '.join(members) or 'no .npy member'}). "
                "Name the one with the samples x, or save it alone."
            )
        member = members[usual[0] if usual else next(iter(members))]
        if member.file_size > MAX_BYTES:
            raise DataError(f"{name} unpacks to more than the 2 GiB limit.")
        with archive.open(member) as stream:
            return _parse_npy(stream, member.file_size, name)
