"""What was read from a user's files, ready to be a source."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.errors import DataWarning
from engine.formats.form import Form
from engine.records import Record

_MOST_NAMED = 100
_ROUTINE = ("Cut ", "With one file", "Labels are", "Scaled the images", "Kept the")


@dataclass(frozen=True)
class Collection(Record):
    samples: np.ndarray
    labels: np.ndarray | None = None
    held_out: np.ndarray | None = None
    """Rows set apart by the files themselves, such as a test set or whole photographs."""
    held_out_labels: np.ndarray | None = None
    uncut: tuple[np.ndarray, ...] = ()
    """Held-out photographs or recordings, if the samples are pieces of such."""
    sample_rate: int | None = None
    notes: tuple[str, ...] = ()
    """What was left out or converted, and why."""
    training_shapes: tuple[tuple[int, ...], ...] = ()
    """Of the images or recordings whose pieces the samples are, in order."""
    form: Form = Form()  # noqa: RUF009 - it is frozen
    scale: bool = False
    """Whether codecs should see each value divided by its spread."""
    names: np.ndarray | None = None
    """Of the files that the samples were made from."""
    reading: tuple[tuple[str, Any], ...] = ()
    """The options that the files were read with, where those were not the defaults."""
    revision: str | None = None
    """Of embeddings: their encoder's commit on Hugging Face."""


def some(names: Sequence[str], most: int = 3) -> str:
    """The first few names, for a note."""
    return ", ".join(names[:most]) + (
        f" and {len(names) - most:,} more" if len(names) > most else ""
    )


class Remarks:
    """What reading some files has left out or changed. Files with the same remark share a line."""

    def __init__(self) -> None:
        self._left_out: dict[str, list[str]] = {}
        self._changed: dict[str, list[str]] = {}
        self._unread: list[str] = []

    def left_out(self, name: str, cause: str) -> None:
        self._left_out.setdefault(cause, []).append(name)

    def unread(self, problem: str) -> None:
        """`problem` is a sentence that names the file."""
        self._unread.append(problem)

    def changed(self, name: str, notes: Iterable[str]) -> None:
        for note in notes:
            self._changed.setdefault(note, []).append(name)

    def lines(self) -> list[str]:
        found = [f"Left out {some(n, _MOST_NAMED)}: {why}." for why, n in self._left_out.items()]
        found += [f"Left out: {problem}" for problem in self._unread[:_MOST_NAMED]]
        if len(self._unread) > _MOST_NAMED:
            found.append(f"Left out {len(self._unread) - _MOST_NAMED:,} more unreadable files.")
        return found + [f"{some(names)}: {note}" for note, names in self._changed.items()]


def worth_telling(notes: Iterable[str]) -> list[str]:
    """Without those that only say how files always become samples."""
    return [note for note in notes if not note.startswith(_ROUTINE)]


def tell(notes: Iterable[str]) -> None:
    """For a caller in Python. The command shows these warnings as plain sentences."""
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=3)
