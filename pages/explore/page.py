"""Explore: a source's quantization cells and rate–distortion curve, as λ moves."""

import streamlit as st

from engine.analysis.portrait import DEFAULT_ANCHORS
from engine.codecs.registry import METHODS, methods_of
from engine.figures.cells import interleaved
from engine.figures.cells.styles import DRAWINGS
from engine.sources.base import Source
from engine.sources.painted import Painted
from pages.common import jobs, stage, url_state
from pages.common.content import words
from pages.common.controls import easel
from pages.common.controls.own_data import uploaded_source
from pages.common.controls.source_picker import pick_source
from pages.common.navigation import PAGES
from pages.common.views import page_footer
from pages.explore import ladders, own_runs, round_trip, takeaways, training, uncut
from pages.explore.scene import ExploreView, ViewOptions, joint_ladder, scene_json

MATHEMATICS = r"""
A codec sends each sample $x$ to a cell $k$, spends $-\log_2 p_k$ bits on it, and decodes it as
the cell's point $c_k$. Every method minimises

$$
J = R + \lambda D = \mathbb{E}\left[-\log_2 p_k + \tfrac{\lambda}{d}\lVert x - c_k\rVert^2\right],
$$

so $-\lambda$ is the slope of the curve at the codec's point.

- **ECVQ** places the points freely and sends $x$ to whichever makes the bracket least. Its
  borders are straight.
  *Chou, Lookabaugh and Gray, "Entropy-constrained vector quantization", 1989.*
- **NTC** computes $k = \operatorname{round} f(x)$ and $c_k = g(k)$ with two networks, trained
  with uniform noise that is annealed to rounding. Its cells are a square grid, bent.
  *Ballé et al., "Nonlinear transform coding", 2020.*
- **Linear** makes $f$ the Karhunen–Loève transform, so its grid can turn but not bend. It
  also has a separate table for each component, and pays twice for what they share. The dotted
  curve codes the same cells with one joint table: what is left above NTC is the grid's fault.
- **Trellis** chooses $k$ for hundreds of samples together, behind a linear transform or a network.
  Two quantizers interleave, the indexes so far say which one is next, and Viterbi's search finds
  the cheapest sequence. So it has no cells, and a stream of only a few samples gains nothing.
  *Marcellin and Fischer, "Trellis coded quantization of memoryless and Gauss–Markov sources",
  1990.*

The dashed curve is Shannon's $R(D)$, which only a code over many samples at once can reach:
coding one at a time costs about a quarter of a bit more per dimension at high rates. For the
sawbridge it is the convex hull of $H(\Delta)$, which binds codecs of single paths only. *Wagner and
Ballé, "Neural networks optimally compress the sawbridge", 2021.* For MNIST no bound is known, and
the curve is that of a Gaussian with the same covariance, which a good codec beats. Its shipped NTC
ladder learned from 55,000 digits, and is convolutional from λ = 1,000; the one that you train is a
small MLP, on 4,000.
"""
TWO_CAUSES = (
    "The linear codec loses twice. Its separate tables cost the gap down to the dotted curve, and "
    "its straight grid the rest, if any is left."
)
PLANE = ("x", "y", "corner1", "corner2", "corner3")


def pick_methods() -> tuple[str, ...]:
    offered = methods_of("entropy-coded")
    titles = {name: method.title for name, method in offered.items()}
    summaries = "\n\n".join(f"**{m.title}**: {m.summary}." for m in offered.values())
    method = url_state.segments(
        "Method", "method", list(titles), format_func=titles.get, help=summaries
    )
    rivals = {"none": "Nothing"} | {name: titles[name] for name in titles if name != method}
    rival = url_state.select(
        "Compare with", "compare", list(rivals), format_func=rivals.get, width=130
    )
    return (method,) if rival == "none" else (method, rival)


