"""What one check finds."""

from typing import NamedTuple

from engine.checking.isolation.processes import CodecError
from engine.checking.report.model import Mark, Status
from engine.checking.report.pictures import Illustration


class Outcome(NamedTuple):
    status: Status
    summary: str
    value: float | None = None
    cause: str = ""
    """Not shown with a pass."""
    picture: Illustration | None = None
    label: str = ""
    """A few words for the headline, if they say more than the check's usual ones."""
    marks: tuple[Mark, ...] = ()


NO_FORWARD = Outcome("not applicable", "It has no forward pass to look into.")
NO_BYTES = Outcome("not applicable", "It writes no bytes.")
NO_RATE = Outcome("not applicable", "It has no rate.")
NO_RECONSTRUCTION = Outcome("not applicable", "It is not meant to give its input back.")


def grade(value: float, warning: float, failure: float) -> Status:
    """The two thresholds are the largest values that escape a warning, and a failure."""
    if value <= warning:
        return "pass"
    return "warning" if value <= failure else "failure"


def described(error: BaseException) -> str:
    if isinstance(error, CodecError):
        return str(error)
    return f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0][:200]}"


def outcome_of_error(error: CodecError, cause: str, when: str = "") -> Outcome:
    """A failure; or no judgement, if it only ran out of time."""
    summary = f"{when}{error}. {error.given}".rstrip()
    if error.is_timeout:
        return Outcome("not judged", summary, None, "If it is only slow, raise --timeout.")
    return Outcome("failure", summary, None, cause)
