"""Rehearsing long work: every line runs, but no descent takes more than a few steps."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_MOST_STEPS: ContextVar[int | None] = ContextVar("most_steps", default=None)


@contextmanager
def rehearsal(steps: int) -> Iterator[None]:
    """Within this, each schedule is planned for at most `steps` steps, and keeps all its phases."""
    token = _MOST_STEPS.set(steps)
    try:
        yield
    finally:
        _MOST_STEPS.reset(token)


def planned(steps: int) -> int:
    """The length of a descent that would like `steps` steps."""
    return min(steps, _MOST_STEPS.get() or steps)
