"""One stream of digits through every decoder, beside the distortion–perception chart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engine.experiments.perception.results import Gallery, Tradeoff, Yardstick
from pages.common.figures import axis, highlight, hover, label, layout, legend, line, markers
from pages.common.figures.sheets import paired_rows
from pages.common.stage import Chart, Frame, Reading, Scene, Slider
from pages.common.stage.scene import Json
from pages.common.theme import INK, SOFT, method_colour

YARDSTICKS: dict[Yardstick, str] = {
    "features": "Fréchet distance, features",
    "pixels": "Fréchet distance, pixels",
    "sliced": "Sliced Wasserstein distance",
    "critic": "Each model's own critic",
}
_COLOUR = method_colour("universal")


@dataclass(frozen=True)
class Models:
    universal: Mapping[float, Tradeoff]
    end_to_end: Sequence[tuple[float, Tradeoff]]


def scene(
    models: Models, bits: float, yardstick: Yardstick, gallery: Gallery, yours: Tradeoff | None
) -> Scene:
    own = models.universal[bits]
    realism = _realism(own)
    frames = [
        Frame(
            float(realism[i]),
            [
                _pictures(gallery, own, i),
                _marker(own.distortion[i], own.perception(yardstick)[i]),
                _marker(realism[i], 100 * own.identity[i]),
            ],
            _readings(own, i, yardstick),
        )
        for i in range(len(realism))
    ]
    charts = [
        Chart(label="Digits", width=1.7),
        _tradeoffs(models, bits, yardstick, yours),
        _identity(models, bits),
    ]
    slider = Slider(
        "Realism", "From the decoder with least distortion (0) to the most realistic (100)."
    )
    return Scene(f"digits {yardstick}", charts, frames, slider, reserved=375)


def _realism(one: Tradeoff) -> np.ndarray:
    return np.linspace(0, 100, len(one.weights)).round()


def _pictures(gallery: Gallery, own: Tradeoff, index: int) -> Chart:
    if own.is_blend[index]:
        trained = own.weights[~own.is_blend]
        above = np.searchsorted(trained, own.weights[index])
        which = f"a <b>blend</b> of the decoders w = {trained[above - 1]:g} and {trained[above]:g}"
    else:
        which = f"the <b>trained</b> decoder w = {own.weights[index]:g}"
    return paired_rows(f"Originals over {which}", gallery.originals, gallery.decoded[index], 10)


def _marker(x: float, y: float) -> Chart:
    return Chart([] if np.isnan(y) else [highlight(([x], [y]), _COLOUR)])


def _tradeoffs(models: Models, bits: float, yardstick: Yardstick, yours: Tradeoff | None) -> Chart:
    data, notes = [], []
    text = hover("w = %{customdata:.2~g}<br>D = %{x:.4f}<br>P = %{y:.3~g}")
    for rate, one in models.universal.items():
        colour, perception = _COLOUR if rate == bits else SOFT, one.perception(yardstick)
        trained = ~one.is_blend
        name: Json = {"name": "universal"} if rate == bits else {}
        data.append(
            line((one.distortion, perception), colour, 2 if rate == bits else 1, connectgaps=True)
        )
        points = (one.distortion[trained], perception[trained])
        data.append(
            markers(
                points,
                {"color": colour, "size": 7},
                customdata=one.weights[trained],
                **text,
                **name,
            )
        )
        font = {"size": 12, "color": colour}
        notes.append(label(f"{rate:g}", one.distortion[0], perception[0], yshift=15, font=font))
    for index, (rate, one) in enumerate(models.end_to_end):
        style = {
            "symbol": "diamond-open",
            "size": 10,
            "color": INK if rate == bits else SOFT,
            "line": {"width": 1.5},
        }
        name = {} if index else {"name": "end to end"}
        data.append(
            markers(
                (one.distortion, one.perception(yardstick)),
                style,
                customdata=one.weights,
                **text,
                **name,
            )
        )
    if yours:
        star = {"symbol": "star", "size": 14, "color": method_colour("ecvq")}
        data.append(
            markers(
                (yours.distortion, yours.perception(yardstick)),
                star,
                name="yours",
                customdata=yours.weights,
                **text,
            )
        )
    highest = max(float(np.nanmax(one.perception(yardstick))) for one in models.universal.values())
    figure = layout(
        "The trade-off, by bits per digit",
        xaxis=axis("Distortion D (mean squared error)", nticks=6),
        yaxis=axis(f"P: {YARDSTICKS[yardstick]}", (0, 1.12 * highest)),
        annotations=notes,
        **legend(),
    )
    return Chart(data, figure, "Distortion against perception", 1.2)


def _identity(models: Models, bits: float) -> Chart:
    ceiling = 100 * models.universal[bits].original_identity
    data = [line(([0, 100], [ceiling] * 2), SOFT, 1, "dash")]
    notes = [label("originals", 100, ceiling, xanchor="right", yanchor="top")]
    for rate, one in models.universal.items():
        colour = _COLOUR if rate == bits else SOFT
        text = hover(f"{rate:g} bits: %{{y:.0f}}%")
        data.append(
            line((_realism(one), 100 * one.identity), colour, 2 if rate == bits else 1, **text)
        )
        font = {"size": 12, "color": colour}
        notes.append(
            label(f"{rate:g}", 100, 100 * one.identity[-1], xanchor="left", xshift=7, font=font)
        )
    figure = layout(
        "Is it the same digit?",
        xaxis=axis("Realism", (-6, 125), dtick=50),
        yaxis=axis("Recognised as the original's label (%)", (40, 100)),
        annotations=notes,
    )
    return Chart(data, figure, "Identity against realism", 0.75)


def _readings(own: Tradeoff, index: int, yardstick: Yardstick) -> list[Reading]:
    perception = own.perception(yardstick)[index]
    return [
        Reading(
            "Bits per digit", [(f"{own.rate:.2f}", INK)], "The payload written for 3,000 digits."
        ),
        Reading(
            "If entropy-coded",
            [(f"{own.entropy_coded_rate:.2f}", INK)],
            "The same symbols, really range coded by how often each code occurs.",
        ),
        Reading("Distortion", [(f"{own.distortion[index]:.4f}", INK)], "Mean squared error."),
        Reading(
            "Perception P",
            [("–" if np.isnan(perception) else f"{perception:#.3g}".rstrip("."), INK)],
            f"{YARDSTICKS[yardstick]}: lower is more realistic.",
        ),
        Reading(
            "Same digit", [(f"{own.identity[index]:.0%}", INK)], "As a fixed classifier sees it."
        ),
    ]
