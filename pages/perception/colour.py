"""One stream of colour thumbnails through every decoder."""

from streamlit.delta_generator import DeltaGenerator

from engine.experiments.perception.jobs import COLOUR_CODEC, ColourJob
from engine.experiments.perception.results import Colour
from engine.figures.pieces import axis, highlight, layout, line, unlisted
from engine.figures.theme import method_colour
from pages.common import jobs, stage, url_state
from pages.common.content import snippets, words
from pages.common.stage import Chart, Frame, Reading, Scene, Slider
from pages.perception.digits_scene import pictures, realism_of


def view(controls: DeltaGenerator) -> None:
    found: Colour = jobs.status(ColourJob()).result
    words.say(
        f"The same trade on tiny colour images, at {found.tradeoff.rate:.0f} bits each. Drag, and "
        "the decoder invents detail where the bits say nothing: more like a photograph, less "
        "like this one."
    )
    stops = realism_of(found.tradeoff).tolist()
    realism = url_state.nearest("realism", stops, 0)
    stage.show(stage.cached("colour", lambda: _scene(found)), "realism")
    words.note(
        "These small networks trained for minutes, so they invent shapes and contrast but no real "
        "objects. Images: CIFAR-10 (Krizhevsky), from a JPEG copy; scored on 2,000 held out."
    )
    snippets.offer(
        """
        import numpy as np

        # The page's figures are stored, since CIFAR-10 is not shipped.
        scored = engine.experiments.stored_result({stored}).tradeoff
        print("distortion", scored.distortion[{index}], "perception", scored.features[{index}])

        # The same decoders, on a patch of a photograph:
        codec = engine.load({name})
        images = np.stack([engine.source("photos").uncut()[0][100:132, 200:232]])  # or your own
        stream = codec.compress(images)
        for decoder in codec.decoders:  # the same bytes each time
            print(decoder, ((codec.decompress(stream, decoder) - images) ** 2).mean())
        """,
        name=COLOUR_CODEC,
        stored=ColourJob().name,
        index=stops.index(realism),
    )


def _scene(found: Colour) -> Scene:
    own, colour = found.tradeoff, method_colour("universal")
    figure = layout(
        "The trade-off",
        xaxis=axis("Distortion D (mean squared error)", nticks=6),
        yaxis=axis("P: Fréchet distance, features", (0, 1.1 * float(own.features.max()))),
    )
    frames = [
        Frame(
            float(realism),
            [
                pictures(found.gallery, own, i),
                Chart([highlight(([own.distortion[i]], [own.features[i]]), colour)]),
            ],
            [
                Reading.of("Distortion", own.distortion[i], "{:.4f}", help="Mean squared error."),
                Reading.of("Perception P", own.features[i], "{:.1f}", help="Lower is more real."),
            ],
        )
        for i, realism in enumerate(realism_of(own))
    ]
    curve = Chart(
        [line((own.distortion, own.features), colour, 2, **unlisted("decoders"))],
        figure,
        "The trade-off",
    )
    slider = Slider("Realism", "From least distortion (0) to the most realistic (100).")
    return Scene("colour", [Chart(label="Images", width=2), curve], frames, slider, reserved=330)
