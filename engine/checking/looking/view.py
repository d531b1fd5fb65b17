"""One picture of a model on its data, with its scores."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any, Self

from matplotlib.figure import Figure

from engine.checking.kinds.data import Seen
from engine.checking.report.model import Figures, Heard
from engine.checking.report.page import player_frame
from engine.checking.report.rendering import figures_of
from engine.checking.round_trips import RoundTrips
from engine.errors import SettingError
from engine.figures.export import files
from engine.figures.scene import Chart
from engine.files import PathLike, write_atomically

_SHOWN_WIDTH = 960


def _worded(seen: Seen) -> str:
    """R, D and J where there is a λ or nothing else, and then the scores of its kind of data."""
    scores = seen.scores
    is_quantizer = bool({"recall@10", "bits-above-gaussian"} & set(scores))
    shown = {key: one for key, one in scores.items() if is_quantizer or key != "bits-per-value"}
    own = figures_of(Figures(scores=shown))
    parts = [f"{title} {text}" for title, text in own.items()]
    is_plain = "cost" in scores or not (is_quantizer or {"bpp", "mel-distance"} & set(scores))
    if is_plain:
        parts.insert(0, f"D = {scores['distortion']:.4g}")
    if is_plain and "rate" in scores:
        parts.insert(0, f"R = {scores['rate']:,.3f} bits")
    if "cost" in scores:
        parts.insert(0, f"J = R + {seen.lam:g}·D = {scores['cost']:,.3f}")
    return "     ".join(parts)


@dataclass(frozen=True, repr=False, eq=False)
class View:
    """A notebook draws it. `scores` has the keys of a check's, each where it applies."""

    heading: str
    figures: str
    scores: Mapping[str, float]
    charts: Sequence[Chart]
    notes: tuple[str, ...] = ()
    dpi: int = 150
    recordings: tuple[Heard, ...] = ()

    @classmethod
    def of(cls, trips: RoundTrips, seen: Seen) -> Self:
        heading = f"{trips.subject.name}, on {trips.dataset.description}"
        if len(seen.results.scores) < len(trips.items):
            heading += f" (the first {len(seen.results.scores)})"
        if seen.is_estimate:
            heading += ". The rate is estimated from its likelihoods."
        return cls(heading, _worded(seen), seen.scores, trips.kind.picture(seen))

    def to_matplotlib(self) -> Figure:
        """A new figure, which pyplot does not hold on to."""
        return files.headed(self.charts, self.heading, self.figures, " ".join(self.notes))

    @cached_property
    def png(self) -> bytes:
        return files.saved(self.to_matplotlib(), "png", self.dpi)

    @property
    def address(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"

    def save(self, path: PathLike) -> None:
        """As .png, .svg, .pdf or .html."""
        ending = Path(path).suffix.lower()[1:]
        if ending == "html":
            head = f'<!doctype html><meta charset="utf-8"><title>{escape(self.heading)}</title>'
            write_atomically(path, (head + self._repr_html_()).encode())
        elif ending in ("png", "svg", "pdf"):
            write_atomically(path, files.saved(self.to_matplotlib(), ending, 200))
        else:
            raise SettingError(
                f"Cannot save {Path(path).name}. End it in .png, .svg, .pdf or .html."
            )

    def __repr__(self) -> str:
        return "\n".join([self.heading, self.figures, *self.notes])

    def _repr_html_(self) -> str:
        size = f"width: {_SHOWN_WIDTH}px; max-width: 100%"
        still = f'<img alt="{escape(repr(self))}" style="{size}" src="{self.address}">'
        return still + player_frame(self.recordings)

    def _repr_png_(self) -> bytes:
        return self.png

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """A plain picture, which every viewer of notebooks shows, with no script and no network."""
        shown = {"image/png": base64.b64encode(self.png).decode(), "text/plain": repr(self)}
        if self.recordings:
            shown["text/html"] = self._repr_html_()
        return shown, {"image/png": {"width": _SHOWN_WIDTH}}
