"""A photo collection kept for machines: a frozen encoder's output, in a few hundred bits."""

import textwrap
from importlib.util import find_spec

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.codecs.catalog import slug
from engine.experiments.features.jobs import CollectionJob, FlowersJob, ThumbnailsJob
from engine.experiments.features.results import Compressed, Flowers, Neighbours
from engine.experiments.invariance.results import Predictions, ProbeScores, rate_at_accuracy
from engine.figures.pieces import (
    axis,
    curve,
    hidden_axis,
    highlight,
    hover,
    label,
    layout,
    legend,
    line,
    log_axis,
    markers,
    picture,
    unlisted,
)
from engine.figures.scene import Json
from engine.figures.theme import INK, PALETTE, SOFT, method_colour
from pages.common import jobs, stage, url_state
from pages.common.content import snippets, words
from pages.common.content.exportable import on_page
from pages.common.controls.downloads import download
from pages.common.controls.uploads import chosen_stem, uploader
from pages.common.shell import as_text, chosen_device
from pages.common.stage import Chart, Frame, Reading, Scene, Slider

_COLLECTIONS = {"flowers": "Flowers", "cifar": "CIFAR-10", "own": "Your own"}
_COLOUR, _NEAREST, _USUAL_BITS = method_colour("features"), 8, 400


def view(controls: DeltaGenerator) -> None:
    with controls:
        name = url_state.segments(
            "Collection", "of", list(_COLLECTIONS), format_func=_COLLECTIONS.get
        )
    bits = url_state.number("bits", _USUAL_BITS, 0, 1e9)
    found = {"flowers": _flowers, "cifar": _cifar, "own": _uploaded_collection}[name](controls)
    if found is None:
        return
    rung = int(np.argmin([abs(np.log(p.rate / max(bits, 1))) for p in found.ladder.points]))
    codec = found.ladder.labels[rung]
    if found.streams:
        stream = found.streams[rung].tobytes()
        text = f"Download all {found.count:,} in {len(stream):,} bytes, with names and labels"
        file = f"{slug(chosen_stem('archive'))}-{codec}.rsb"
        download(text, stream, file)
        st.caption(f"To read it back: `ratescope decode {codec} {file} -o features.npz`")
    _offer_code(name, codec, rung)


def _offer_code(collection: str, codec: str, rung: int) -> None:
    if collection == "own":
        snippets.offer(
            """
            x = engine.embed("path/to/photographs").x
            print(8 * len(engine.load({codec}).compress(x)) / len(x), "bits each, with the header")
            """,
            codec=codec,
        )
        return
    stored = {
        "flowers": f'engine.experiments.stored_result("{FlowersJob().name}").compressed',
        "cifar": f'engine.experiments.stored_result("{ThumbnailsJob().name}")',
    }
    snippets.offer(
        """
        # The page's figures are stored, since the collection is not shipped.
        found = {stored}
        point = found.ladder.points[{rung}]
        print(point.rate, "bits, accuracy", point.accuracy)
        print("against float32:", 100 * (point.accuracy - found.float_accuracy), "points")
        print("smaller than float32:", found.float_bits / point.rate)
        print("smaller than the files:", found.file_bits / point.rate)

        codec = engine.load({codec})
        # For your own, with the embed extra: codec.compress(engine.embed("path/to/photographs").x)
        """,
        stored=snippets.Call(stored[collection]),
        rung=rung,
        codec=codec,
    )


def _flowers(controls: DeltaGenerator) -> Compressed:
    found: Flowers = jobs.status(FlowersJob()).result
    own, near = found.compressed, found.neighbours
    with controls:
        kind = url_state.select("Example", "example", sorted(set(near.labels)), width=140)
    point = min(own.ladder.points, key=lambda point: abs(point.rate - _USUAL_BITS))
    rivals = [rate_at_accuracy(one.points, point.accuracy) for one in (found.jpeg, found.webp)]
    fair = f"{min(filter(None, rivals)) / point.rate:.0f}" if any(rivals) else None
    words.say(
        f"A classifier needs about {point.rate:.0f} bits of a photograph's embedding: "
        f"{own.file_bits / point.rate:,.0f} times less than its JPEG file"
        + (f", and {fair} times less than a file shrunk to the same accuracy." if fair else ".")
    )
    stage.show(stage.cached(("flowers", kind), lambda: _scene(own, found, kind)), "bits")
    words.note(
        "An embedding is the list of numbers that a frozen network, DINOv2-small, makes of a "
        "picture; it does not decode to one. The codecs were fitted on other pictures. Accuracy is "
        f"a linear classifier's, on each of {own.count} photographs left out in turn, and is good "
        "to about a point. Image files count whole."
    )
    on_page().blocks.append(("note", as_text(f"Photographs, CC BY 2.0: {'; '.join(near.credits)}")))
    if (credits := url_state.expander("The photographers (CC BY 2.0)", "credits")).open:
        pairs = zip(near.labels, near.credits, strict=True)
        credits.text("\n".join(f"{kind}: {credit}" for kind, credit in pairs))
    return own


def _cifar(controls: DeltaGenerator) -> Compressed:
    found: Compressed = jobs.status(ThumbnailsJob()).result
    words.say(
        "The same codecs on tiny images, which are unlike those that they were fitted on. A "
        "harder task needs more of the bits."
    )
    stage.show(stage.cached("cifar features", lambda: _scene(found)), "bits")
    words.note(f"{found.count:,} images of CIFAR-10 (Krizhevsky), with a linear probe.")
    return found


