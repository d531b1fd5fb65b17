"""What was read from a user's files, ready to be a source."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.formats.form import Form
from engine.records import Record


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


def some(names: Sequence[str], most: int = 3) -> str:
    """The first few names, for a note."""
    return ", ".join(names[:most]) + (
        f" and {len(names) - most:,} more" if len(names) > most else ""
    )
