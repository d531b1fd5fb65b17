"""Reading arrays. The content decides the format, not the file's name."""

import io
import math
import tokenize
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import IO, Any

import numpy as np

from engine.errors import DataError
from engine.formats import limits
from engine.formats.collection import Collection, some
from engine.formats.form import Form
from engine.formats.idx import GZIP_MAGIC, looks_like_idx, parse_idx
from engine.formats.signatures import refusal

SAMPLE_NAMES = (
    "x",
    "x_train",
    "images",
    "samples",
    "X",
    "embeddings",
    "features",
    "vectors",
    "data",
)
_READ_ERRORS = (ValueError, EOFError, OSError, RuntimeError, SyntaxError, TypeError, OverflowError)


def parse_arrays(content: bytes, name: str) -> Collection:
    """The samples in an NPY, NPZ or IDX file."""
    if content.startswith(GZIP_MAGIC) or looks_like_idx(content):
        return Collection(parse_idx(content, name))
    try:
        if content.startswith(np.lib.format.MAGIC_PREFIX):
            return Collection(_parse_npy(io.BytesIO(content), len(content), name))
        if content.startswith(b"PK"):
            return _parse_npz(content, name)
    except (*_READ_ERRORS, zipfile.BadZipFile, zlib.error, tokenize.TokenError):
        raise DataError(f"{name} is damaged or truncated.") from None
    if named := refusal(content, name):
        raise DataError(named)
    problem = "is in no format that Ratescope reads" if content else "is empty"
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


def _parse_npz(content: bytes, name: str) -> Collection:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {
            member.filename.removesuffix(".npy"): member
            for member in archive.infolist()
            if member.filename.endswith(".npy") and not member.filename.startswith("__MACOSX")
        }
        limits.require_few_bytes(sum(member.file_size for member in members.values()), name)

        def read(key: str) -> np.ndarray:
            with archive.open(members[key]) as stream:
                return _parse_npy(stream, members[key].file_size, name)

        return _of_keys(list(members), read, name)


def of_named(arrays: Mapping[str, np.ndarray], name: str) -> Collection:
    """From the arrays of a file that names them, as an NPZ file does."""
    return _of_keys(list(arrays), arrays.__getitem__, name)


def _of_keys(keys: list[str], read: Callable[[str], np.ndarray], name: str) -> Collection:
    usual = [key for key in SAMPLE_NAMES if key in keys]
    if len(keys) != 1 and not usual:
        raise DataError(
            f"{name} holds {len(keys)} arrays ({some(keys, 12) or 'no .npy member'}). "
            "Name the one with the samples x, or save it alone."
        )
    if not usual:
        return Collection(read(keys[0]))
    used = set()

    def first_of(*wanted: str) -> Any:
        for key in (key for key in wanted if key in keys):
            used.add(key)
            return read(key)
        return None

    encoder, revision = first_of("encoder"), first_of("revision")
    found = Collection(
        first_of(*usual),
        labels=first_of("y", "y_train", "labels", "Y"),
        held_out=first_of("x_test"),
        held_out_labels=first_of("y_test"),
        form=Form(encoder=None if encoder is None else " ".join(map(str, encoder.ravel()))),
        names=first_of("names"),
        revision=None if revision is None else " ".join(map(str, revision.ravel())),
    )
    others = [key for key in keys if key not in used]
    return replace(
        found, notes=(f"Left out {some(others, 12)}: not the samples.",) if others else ()
    )
