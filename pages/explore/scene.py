"""The Explore page's scene: cells beside the rate–distortion chart, for every λ."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from engine.analysis.portrait import ImageView, Portrait
from engine.analysis.stored import bound_of
from engine.codecs.registry import METHODS
from engine.experiments.explore import JOINT_SOURCES, JointJob, JointLadder
from engine.jobs.stored import shipped_result
from engine.sources.base import Source
from engine.theory.bound import Bound
from pages.common.codecs import Rung
from pages.common.stage import Chart, Frame, Reading, Replay, Scene, Slider
from pages.common.theme import INK, method_colour
from pages.explore import cells, rate_distortion, wholes
from pages.explore.ladders import Ladders

LAM_LIMITS = (1e-20, 1e20)


@dataclass(frozen=True)
class ViewOptions:
    latent_grid: bool = False
    anchors: tuple[int, ...] | None = None
    """The images that the plane passes through, if not the stored ones."""
    picked: tuple[float, float] | None = None
    photograph: bool = False
    """Whether to show a whole one, in place of the cells."""


@dataclass(frozen=True)
class Picture:
    source: Source
    methods: tuple[str, ...]
    ladders: Ladders
    options: ViewOptions = ViewOptions()

    def scene(self) -> Scene:
        """One frame for each λ that has a finished codec."""
        source, ladders = self.source, self.ladders
        drawn = [rung for method in self.methods for rung in ladders.finished(method)]
        drawn += ladders.stand_ins
        lams = {rung.portrait.lam for rung in drawn}
        curves = rate_distortion.curves(
            bound_of(source),
            [rung.portrait for rung in ladders.rungs],
            [rung.portrait for rung in ladders.own],
            self.methods,
            source.sample_noun,
            joint_ladder(source, self.methods),
        )
        left = [cells.backdrop(source)] * len(self.methods)
        if self.options.photograph:
            left = wholes.backdrops(source, len(self.methods))
        hint = "The weight on distortion in J = R + λ·D. Drag it, or type any value and train."
        return Scene(
            source.spec + " whole" * self.options.photograph,
            [*left, curves],
            [self._frame(lam, lam) for lam in sorted(lams) or [source.typical_lam()]],
            Slider("λ", hint, LAM_LIMITS),
            reserved=330 + 50 * bool(source.sample_rate),
            replay=self._replay(),
        )

    def live_frame(self) -> Frame | None:
        learning = [r for r in self.ladders.learning if r.portrait.method in self.methods]
        if not learning or self.options.photograph:
            return None
        return self._frame(learning[0].portrait.lam, learning[0].portrait.lam, learning)

    def _replay(self) -> Replay | None:
        """Of the visitor's latest run, beside its rival's if both were trained at that λ."""
        runs = {r: self.ladders.runs[r][1] for r in self.ladders.own}
        own = [r for r in runs if r.portrait.method in self.methods and len(runs[r].history) > 1]
        if not own or self.options.photograph:
            return None
        lam = own[-1].portrait.lam
        own = sorted((r for r in own if r.portrait.lam == lam), key=lambda r: -len(runs[r].steps))
        frames = []
        for index, step in enumerate(runs[own[0]].steps):
            earlier = [
                Rung("", "", ", as it learned", runs[r].history[index], runs[r].trail[: index + 1])
                for r in own
                if index < len(runs[r].history) - 1
            ]
            frames.append(self._frame(step, lam, earlier))
        names = " and ".join(METHODS[rung.portrait.method].title for rung in own)
        return Replay(f"your {names} at λ = {lam:g}", lam, frames)

    def _frame(self, value: float, lam: float, unfinished: Sequence[Rung] = ()) -> Frame:
        source, bound = self.source, bound_of(self.source)
        passing = {rung.portrait.method: rung for rung in unfinished}
        rungs = [passing.get(method) or self.ladders.shown(method, lam) for method in self.methods]
        portraits = [rung.portrait for rung in rungs if rung]
        trails = [rung.trail for rung in rungs if rung and rung.trail is not None]
        points = rate_distortion.current_points(portraits, bound, trails)
        finished = [rung.portrait for rung in (*self.ladders.rungs, *self.ladders.own)]
        if unfinished:
            points = replace(points, layout=rate_distortion.widened(bound, finished, trails))
        charts = [self._left(*pair) for pair in zip(self.methods, rungs, strict=True)]
        return Frame(value, [*charts, points], _readings(source, bound, portraits))

    def _left(self, method: str, rung: Rung | None) -> Chart:
        if rung is None:
            return Chart(layout={"title": {"text": "Fitting the first codec…"}})
        remark, options = rung.remark, self.options
        if rung.portrait.method != method:
            remark = f", until {METHODS[method].title} is trained"
        if options.photograph:
            return wholes.decoded_photograph(self.source, rung, remark)
        return cells.cells(self.source, _as_chosen(rung, options), remark, options.latent_grid)


def joint_ladder(source: Source, methods: Sequence[str]) -> JointLadder | None:
    """The linear codec's cells under a joint table, where that codec is on show."""
    is_stored = "linear" in methods and source.spec in JOINT_SOURCES
    stored = shipped_result(JointJob(source=source.spec)) if is_stored else None
    return stored if isinstance(stored, JointLadder) else None


