"""The principal components themselves, and the autoencoders that do or do not find them."""

from collections.abc import Sequence

import numpy as np
import streamlit as st

from engine.experiments.allocation.jobs import AlignmentJob
from engine.experiments.allocation.results import Alignment, Spectrum
from engine.figures.export.resolving import nearest_index
from engine.figures.pieces import (
    axis,
    hidden_axis,
    hover,
    label,
    layout,
    line,
    markers,
    picture,
    unlisted,
)
from engine.figures.theme import INK, PALETTE, translucent
from engine.formats.media import to_pixels
from engine.sources.base import Source
from pages.common import jobs, stage, url_state
from pages.common.content import snippets, words
from pages.common.shell import chosen_device
from pages.common.stage import Chart, Frame, Reading, Scene, Slider


def _thumbnails(
    vectors: np.ndarray, is_image: bool, captions: Sequence[str], columns: int
) -> Chart:
    """Directions in sample space, as images around mid-grey or as waveforms."""
    data, images, notes = [markers(([], []), {})], [], []
    for index, (vector, caption) in enumerate(zip(vectors, captions, strict=True)):
        left, top = 1.1 * (index % columns), -1.3 * (index // columns)
        unit = 0.5 + 0.5 * vector / np.abs(vector).max()
        if is_image:
            images.append(picture(to_pixels(unit.squeeze()), (left, left + 1), (top - 1, top)))
        else:
            mode = "lines+markers" if unit.size <= 16 else "lines"
            data.append(
                line(
                    (left + np.linspace(0.05, 0.95, unit.size), top - 1 + unit.ravel()),
                    PALETTE[0],
                    1.3,
                    mode=mode,
                    **unlisted(caption),
                )
            )
        notes.append(label(caption, left + 0.5, top - 1, yanchor="top"))
    rows = -(-len(vectors) // columns)
    lock = {"scaleanchor": "x", "constrain": "domain"} if is_image else {}
    return Chart(
        data,
        layout(
            margin={"l": 4, "r": 4, "t": 4, "b": 4},
            xaxis=hidden_axis((0, 1.1 * columns), fixedrange=True, constrain="domain"),
            yaxis=hidden_axis((-1.3 * rows, 0.02), fixedrange=True, **lock),
            images=images,
            annotations=notes,
        ),
        "Directions in sample space",
    )


def gallery(source: Source, spectrum: Spectrum) -> None:
    shares = spectrum.variances[: len(spectrum.components)] / spectrum.variances.sum()
    captions = [f"{index + 1}: {share:.1%} of the variance" for index, share in enumerate(shares)]
    chart = _thumbnails(spectrum.components[: len(shares)], source.kind == "image", captions, 6)
    stage.still([chart], "components", source.spec)


def why(source: Source) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        words.say(
            "Three linear autoencoders start from the same random weights. Limited only in "
            "dimension, the first finds the right subspace at an arbitrary angle. Charged for "
            "bits, the others line up with the eigenvectors."
        )
        seed = url_state.integer(
            "Change the seed to train again", "seed", 0, 0, 2**32 - 1, width=220
        )
    job = AlignmentJob(source=source.spec, seed=seed, device=chosen_device())
    found = jobs.results([job], "alignment", partial=True)
    if found is None:
        return
    history: Alignment = found[0]
    wanted = url_state.number("step", history.steps[-1], 0, 1e6)
    row = nearest_index(history.steps.tolist(), wanted)
    snippets.offer(
        """
        *_, history = engine.experiments.train_autoencoders(source.working, codec.device, {seed})
        for name, cosines in zip(history.constraints, history.cosines[{row}]):  # at step {step}
            print(name, cosines.max(axis=1).mean())
        """,
        seed=seed,
        row=row,
        step=int(history.steps[row]),
    )
    frames = [
        Frame(float(step), [_cosines(matrix) for matrix in cosines], _readings(history, cosines))
        for step, cosines in zip(history.steps, history.cosines, strict=True)
    ]
    charts = [
        Chart(
            layout=layout(
                name,
                xaxis=axis("Eigenvector", dtick=1, showgrid=False, fixedrange=True),
                yaxis=axis(
                    "Latent", dtick=1, showgrid=False, fixedrange=True, autorange="reversed"
                ),
            ),
            label=name,
        )
        for name in history.constraints
    ]
    slider = Slider("Step", "Iterations of L-BFGS.")
    stage.show(Scene(source.spec, charts, frames, slider, height=280).to_json(), "step")
    captions = [f"latent {index + 1}" for index in range(history.weights.shape[1])]
    is_image = source.kind == "image"
    learned = [
        _thumbnails(weights, is_image, captions, len(captions)) for weights in history.weights
    ]
    stage.still(learned, "weights", source.spec, height=130)


def _cosines(matrix: np.ndarray) -> Chart:
    heatmap = {
        "type": "heatmap",
        "z": matrix,
        "x0": 1,
        "y0": 1,
        "zmin": 0,
        "zmax": 1,
        "xgap": 2,
        "ygap": 2,
        "showscale": False,
        "texttemplate": "%{z:.2f}",
        "textfont": {"color": INK, "size": 12},
        "colorscale": [[0, translucent(PALETTE[0], 0.04)], [1, translucent(PALETTE[0], 0.75)]],
    }
    text = hover("latent %{y} and eigenvector %{x}<br>|cos| = %{z:.3f}")
    return Chart([heatmap | text | unlisted("|cos| between latents and eigenvectors")])


def _readings(history: Alignment, cosines: np.ndarray) -> list[Reading]:
    explanation = "Mean |cos| between each latent's weights and the nearest eigenvector."
    return [
        Reading.of(name, matrix.max(axis=1).mean(), "{:.3f}", help=explanation)
        for name, matrix in zip(history.constraints, cosines, strict=True)
    ]
