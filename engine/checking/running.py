"""Running every check on one codec or several."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from engine.checking import soundness
from engine.checking.exhibits import exhibits
from engine.checking.position import Baselines, bd_rate, position
from engine.checking.report import Finding, Report, Verdict
from engine.checking.soundness import Outcome, described
from engine.checking.subjects import Subject, as_subject
from engine.checking.trial import Trial, material_for
from engine.device import DeviceLike
from engine.errors import SettingError

Progress = tuple[float, str]


def check(
    codec: Any,
    data: Any = None,
    *,
    device: DeviceLike = "auto",
    progress: Callable[[float, str], object] | None = None,
) -> Report:
    """Check a codec, or a list of them, which also gives BD-rates. See docs/checking.md.

    A codec is a Ratescope codec (or its file or name), any object with `compress` and
    `decompress`, a CompressAI-style module, or a function that makes one of those.
    """
    for item in checking(codec, data, device):
        if isinstance(item, Report):
            return item
        if progress:
            progress(*item)
    raise AssertionError("checking ends with a report")


def checking(codec: Any, data: Any, device: DeviceLike) -> Iterator[Progress | Report]:
    subjects = [
        as_subject(one, device) for one in (codec if isinstance(codec, list | tuple) else [codec])
    ]
    if not subjects:
        raise SettingError("Give at least one codec to check.")
    material = material_for(subjects[0], data)
    baselines, verdicts = Baselines(material, device), []
    for index, subject in enumerate(subjects):
        for item in _verdict(subject, baselines):
            if isinstance(item, Verdict):
                verdicts.append(item)
            else:
                yield (index + item[0]) / len(subjects), item[1]
    points = [
        (v.rate, v.distortion) for v in verdicts if v.rate is not None and v.distortion is not None
    ]
    rates = (
        {curve.label: bd_rate(points, curve) for curve in baselines.curves}
        if len(points) > 1
        else {}
    )
    known = {name: rate for name, rate in rates.items() if rate is not None}
    yield Report(data=material.description, verdicts=tuple(verdicts), bd_rates=known)


def _finding(name: str, title: str, outcome: Outcome) -> Finding:
    is_alarm = outcome.status in ("warning", "failure")
    value = outcome.value if outcome.value is not None and math.isfinite(outcome.value) else None
    fields: dict[str, Any] = outcome._asdict() | {"value": value, "cause": outcome.cause * is_alarm}
    picture = fields.pop("picture") or {}
    return Finding(name=name, title=title, **fields, **picture)


def _verdict(subject: Subject, baselines: Baselines) -> Iterator[Progress | Verdict]:
    yield 0.0, "encoding and decoding"
    try:
        trial = Trial(subject, baselines.material)
        if trial.reconstructs and trial.decoded.shape != trial.x.shape:
            raise ValueError(f"samples of shape {trial.x.shape} came back as {trial.decoded.shape}")
        if not np.isfinite(trial.decoded).all():
            raise ValueError("NaN or infinity came back")
    except Exception as error:  # a codec under test may raise anything
        cause = (
            "Nothing else can be checked until this works. A CompressAI model needs update() first."
        )
        finding = _finding(
            "round-trip",
            "It encodes and decodes",
            Outcome("failure", described(error), None, cause),
        )
        yield Verdict(codec=subject.name, findings=(finding,))
        return

    checks: dict[str, tuple[str, Callable[[Trial], Outcome]]] = {
        "forward": ("Decode agrees with the forward pass", soundness.forward_agreement),
        "rate": ("Real bits agree with the estimate", soundness.rate_agreement),
        "portability": ("The stream decodes elsewhere", soundness.portability),
        "tables": ("The tables are fresh, and fit", soundness.tables),
        "collapse": ("Latents are alive", soundness.liveliness),
        "inputs": ("Awkward inputs survive", soundness.awkward_inputs),
        "drift": ("Copies of copies hold still", soundness.drift),
        "position": ("Against the bound and baselines", partial(position, baselines=baselines)),
    }
    findings, shown = [], tuple(exhibits(trial)) if _forward_is_safe(trial) else ()
    for index, (name, (title, run)) in enumerate(checks.items()):
        yield (index + 1) / (len(checks) + 2), title.lower()
        try:
            outcome = run(trial)
        except Exception as error:
            outcome = Outcome(
                "failure", described(error), None, "This was raised during the check."
            )
        findings.append(_finding(name, title, outcome))
    distortion = trial.distortion if trial.reconstructs else None
    yield Verdict(
        codec=subject.name,
        rate=trial.rate,
        distortion=distortion,
        findings=tuple(findings),
        exhibits=shown,
    )


def _forward_is_safe(trial: Trial) -> bool:
    """False if the forward pass raises, which its own check then reports."""
    try:
        _ = trial.forward
    except Exception:
        return False
    return True
