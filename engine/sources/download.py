"""Fetching all of MNIST, on request."""

import gzip
import hashlib
import http.client
import io
import urllib.request
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path

from engine.errors import DataError
from engine.files import cache_folder, make_folder, read_bytes, write_atomically

MIRROR = "https://ossci-datasets.s3.amazonaws.com/mnist/"
# Of the unzipped files: mirrors compress them differently.
CHECKSUMS = {
    "t10k-images-idx3-ubyte": "2646ac647ad5339dbf082846283269ea",
    "t10k-labels-idx1-ubyte": "27ae3e4e09519cfbb04c329615203637",
    "train-images-idx3-ubyte": "6bbc9ace898e44ae57da46a324031adb",
    "train-labels-idx1-ubyte": "a25bea736e30d166cdddb491f175f624",
}
_MAX_BYTES = 2**26


def mnist_folder() -> Path:
    return cache_folder() / "mnist"


def _is_intact(content: bytes, checksum: str) -> bool:
    return hashlib.md5(content, usedforsecurity=False).hexdigest() == checksum


def download_mnist(
    folder: Path, mirror: str = MIRROR, checksums: Mapping[str, str] = CHECKSUMS
) -> Iterator[str]:
    """Yields each file's name once it is in `folder`. Intact files are not fetched again."""
    if not mirror.startswith(("http://", "https://")):
        raise DataError(f"A mirror is an http or https address, not {mirror!r}.")
    make_folder(folder)
    for name, checksum in checksums.items():
        path, url = folder / name, f"{mirror.rstrip('/')}/{name}.gz"
        if not (path.is_file() and _is_intact(read_bytes(path), checksum)):
            try:
                with urllib.request.urlopen(url, timeout=60) as response:
                    content = gzip.GzipFile(fileobj=io.BytesIO(response.read(_MAX_BYTES))).read(
                        _MAX_BYTES
                    )
            except (OSError, EOFError, ValueError, zlib.error, http.client.HTTPException) as error:
                raise DataError(f"Could not fetch {url}: {error}. Try another --mirror.") from None
            if not _is_intact(content, checksum):
                raise DataError(
                    f"{url} has the wrong checksum, so it was not kept. Try another --mirror."
                )
            write_atomically(path, content)
        yield name
