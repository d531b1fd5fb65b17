"""One stream of digits through every decoder, beside the distortion–perception chart."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from engine.experiments.perception.results import DigitGallery, Tradeoff, Yardstick
from engine.figures.pieces import (
    axis,
    highlight,
    hover,
    label,
    layout,
    legend,
    line,
    markers,
    unlisted,
)
from engine.figures.scene import Json
from engine.figures.sheets import paired_rows
from engine.figures.theme import SOFT, method_colour
from pages.common.stage import Chart, Frame, Reading, Scene, Slider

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
    flow: Mapping[float, Tradeoff]

    def named(self) -> list[tuple[str, Tradeoff]]:
        flows = [(f"{bits:g}, flow", one) for bits, one in self.flow.items()]
        return [(f"{bits:g}", one) for bits, one in self.universal.items()] + flows


def scene(
    models: Models,
    own: Tradeoff,
    yardstick: Yardstick,
    gallery: DigitGallery,
    yours: Tradeoff | None,
) -> Scene:
    realism = realism_of(own)
    frames = [
        Frame(
            float(realism[i]),
            [
                pictures(gallery, own, i),
                _marker(own.distortion[i], own.perception(yardstick)[i]),
                _marker(realism[i], 100 * own.identity[i]),
            ],
            _readings(own, i, yardstick),
        )
        for i in range(len(realism))
    ]
    charts = [
        Chart(label="Digits", width=1.7),
        _tradeoffs(models, own, yardstick, yours),
        _same_digit_chart(models, own),
    ]
    slider = Slider(
        "Realism", "From the decoder with least distortion (0) to the most realistic (100)."
    )
    return Scene(f"digits {yardstick}", charts, frames, slider, reserved=375)


def realism_of(one: Tradeoff) -> np.ndarray:
    return np.linspace(0, 100, len(one.weights)).round()


def pictures(gallery: DigitGallery, own: Tradeoff, index: int) -> Chart:
    heading = f"Originals, each above its decoding at <b>realism {realism_of(own)[index]:.0f}</b>"
    if own.is_blend[index]:
        heading += " (a blend of two decoders)"
    return paired_rows(heading, gallery.originals, gallery.decoded[index], 10)


def _named(one: Tradeoff) -> list[str]:
    pairs = zip(realism_of(one)[~one.is_blend], one.decoders, strict=True)
    return [f"realism {realism:.0f}: the decoder {name}" for realism, name in pairs]


def _marker(x: float, y: float) -> Chart:
    return Chart([] if np.isnan(y) else [highlight(([x], [y]), _COLOUR)])


def _tradeoffs(
    models: Models, own: Tradeoff, yardstick: Yardstick, yours: Tradeoff | None
) -> Chart:
    data, notes = [], []
    listed: set[str] = set()
    text = hover("%{customdata}<br>D = %{x:.4f}<br>P = %{y:.3~g}")
    for name, one in models.named():
        colour, perception = _COLOUR if one is own else SOFT, one.perception(yardstick)
        if np.isnan(perception[-1]):
            continue
        points = (one.distortion[~one.is_blend], perception[~one.is_blend])
        kind, dash = ("flow", "dash") if "flow" in name else ("adversarial", "solid")
        named: Json = {"name": f"{kind} decoders", "showlegend": kind not in listed}
        listed.add(kind)
        data += [
            line((one.distortion, perception), colour, 1 + (one is own), dash, connectgaps=True)
            | named,
            markers(points, {"color": colour, "size": 6}, customdata=_named(one), **text)
            | unlisted(f"decoders at {name}"),
        ]
        font = {"size": 12, "color": colour}
        if "flow" in name:
            at = one.distortion[-1], perception[-1]
            notes.append(label(name, *at, yshift=13, font=font))
        else:
            notes.append(label(name, one.distortion[0], perception[0], yshift=15, font=font))
    if yours:
        star = {"symbol": "star", "size": 14, "color": method_colour("ecvq")}
        data.append(
            markers(
                (yours.distortion, yours.perception(yardstick)),
                star,
                name="yours",
                customdata=yours.decoders,
                **text,
            )
        )
    highest = max(float(np.nanmax(one.perception(yardstick))) for one in models.universal.values())
    figure = layout(
        "The trade-off, by bits per digit",
        xaxis=axis("Distortion D (mean squared error)", nticks=6),
        yaxis=axis(f"P: {YARDSTICKS[yardstick]} (0 is real)", (0, 1.12 * highest)),
        annotations=notes,
        **legend(),
    )
    return Chart(data, figure, "Distortion against perception", 1.2)


def _same_digit_chart(models: Models, own: Tradeoff) -> Chart:
    ceiling = 100 * own.original_identity
    data = [line(([0, 100], [ceiling] * 2), SOFT, 1, "dash", **unlisted("originals"))]
    notes = [label("originals", 100, ceiling, xanchor="right", yanchor="top")]
    for rate, usual in models.universal.items():
        one = own if own is models.flow.get(rate) else usual
        colour = _COLOUR if one is own else SOFT
        text = hover(f"{rate:g} bits: %{{y:.0f}}%") | unlisted(f"{rate:g} bits")
        data.append(
            line((realism_of(one), 100 * one.identity), colour, 2 if one is own else 1, **text)
        )
        font = {"size": 12, "color": colour}
        notes.append(
            label(
                f"{rate:g}",
                100,
                100 * one.identity[-1],
                xanchor="left",
                xshift=9,
                yshift=8 if rate in models.flow else 0,
                font=font,
            )
        )
    figure = layout(
        "Is it the same digit?",
        xaxis=axis("Realism", (-6, 135), dtick=50),
        yaxis=axis("Recognised as the original's label (%)", (40, 100)),
        annotations=notes,
    )
    return Chart(data, figure, "Identity against realism", 0.75)


def _readings(own: Tradeoff, index: int, yardstick: Yardstick) -> list[Reading]:
    perception = own.perception(yardstick)[index]
    return [
        Reading.of(
            "Bits per digit", own.rate, "{:.2f}", help="The payload written for 3,000 digits."
        ),
        Reading.of(
            "If entropy-coded",
            own.entropy_coded_rate,
            "{:.2f}",
            help="The same symbols, really range coded by how often each code occurs.",
        ),
        Reading.of("Distortion", own.distortion[index], "{:.4f}", help="Mean squared error."),
        Reading.of(
            "Perception P",
            perception,
            "{:.0f}" if 99.95 <= perception < 999.5 else "{:#.3g}",  # which would end in a point
            help=f"{YARDSTICKS[yardstick]}: lower is more realistic.",
        ),
        Reading.of(
            "Legible",
            None if own.sure is None else own.sure[index],
            "{:.0%}",
            help="A classifier is over 90% sure of some digit. "
            f"Of real ones: {own.original_sure:.0%}.",
        ),
        Reading.of(
            "Same digit", own.identity[index], "{:.0%}", help="As a fixed classifier sees it."
        ),
    ]
