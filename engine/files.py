"""Where things live on disk, and reading and writing them safely."""

import os
import time
import uuid
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from engine.errors import RatescopeError

PathLike = str | os.PathLike[str]

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the app inside the package; a checkout keeps it alongside.
APP_ROOT = _PACKAGE / "_app" if (_PACKAGE / "_app").is_dir() else _PACKAGE.parent
ASSETS = APP_ROOT / "assets"
_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)


def cache_folder() -> Path:
    """Where finished training runs are kept; `RATESCOPE_CACHE` overrides the default."""
    return Path(os.environ.get("RATESCOPE_CACHE") or user_cache_path("ratescope"))


def read_bytes(path: PathLike) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise RatescopeError(f"Cannot read {path}: {error.strerror}.") from None


def write_atomically(path: PathLike, content: bytes) -> None:
    """Replace `path` whole or not at all, whatever interrupts the write."""
    target = Path(path)
    partial = target.parent / f".{uuid.uuid4().hex}.partial"
    try:
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _replace(partial, target)
    except OSError as error:
        raise RatescopeError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def _replace(partial: Path, target: Path) -> None:
    """Windows refuses while anything has the target open: a reader, an indexer, a scanner."""
    for pause in _PAUSES:
        try:
            partial.replace(target)
            return
        except PermissionError:
            time.sleep(pause)
    partial.replace(target)


def remove_abandoned_writes(folder: Path, seconds: float = 600) -> None:
    """Clear away what `write_atomically` left behind when its process was killed."""
    for partial in folder.glob(".*.partial"):
        with suppress(OSError):
            if time.time() - partial.stat().st_mtime > seconds:
                partial.unlink()


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RatescopeError(f"Cannot create the folder {path}: {error.strerror}.") from None