def pick_view(source: Source, has_cells: bool) -> ViewOptions:
    if source.kind == "plane" and has_cells:
        hint = "For NTC and Linear: joins the code points that are one latent step apart."
        return ViewOptions(latent_grid=url_state.toggle("Latent grid", "grid", help=hint))
    if source.kind != "image":
        return ViewOptions()
    if uncut.has_photograph(source):
        # Links to a plane or a cell are older than this choice, and still lead to the cells.
        if set(PLANE) & set(st.query_params):
            url_state.assign(show="cells")
        hint = "A whole held-out photograph, or the cells of its patches."
        shown = url_state.segments(
            "Show",
            "show",
            ("photo", "cells"),
            format_func=str.capitalize if has_cells else {"photo": "Photo", "cells": "Points"}.get,
            help=hint,
            on_change=lambda: url_state.forget(*PLANE),
        )
        if shown == "photo":
            return ViewOptions(photograph=True)
    if not has_cells:
        return ViewOptions()
    anchors: list[int] = []
    with st.popover("Choose the plane"):
        st.caption("The plane passes through three images of the top row, counted from 0.")
        for corner, default in enumerate(DEFAULT_ANCHORS, start=1):
            free = [index for index in range(10) if index not in anchors]
            default = default if default in free else free[0]
            anchors.append(url_state.segments(f"Image {corner}", f"corner{corner}", free, default))
    picked = (url_state.number("x", 0, -1e3, 1e3), url_state.number("y", 0, -1e3, 1e3))
    return ViewOptions(
        anchors=None if tuple(anchors) == DEFAULT_ANCHORS else tuple(anchors),
        picked=picked if any(picked) else None,
    )


def pick_cell(x: float, y: float) -> None:
    url_state.assign(x=round(x, 3), y=round(y, 3))


with st.container(horizontal=True, vertical_alignment="bottom", gap="small"):
    built_in = pick_source("banana", lambda: url_state.forget("lam", "x", "y", "show"), paint=True)
    methods = pick_methods()
    view_controls = st.container(width="content")
source = built_in or uploaded_source()
if source is None:
    st.stop()
look_for, place = st.container(), st.container()
if isinstance(source, Painted):
    canvas, place = place.columns([1, 4.2], gap="medium")
    with canvas:
        hint = "Drag to paint, or click to place a blob. A codec learns it when you let go."
        source = Painted(dabs=easel.paint(Painted().dabs, hint))
has_cells = [METHODS[method].has_cells for method in methods]
with view_controls:
    options = pick_view(source, any(has_cells))
lam = url_state.number("lam", source.typical_lam(), *own_runs.LAM_LIMITS)
with look_for.container(horizontal=True, vertical_alignment="center"):
    usual = DRAWINGS[source.kind].look_for if all(has_cells) else interleaved.LOOK_FOR
    usual = uncut.LOOK_FOR if options.photograph else usual
    can_pick = source.kind == "image" and any(has_cells) and not options.photograph
    has_two_causes = len(methods) > 1 and joint_ladder(source, methods)
    in_app = "Click the plane to decode a cell." if can_pick else ""
    words.say(TWO_CAUSES if has_two_causes else usual, in_app)
    if uncut.has_photograph(source):
        st.page_link(PAGES["photographs"].file, label=":blue[A codec for whole photographs →]")

sound = st.container(key="players") if source.sample_rate else st.empty()
row = st.container(horizontal=True, vertical_alignment="center", key="training_row")
with row:
    button = st.container(width="content")
    planned = training.planned_jobs(source, methods, lam)
ladders.fill_missing_ladders(source, methods, lam)
found = ladders.gather(source)

with place:
    picture = ExploreView(source, methods, found, options)
    stage.show(scene_json(picture), "lam", on_pick=pick_cell, live=picture.live_frame())
with button:
    training.train_or_stop(planned, found, options.photograph)
with row:
    training.offer_ladders(source, methods, found)
    training.progress_or_advice(planned, found)
training.problems(found)

shown = [rung for method in methods if (rung := found.shown(method, lam))]
takeaways.offer(source, shown, found)
if source.sample_rate and not jobs.is_stored_only():
    with sound:
        uncut.players(source, shown)

trip = url_state.expander("Round trip: encode, download, upload, decode", "trip")
if trip.open and shown:
    with trip:
        round_trip.panel(source, shown[0], [*found.rungs, *found.own])
page_footer(MATHEMATICS, row)
jobs.rerun_on_progress(found.statuses)
