"""The Explore page's scene: cells beside the rate–distortion chart, for every λ."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from engine.analysis.portrait import ImageView, Portrait
from engine.analysis.stored import bound_of
from engine.sources.base import Source
from engine.theory.bound import Bound
from engine.training.jobs.train import Run
from pages.common.codecs import Rung, nearest, shipped_ladder
from pages.common.figures import cells, rate_distortion
from pages.common.stage import Chart, Frame, Reading, Scene, Slider
from pages.common.theme import INK, method_colour

LAM_LIMITS = (1e-20, 1e20)


@dataclass(frozen=True)
class ViewOptions:
    latent_grid: bool = False
    anchors: tuple[int, ...] | None = None
    """The images that the plane passes through, if not the stored ones."""
    picked: tuple[float, float] | None = None


@lru_cache(maxsize=24)
def scene_json(
    source: Source,
    methods: tuple[str, ...],
    ladders: tuple[tuple[str, tuple[Rung, ...]], ...],
    learning: tuple[Rung, ...],
    options: ViewOptions,
) -> str:
    """One frame a rung, or the single frame of the codecs in `learning`."""
    bound, rungs = bound_of(source), dict(ladders)
    portraits = {method: [rung.portrait for rung in ladder] for method, ladder in ladders}
    curves = rate_distortion.curves(
        bound, portraits, methods, source.sample_noun, [rung.portrait for rung in learning]
    )

    live = {rung.portrait.method: (rung,) for rung in learning}
    columns = [live.get(method) or rungs.get(method, ()) for method in methods]
    lams = {rung.portrait.lam for column in (live.values() or columns) for rung in column}
    frames = [
        _frame(source, bound, lam, [nearest(c, lam) if c else None for c in columns], options)
        for lam in sorted(lams) or source.ladder()[:1]
    ]
    slider = Slider(
        "λ",
        "The weight on distortion in J = R + λ·D. Drag it, or type any value and train.",
        LAM_LIMITS,
        disabled=bool(learning) or not lams,
    )
    charts = [*[cells.backdrop(source)] * len(methods), curves]
    return Scene(source.spec, charts, frames, slider).to_json()


def training_film(source: Source, run: Run) -> str:
    """A scene with a frame for each look that was taken at a codec while it learned."""
    bound, method = bound_of(source), run.portrait.method
    shipped = [rung.portrait for rung in shipped_ladder(source.spec, method).values()]
    curves = rate_distortion.curves(
        bound, {method: shipped or [run.portrait]}, (), source.sample_noun
    )
    frames = []
    for index, (step, portrait) in enumerate(zip(run.steps, run.history, strict=True)):
        rung = Rung("", portrait.fingerprint, "", portrait, run.trail[: index + 1])
        frames.append(_frame(source, bound, step, [rung], ViewOptions()))
    return Scene("", [cells.backdrop(source), curves], frames, Slider("Step", "")).to_json()


def _frame(
    source: Source, bound: Bound, lam: float, rungs: Sequence[Rung | None], options: ViewOptions
) -> Frame:
    ready = [rung for rung in rungs if rung]
    portraits = [rung.portrait for rung in ready]
    trails = [rung.trail for rung in ready if rung.trail is not None]
    charts = [
        cells.cells(source, _as_chosen(rung, options), rung.remark, options.latent_grid)
        if rung
        else Chart(layout={"title": {"text": "No codec here yet"}})
        for rung in rungs
    ]
    charts.append(rate_distortion.current_points(portraits, bound, trails))
    return Frame(lam, charts, _readings(source, bound, portraits))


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
    return image_view(rung.codec(), rung.portrait.view.originals, anchors)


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
    gaps = [(m.rate, bound.rate_at(m.distortion)) for m in measured]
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