def _uploaded_collection(controls: DeltaGenerator) -> Compressed | None:
    if not find_spec("transformers"):
        st.info('This needs the embed extra. In Ratescope\'s folder, run `pip install ".[embed]"`.')
        return None
    upload = uploader("A zip with a folder of photographs for each label", "archive", type=["zip"])
    if upload is None:
        st.caption("The first upload makes the server fetch facebook/dinov2-small (88 MB).")
        return None
    job = CollectionJob(archive=upload.stored, device=chosen_device())
    if (results := jobs.results([job], "collection")) is None:
        return None
    found: Compressed = results[0]
    stage.show(stage.cached(job, lambda: _scene(found, reserved=450)), "bits")
    words.note(as_text(" ".join([f"{found.count:,} photographs.", *found.notes[:20]])))
    return found


def _curve(found: Predictions, colour: str, name: str) -> Json:
    points = sorted(zip(found.points, found.labels, strict=True), key=lambda pair: pair[0].rate)
    xy = [p.rate for p, _ in points], [100 * p.accuracy for p, _ in points]
    text = "%{customdata}<br>%{x:,.0f} bits: %{y:.1f}%"
    return curve(xy, colour, name, text, customdata=[text for _, text in points])


def _chart(own: Compressed, flowers: Flowers | None) -> Chart:
    ceiling, text = 100 * own.float_accuracy, hover("%{text}: %{x:,.0f} bits, %{y:.1f}%")
    plain = {"float32": own.float_bits} | (
        {"the files": own.file_bits} if flowers or own.streams else {}
    )
    limits = (own.ladder.points[0].rate / 1.5, 2.5 * max(plain.values()))
    named: Json = {"mode": "markers+text", "text": list(plain), "textposition": "top center"}
    curves = [_curve(own.ladder, _COLOUR, "Compressed embeddings")]
    if flowers:
        curves.append(_curve(flowers.webp, PALETTE[0], "WebP, shrunk"))
        curves.append(_curve(flowers.jpeg, PALETTE[1], "JPEG, shrunk"))
    lowest = min(ceiling - 5, *(min(one["y"]) for one in curves))
    data = [
        line((limits, [ceiling] * 2), SOFT, 1, "dot", **unlisted("float32's accuracy")),
        *curves,
        markers(
            (list(plain.values()), [ceiling] * len(plain)),
            {"color": INK, "size": 9},
            **named,
            **unlisted("uncompressed embeddings, and the files"),
            **text,
        ),
    ]
    figure = layout(
        "Accuracy against real bits",
        xaxis=log_axis("Bits per photograph", limits),
        yaxis=axis(
            "Accuracy of a linear classifier (%)",
            (lowest - 2, ceiling + 0.12 * (ceiling - lowest) + 1),
        ),
        **legend(1, 0),
    )
    return Chart(data, figure, "Accuracy against bits")


def _neighbours(near: Neighbours, rung: int, row: int) -> Chart:
    images = [picture(near.thumbnails[row], (0, 2.2), (-2.2, 0))]
    notes = [label(f"<b>{near.labels[row]}</b>", 1.1, -2.2, yanchor="top")]
    for place, other in enumerate(near.order[rung, row, :_NEAREST]):
        left, top = 2.45 + 1.04 * (place % 4), -1.3 * (place // 4)
        images.append(picture(near.thumbnails[other], (left, left + 0.98), (top - 0.98, top)))
        font = {"size": 12, "color": SOFT if near.labels[other] == near.labels[row] else PALETTE[4]}
        notes.append(label(near.labels[other], left + 0.5, top - 0.98, yanchor="top", font=font))
    code = "<br>".join(["<b>Its whole code</b>", *textwrap.wrap(near.codes[rung][row], 48)])
    font = {"size": 13, "color": INK, "family": "monospace"}
    notes.append(label(code, 0, -2.7, xanchor="left", yanchor="top", align="left", font=font))
    return Chart(layout={"images": images, "annotations": notes})


def _readings(own: Compressed, point: ProbeScores, has_files: bool) -> list[Reading]:
    change = 100 * (point.accuracy - own.float_accuracy)
    sizes = {"float32": own.float_bits} | ({"the files": own.file_bits} if has_files else {})
    return [
        *(
            Reading.of(f"Smaller than {what}", bits / point.rate, "{:,.0f} ×")
            for what, bits in sizes.items()
        ),
        Reading.of("Accuracy", point.accuracy, "{:.1%}"),
        Reading.of("Against float32", change, "{:+.1f} points"),
    ]


def _scene(
    own: Compressed, flowers: Flowers | None = None, kind: str = "", reserved: int = 320
) -> Scene:
    charts, frames = [_chart(own, flowers)], []
    if flowers:
        fixed: Json = {"constrain": "domain", "fixedrange": True}
        sheet = layout(
            f"A photograph, and its nearest codes in a sample of {len(flowers.neighbours.labels)}",
            margin={"l": 4, "r": 4, "t": 32, "b": 4},
            xaxis=hidden_axis((0, 6.6), constraintoward="left", **fixed),
            yaxis=hidden_axis((-4.7, 0), scaleanchor="x", constraintoward="top", **fixed),
            meta="smooth",
        )
        charts.insert(0, Chart([markers(([], []), {})], sheet, "Nearest neighbours"))
    for rung, point in enumerate(own.ladder.points):
        parts = [Chart([highlight(([point.rate], [100 * point.accuracy]), _COLOUR)])]
        if flowers:
            parts.insert(
                0, _neighbours(flowers.neighbours, rung, flowers.neighbours.labels.index(kind))
            )
        readings = _readings(own, point, bool(flowers or own.streams))
        frames.append(Frame(round(point.rate), parts, readings))
    slider = Slider("Bits", "For each photograph, on average.")
    return Scene(f"embeddings {own.count}", charts, frames, slider, reserved=reserved)
