"""One stream of a photograph, from smooth to textured, beside its distortion–perception curve."""

from streamlit.delta_generator import DeltaGenerator

from engine.experiments.photographs.jobs import TextureJob, TextureTradeoffJob
from engine.experiments.photographs.results import REALISMS, TexturedPhoto, TextureTradeoff
from engine.figures.pieces import (
    axis,
    curve,
    highlight,
    hover,
    label,
    layout,
    legend,
    line,
    unlisted,
)
from engine.figures.scene import Json
from engine.figures.theme import INK, PALETTE, SOFT, method_colour
from pages.common import jobs, stage, textured
from pages.common.content import snippets, words
from pages.common.stage import Chart, Frame, Reading, Scene

_COLOUR = method_colour("universal")
_POINT = "D = %{x:.5f}<br>P = %{y:.1f}"


def view(controls: DeltaGenerator) -> None:
    with controls:
        chosen, has_original = textured.pick_stream()
    photo, found = (jobs.status(job).result for job in (TextureJob(), TextureTradeoffJob()))
    index = textured.pick_realism()
    words.say(
        "Drag Realism, and texture returns while the bytes stay the same. The texture is invented: "
        "the picture looks more like a photograph, and less like this one."
    )
    key = ("photograph", chosen, has_original)
    stage.show(stage.cached(key, lambda: _scene(photo, found, chosen, has_original)), "realism")
    words.note(
        "P is the Fréchet distance from the original's patches, as DINOv2 sees them after three "
        "layers; the decoder was never trained against it. Plain noise lowers P too, so a decoder "
        "must beat that. No decoder needs more than twice the least distortion, 2·D, for P = 0."
    )
    snippets.offer('pixels = engine.source("photos").photograph({name})', name=TextureJob().photo)
    textured.offer_stream(photo.streams[chosen], index, TextureJob().photo)
    snippets.offer(
        """
        # P is stored, since its judge is a download.
        print("P", engine.experiments.stored_result({name}).painted[{chosen}, {index}, 1])
        """,
        name=TextureTradeoffJob().name,
        chosen=chosen,
        index=index,
    )


def _curves(photo: TexturedPhoto, found: TextureTradeoff, chosen: int) -> Chart:
    top = 1.22 * float(found.painted[..., 1].max())
    data: list[Json] = []
    notes = []
    for index, one in enumerate(photo.streams):
        rate, is_chosen = f"{textured.bits_per_pixel(photo, one):.2f} bpp", index == chosen
        rivals = (
            ("texture decoder", found.painted, _COLOUR),
            ("added noise", found.noisy, PALETTE[1]),
        )
        for name, points, colour in rivals:
            if is_chosen:
                data.append(curve(points[index].T, colour, name, _POINT, 2.5))
            else:
                faint = unlisted(f"{name} at {rate}") | hover(_POINT)
                data.append(line(points[index].T, colour, 1.3, opacity=0.55, **faint))
        font = {"size": 12, "color": INK if is_chosen else SOFT}
        notes.append(label(rate, *found.painted[index, 0], yshift=13, xshift=8, font=font))
    twice = 2 * float(found.painted[chosen, 0, 0])
    data.append(line(([twice, twice], [0, top]), SOFT, 1.3, "dash", name="the bound, 2·D"))
    figure = layout(
        "The trade-off, at three rates",
        xaxis=axis(
            "Distortion D (mean squared error)",
            (0, 2.1 * found.painted[:, 0, 0].max()),
            nticks=5,
            exponentformat="none",
        ),
        yaxis=axis("P: Fréchet distance (0 is real)", (0, top)),
        annotations=notes,
        **legend(0, 1, font={"size": 12}),
    )
    return Chart(data, figure, "Distortion against perception")


def _scene(photo: TexturedPhoto, found: TextureTradeoff, chosen: int, has_original: bool) -> Scene:
    one, frames = photo.streams[chosen], []
    for realism, (distortion, perception) in zip(REALISMS, found.painted[chosen], strict=True):
        readings = [
            *textured.stream_readings(one),
            Reading.of("Distortion", distortion, "{:.5f}", help="Mean squared error."),
            Reading.of("Perception P", perception, "{:.1f}", help="Lower is more real."),
        ]
        point = Chart([highlight(([distortion], [perception]), _COLOUR)])
        parts = [textured.viewer_at(photo, has_original, realism), point]
        frames.append(Frame(realism, parts, readings))
    charts = [textured.viewer(photo, one, has_original, 1.7), _curves(photo, found, chosen)]
    return Scene("photograph", charts, frames, textured.SLIDER, reserved=318)
