"""The checks, in the order of the report: a cause comes before its symptoms."""

from collections.abc import Callable
from typing import NamedTuple

from engine.checking.checks.bitstream.accounting import accounting
from engine.checking.checks.bitstream.forward import forward_agreement
from engine.checking.checks.bitstream.hardware import other_hardware
from engine.checking.checks.bitstream.portability import portability
from engine.checking.checks.bitstream.rate import rate_agreement
from engine.checking.checks.bitstream.side_information import side_information
from engine.checking.checks.bitstream.tables import tables
from engine.checking.checks.collapse import liveliness
from engine.checking.checks.drift import drift
from engine.checking.checks.inputs import awkward_inputs
from engine.checking.checks.picture import resemblance
from engine.checking.outcome import Outcome
from engine.checking.trial import Trial


def _always(trial: Trial) -> bool:
    return True


def _writes_bytes(trial: Trial) -> bool:
    return trial.can_code


class Check(NamedTuple):
    name: str
    """In the report's JSON."""
    title: str
    judge: Callable[[Trial], Outcome] | None = None
    """None for a finding that the run itself makes, before or after the trial."""
    applies: Callable[[Trial], bool] = _always
    """If not, the report does not mention it."""
    runs_last: bool = False
    """For a check that changes the codec."""


CHECKS = (
    Check("round-trip", "It encodes and decodes"),
    Check("side", "Everything that is sent is counted", side_information, _writes_bytes),
    Check("portability", "A stranger can decode the bytes", portability, _writes_bytes),
    Check("hardware", "So can another processor", other_hardware, _writes_bytes),
    Check("picture", "What comes back is what went in", resemblance),
    Check("collapse", "The output follows the input", liveliness),
    Check("accounting", "Noise costs what it must", accounting),
    Check("tables", "The tables are fresh, and fit", tables, runs_last=True),
    Check("forward", "Decode agrees with the forward pass", forward_agreement),
    Check("rate", "Real bits agree with the estimate", rate_agreement),
    Check("inputs", "Awkward inputs survive", awkward_inputs),
    Check("drift", "Copies of copies hold still", drift),
    Check("position", "Against the bound and baselines"),
)
TITLES = {check.name: check.title for check in CHECKS}
