"""The checks, in the order of the report: a cause comes before its symptoms."""

from collections.abc import Callable
from typing import NamedTuple

from engine.checking.checks.batch import batch_agreement
from engine.checking.checks.bitstream.accounting import accounting
from engine.checking.checks.bitstream.codebook import codebook_use
from engine.checking.checks.bitstream.forward import forward_agreement
from engine.checking.checks.bitstream.hardware import other_hardware
from engine.checking.checks.bitstream.portability import portability
from engine.checking.checks.bitstream.rate import rate_agreement
from engine.checking.checks.bitstream.repeat import repeatability
from engine.checking.checks.bitstream.side_information import side_information
from engine.checking.checks.bitstream.tables import tables
from engine.checking.checks.border import border_quality
from engine.checking.checks.collapse import liveliness
from engine.checking.checks.colour import colour_fidelity
from engine.checking.checks.damage import local_damage
from engine.checking.checks.drift import drift
from engine.checking.checks.inputs import awkward_inputs
from engine.checking.checks.level import full_level
from engine.checking.checks.pattern import periodic_pattern
from engine.checking.checks.picture import resemblance
from engine.checking.checks.sound import clean_sound
from engine.checking.checks.streaming import dependence_on_cuts
from engine.checking.outcome import Outcome
from engine.checking.trial import Trial

Judge = Callable[[Trial], Outcome]


def _always(trial: Trial) -> bool:
    return True


def _writes_bytes(trial: Trial) -> bool:
    return trial.can_code


def _sends_indexes(trial: Trial) -> bool:
    return bool(trial.index_counts.any())


def _looks_alike(trial: Trial) -> bool:
    return trial.looks_alike


def _for_some_kinds(name: str, title: str, alarm: str, judge: Judge) -> "Check":
    """It runs for the kinds that list it, unless damage that is known would mislead it."""

    def unless_damaged(trial: Trial) -> Outcome:
        if trial.is_damaged and name != "pattern":
            return Outcome("not applicable", "The damage above must be mended first.")
        return judge(trial)

    def applies(trial: Trial) -> bool:
        return trial.looks_alike and name in trial.kind.checks

    return Check(name, title, alarm, unless_damaged, applies)


class Check(NamedTuple):
    name: str
    """In the report's JSON."""
    title: str
    alarm: str
    """What the headline calls its warning or its failure."""
    judge: Judge | None = None
    """None for a finding that the run itself makes, before or after the trial."""
    applies: Callable[[Trial], bool] = _always
    """If not, the report does not mention it."""
    runs_last: bool = False
    """For a check that changes the codec."""


CHECKS = (
    Check("round-trip", "It encodes and decodes", "a broken round trip"),
    Check(
        "side",
        "Everything that is sent is counted",
        "uncounted side information",
        side_information,
        _writes_bytes,
    ),
    Check(
        "portability",
        "A stranger can decode the bytes",
        "decoding elsewhere",
        portability,
        _writes_bytes,
    ),
    Check(
        "hardware",
        "Another processor can decode them",
        "decoding on another processor",
        other_hardware,
        _writes_bytes,
    ),
    Check("picture", "What comes back is what went in", "a changed picture", resemblance),
    Check("collapse", "The output follows the input", "collapse", liveliness),
    Check("codebook", "The codebook is used", "a collapsed codebook", codebook_use, _sends_indexes),
    Check("damage", "No place is damaged", "local damage", local_damage, _looks_alike),
    _for_some_kinds(
        "batch", "A sample does not depend on its batch", "a broken batch", batch_agreement
    ),
    _for_some_kinds("pattern", "No pattern is laid over it", "a pattern", periodic_pattern),
    _for_some_kinds("colour", "Colours are kept", "changed colours", colour_fidelity),
    _for_some_kinds(
        "border", "The border is as good as the middle", "a worse border", border_quality
    ),
    _for_some_kinds("sound", "The spectrum is kept", "a changed spectrum", clean_sound),
    _for_some_kinds(
        "streaming", "It can be coded in pieces", "worse in pieces", dependence_on_cuts
    ),
    _for_some_kinds(
        "level",
        "Loud or bright input does not wrap",
        "loud or bright input wraps around",
        full_level,
    ),
    Check(
        "repeat",
        "The same input gives the same stream",
        "noise left on from training",
        repeatability,
    ),
    Check("accounting", "Noise costs what it must", "an impossible rate", accounting),
    Check(
        "tables", "The tables are fresh, and fit", "tables that do not fit", tables, runs_last=True
    ),
    Check(
        "forward",
        "Decode agrees with the forward pass",
        "a forward pass that disagrees",
        forward_agreement,
    ),
    Check(
        "rate", "Real bits agree with the estimate", "a wrong estimate of the rate", rate_agreement
    ),
    Check("inputs", "Awkward inputs come back whole", "awkward inputs", awkward_inputs),
    Check("drift", "Copies of copies hold still", "drift", drift),
    Check("position", "Against the bound and baselines", "behind the baseline"),
    Check("ladder", "More bits buy more quality", "a rung that costs more and looks worse"),
)
ALARMS = {check.name: check.alarm for check in CHECKS}
TITLES = {check.name: check.title for check in CHECKS}