@lru_cache(maxsize=24)
def scene_json(picture: Picture) -> str:
    return picture.scene().to_json()


def _as_chosen(rung: Rung, options: ViewOptions) -> Portrait:
    """The portrait on the visitor's own plane, with their cell decoded."""
    view = rung.portrait.view
    is_frozen = rung.content is not None or rung.trail is None
    if not (isinstance(view, ImageView) and is_frozen):
        return rung.portrait
    if options.anchors:
        view = _on_plane(rung, options.anchors)
    if options.picked:
        from engine.analysis.slices import pick_cell

        corners = view.originals[list(view.anchors)]
        view = replace(view, picked=pick_cell(rung.codec(), corners, options.picked))
    return replace(rung.portrait, view=view)


@lru_cache(maxsize=64)
def _on_plane(rung: Rung, anchors: tuple[int, ...]) -> ImageView:
    from engine.analysis.views import image_view

    assert isinstance(rung.portrait.view, ImageView)
    # A convolutional encoder would take seconds over the fine grid, for each λ.
    is_slow = rung.codec().design_name is not None
    return image_view(rung.codec(), rung.portrait.view.originals, anchors, quick=is_slow)


def _readings(source: Source, bound: Bound, portraits: Sequence[Portrait]) -> list[Reading]:
    colours = [method_colour(p.method) if len(portraits) > 1 else INK for p in portraits]
    measured = [portrait.measurement for portrait in portraits]
    scored = f"{measured[0].samples:,} held-out {source.sample_noun}s" if measured else ""

    def reading(label: str, texts: list[str], help_text: str) -> Reading:
        return Reading(label, list(zip(texts, colours, strict=True)) or [("–", INK)], help_text)

    readings = [
        reading(
            f"Bits per {source.sample_noun}",
            [f"{m.rate:.3f}" if m.rate < 10 else f"{m.rate:.1f}" for m in measured],
            f"The payload that was really written for {scored}.",
        ),
        reading(
            "Distortion",
            [f"{m.distortion:#.3g}" for m in measured],
            "Squared error per dimension, after decoding those bytes.",
        ),
        reading(
            "Cells in use",
            [f"{m.cells_in_use:,}" for m in measured],
            f"Distinct cells among the {scored}.",
        ),
    ]
    if source.kind == "image":
        pixels = source.shape[0] * source.shape[1]
        per_pixel = [f"{m.rate / pixels:.4f}" for m in measured]
        readings.insert(1, reading("Bits per pixel", per_pixel, f"An image has {pixels} pixels."))
    if source.form and source.form.spread:
        in_spreads = [f"{m.weighed_distortion:#.3g}" for m in measured]
        readings.insert(2, reading("In spreads", in_spreads, "What λ weighs and the chart shows."))
    gaps = [(m.rate, bound.rate_at(m.weighed_distortion)) for m in measured]
    texts = [
        "–" if best is None else f"{round(rate - best, 2) + 0.0:.2f} bit" for rate, best in gaps
    ]
    if bound.is_limit:
        readings.append(
            reading("Gap to bound", texts, f"Rate above {bound.label}, at this distortion.")
        )
    else:
        caveat = f"No bound is known. This is the rate relative to the dashed {bound.label}."
        readings.append(reading("Gap to yardstick", [t.replace("-", "−") for t in texts], caveat))
    return readings
