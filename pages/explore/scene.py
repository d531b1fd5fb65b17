"""The Explore page's scene: cells beside the rate–distortion chart, for every λ."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from engine.analysis.portrait import ImageView, Portrait
from engine.analysis.stored import bound_of
from engine.codecs.registry import METHODS
from engine.experiments.explore import JOINT_SOURCES, JointJob, JointLadder, Run
from engine.figures import rate_distortion
from engine.figures.cells import styles as cells
from engine.jobs.stored import shipped_result
from engine.sources.base import Source
from pages.common.codecs import Rung
from pages.common.stage import Chart, Frame, Replay, Scene, Slider
from pages.explore import learning, readouts, uncut
from pages.explore.ladders import Ladders
from pages.explore.own_runs import LAM_LIMITS


@dataclass(frozen=True)
class ViewOptions:
    latent_grid: bool = False
    anchors: tuple[int, ...] | None = None
    """The images that the plane passes through, if not the stored ones."""
    picked: tuple[float, float] | None = None
    photograph: bool = False
    """Whether to show a whole one, in place of the cells."""


@dataclass(frozen=True)
class ExploreView:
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
        joint = joint_ladder(source, self.methods)
        # Five series at most: the joint table's curve takes the trellis's place.
        portraits = [rung.portrait for rung in ladders.rungs]
        portraits = [p for p in portraits if not joint or METHODS[p.method].has_cells]
        curves = rate_distortion.curves(
            bound_of(source),
            portraits,
            [rung.portrait for rung in ladders.own],
            self.methods,
            source.sample_noun,
            (joint.distortions, joint.rates) if joint else None,
        )
        left = [cells.backdrop(source)] * len(self.methods)
        if self.options.photograph:
            left = uncut.backdrops(source, len(self.methods))
        hint = "The weight on distortion in J = R + λ·D. Drag it, or type any value and train."
        return Scene(
            f"{source.spec} whole" if self.options.photograph else source.spec,
            [*left, curves],
            [self._frame(lam, lam) for lam in sorted(lams) or [source.typical_lam()]],
            Slider("λ", hint, LAM_LIMITS),
            reserved=380 if source.sample_rate else 330,
            replay=self._replay(),
        )

    def live_frame(self) -> Frame | None:
        live = [r for r in self.ladders.learning if r.portrait.method in self.methods]
        if not live or self.options.photograph:
            return None
        return self._frame(live[0].portrait.lam, live[0].portrait.lam, live)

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
            earlier = [_rewound(runs[r], index) for r in own if index < len(runs[r].history) - 1]
            frames.append(self._frame(step, lam, earlier))
        names = " and ".join(METHODS[rung.portrait.method].title for rung in own)
        return Replay(f"your {names} at λ = {lam:g}", lam, frames)

    def _frame(self, value: float, lam: float, unfinished: Sequence[Rung] = ()) -> Frame:
        source, bound = self.source, bound_of(self.source)
        passing = {rung.portrait.method: rung for rung in unfinished}
        rungs = [passing.get(method) or self.ladders.shown(method, lam) for method in self.methods]
        portraits = [rung.portrait for rung in rungs if rung]
        trails = [rung.trail for rung in rungs if rung and rung.trail is not None]
        own = [rung.portrait for rung in (*self.ladders.own, *unfinished)]
        points = rate_distortion.current_points(portraits, bound, trails, own)
        finished = [rung.portrait for rung in (*self.ladders.rungs, *self.ladders.own)]
        if unfinished:
            points = replace(points, layout=rate_distortion.widened(bound, finished, trails))
        watched = [r for r in rungs if r and r.portrait.lam == lam and self._shows_learning(r)]
        if watched:
            points = learning.with_costs(points, watched, self.ladders)
        charts = [self._left_chart(*pair) for pair in zip(self.methods, rungs, strict=True)]
        return Frame(value, [*charts, points], readouts.readings(source, bound, portraits))

    def _shows_learning(self, rung: Rung) -> bool:
        """Whether it is learning, or is the visitor's own and took more than one step."""
        if rung.trail is None or not rung.steps:
            return False
        return rung.content is None or len(rung.steps) > 1

    def _left_chart(self, method: str, rung: Rung | None) -> Chart:
        if rung is None:
            return Chart(layout={"title": {"text": "Fitting the first codec…"}})
        remark, options = rung.remark, self.options
        if rung.portrait.method != method:
            remark = f", until {METHODS[method].title} is trained"
        elif rung.is_linear_kept:
            remark = f", which {METHODS[method].title} did not beat"
        if options.photograph:
            return uncut.decoded_photograph(self.source, rung, remark)
        portrait = replace(_as_chosen(rung, options), method=rung.drawn_method)
        return cells.cells(self.source, portrait, remark, options.latent_grid)


def _rewound(run: Run, index: int) -> Rung:
    """A finished run, as it was at one of the looks that were taken at it."""
    looks = slice(index + 1)
    return Rung(
        "",
        "",
        ", as it learned",
        run.history[index],
        run.trail[looks],
        steps=run.steps[looks],
        total_steps=run.steps[-1],
    )


def joint_ladder(source: Source, methods: Sequence[str]) -> JointLadder | None:
    """The linear codec's cells under a joint table, where only cells like them are on show."""
    if not all(METHODS[method].has_cells for method in methods):
        return None
    is_stored = "linear" in methods and source.spec in JOINT_SOURCES
    stored = shipped_result(JointJob(source=source.spec)) if is_stored else None
    return stored if isinstance(stored, JointLadder) else None


@lru_cache(maxsize=24)
def scene_json(picture: ExploreView) -> str:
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
