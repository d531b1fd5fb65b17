"""What a command may write over: an earlier result of the same kind, and nothing else."""

import os
import re
from pathlib import Path

from engine.errors import RatescopeError

CODEC, TEXTURE, STREAM = "a codec", "a texture decoder", "a bitstream"
SWEEP, REPORT, REPORT_PAGE = "a sweep", "a check report", "a check report's page"
IMAGE, RECORDING, ARRAYS, TABLE = "an image", "a recording", "a file of arrays", "a table"

_START_BYTES = 2**18
_SIGNATURES = {
    STREAM: rb"\x89RSB",
    SWEEP: rb'\s*\{.*"ratescope-sweep"',
    REPORT: rb'\s*\{\s*"version".*"verdicts"',
    REPORT_PAGE: rb"<!doctype html>.*<title>Ratescope check",
    ARRAYS: rb"\x93NUMPY|PK\x03\x04.{26}[^/\x00]{1,100}\.npy",
    CODEC: rb'.{8}\{.*"ratescope"',
}
# A file with such an ending is taken for that kind if its content says nothing else.
_OWN_SUFFIXES = {
    CODEC: (".codec",),
    TEXTURE: (".texture",),
    STREAM: (".rsb",),
    ARRAYS: (".npy", ".npz"),
    TABLE: (".csv", ".tsv", ".txt", ".xlsx"),
}


def kind_by_suffix(suffix: str) -> str:
    """Of the file that `decode` writes under this ending."""
    from engine.formats.media import AUDIO_SUFFIXES, IMAGE_SUFFIXES

    if suffix.lower() in IMAGE_SUFFIXES:
        return IMAGE
    if suffix.lower() in AUDIO_SUFFIXES:
        return RECORDING
    return TABLE if suffix.lower() in _OWN_SUFFIXES[TABLE] else ARRAYS


def _kind_of(path: Path) -> str | None:
    from engine.formats.kinds import kind_of

    try:
        with path.open("rb") as file:
            start = file.read(_START_BYTES)
    except OSError as error:
        raise RatescopeError(f"Cannot write {path}: {error.strerror}.") from None
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return TEXTURE if kind == CODEC and path.suffix == ".texture" else kind
    if media := {"image": IMAGE, "recording": RECORDING}.get(kind_of(start, path.name)):
        return media
    return next((k for k, own in _OWN_SUFFIXES.items() if path.suffix.lower() in own), None)


def require_replaceable(output: Path, kind: str) -> None:
    """Refuses an `output` that exists and holds something other than `kind`."""
    if not os.path.isfile(output) or not output.stat().st_size:  # noqa: PTH113 - it never raises
        return
    if (found := _kind_of(output)) != kind:
        held = f"{found}, not {kind}" if found else f"not {kind}"
        raise RatescopeError(
            f"{output} exists, and is {held}. Give the output another name, or delete that file."
        )


def report_files(output: Path) -> tuple[Path, Path]:
    """The HTML and the JSON file. A dot in a name, as in lam0.25, starts no ending."""
    has_ending = output.suffix.lower() in (".html", ".htm", ".json")
    stem = output.stem if has_ending else output.name
    return output.parent / f"{stem}.html", output.parent / f"{stem}.json"
