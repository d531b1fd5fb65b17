"""Sorting a user's files by what they hold, and reading one kind with a word on the rest."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Literal, TypeVar

from engine.errors import RatescopeError
from engine.formats.archives import Listed, start_of
from engine.formats.collection import Remarks
from engine.formats.images.reading import is_image
from engine.formats.media import AUDIO_SUFFIXES, IMAGE_SUFFIXES
from engine.formats.signatures import refusal

T = TypeVar("T")
FileKind = Literal["image", "recording", "batch", "array", "other"]
_NOUNS = {"image": "an image", "recording": "a recording", "batch": "a batch", "array": "an array"}
_SOUND = re.compile(rb"(RIF[FX]|RF64)....WAVE|fLaC", re.DOTALL)


def kind_of(start: bytes, name: str) -> FileKind:
    """By its first bytes. If those say nothing, by its name, so that the refusal will suit it."""
    name = name.lower()
    if start.startswith(b"\x93NUMPY"):
        return "array"
    if _SOUND.match(start):
        return "recording"
    # CIFAR's batches have no signature, so any may seem to have another's.
    is_batch = name.endswith(".bin") and not start.startswith((b"\xff\xd8\xff", b"\x89PNG"))
    if is_batch or name.endswith(".mat") or start.startswith(b"MATLAB 5"):
        return "batch"
    if is_image(start, name) or name.endswith(IMAGE_SUFFIXES):
        return "image"
    return "recording" if name.endswith(AUDIO_SUFFIXES) else "other"


def commonest(
    files: Listed, among: Sequence[FileKind], remarks: Remarks
) -> tuple[FileKind | None, Listed]:
    """The files of the kind that there are most of. The others are noted as left out."""
    kinds: list[FileKind | None] = []
    causes: list[str | None] = []
    for name, read in files:
        try:
            start = start_of(read)
        except RatescopeError as error:
            kinds.append(None)
            causes.append(str(error))
        else:
            kinds.append(kind_of(start, name))
            causes.append(refusal(start, name))
    counts = Counter(kinds)
    kind = max(among, key=counts.__getitem__)
    if not counts[kind]:
        return None, []
    for (name, _), found, cause in zip(files, kinds, causes, strict=True):
        if found != kind and cause:
            remarks.unread(cause)
        elif found != kind:
            remarks.left_out(name, f"not {_NOUNS[kind]}")
    return kind, [file for file, found in zip(files, kinds, strict=True) if found == kind]


def readable(
    files: Iterable[tuple[str, Callable[[], bytes]]],
    parse: Callable[[bytes, str], T],
    remarks: Remarks,
) -> Iterator[tuple[str, Callable[[], bytes], T]]:
    """Each file that `parse` accepts, with its result. Raises the first cause if there is none."""
    problems, count = [], 0
    for name, read in files:
        try:
            parsed = parse(read(), name)
        except RatescopeError as error:
            problems.append(error)
            remarks.unread(str(error))
            continue
        count += 1
        remarks.changed(name, getattr(parsed, "notes", ()))
        yield name, read, parsed
    if problems and not count:
        raise problems[0]
