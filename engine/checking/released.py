"""Released functions that the check no longer needs, on top of what took their place.

`engine.moved` puts each back where it was. Nothing else imports this.
"""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from engine.checking.kinds.data import CheckData, Score
from engine.checking.kinds.images import Images
from engine.checking.kinds.registry import kind_for, kind_named
from engine.checking.options import Conventions, Kind
from engine.checking.report.model import Inspected
from engine.checking.trial import Trial
from engine.figures.scripts import address
from engine.files import ASSETS


def prepared(form: Conventions, x: np.ndarray, kind: Kind) -> np.ndarray:
    return kind_named(kind).prepared(form, x)


def given(form: Conventions, x: np.ndarray, kind: Kind) -> np.ndarray:
    return kind_named(kind).given(form, x)


def returned(form: Conventions, y: np.ndarray, like: tuple[int, ...], kind: Kind) -> np.ndarray:
    return kind_named(kind).returned(form, y, like)


def has_whole_images(trial: Trial) -> bool:
    return isinstance(trial.kind, Images)


def delay(trial: Trial) -> int | None:
    return trial.kind.delay


def ms_ssim(score: Score) -> float | None:
    return score.measures.get("ms-ssim")


def quality(score: Score) -> float | None:
    return score.measures.get("ssimulacra2")


def image_points(trial: Trial) -> list[tuple[float, float]]:
    return [trial.kind.place([score]) for score in trial.scores]


def axes_of(dataset: CheckData | None = None, material: CheckData | None = None) -> tuple[str, str]:
    data = dataset or material
    assert data
    return kind_for(data).axes


def inspected_data(trials: Sequence[Trial], with_rival: bool) -> Iterator[Inspected]:
    return trials[0].kind.inspected([trial.results for trial in trials], with_rival)


def with_viewer(suffix: str, own: Iterable[Path]) -> str:
    shared = sorted((ASSETS / "viewer").glob(f"*{suffix}"))
    return "\n".join(path.read_text("utf-8") for path in [*shared, *own])


_INSPECTOR = address((Path(__file__).parent / "report" / "inspector" / "inspector.js").resolve())
JS = f"""function Inspector(...given) {{
  import("{_INSPECTOR}").then((module) => new module.Inspector(...given));
}}
"""
