"""One photograph: beside a rival at the same size, and with a map of its bits."""

import base64
import io

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from PIL import Image

from engine.experiments.photographs.jobs import EMBEDDED
from engine.experiments.photographs.results import AtRate, Gallery, Version
from pages.common.figures import (
    axis,
    curve,
    hidden_axis,
    highlight,
    hover,
    label,
    layout,
    legend,
    picture,
    unlisted,
)
from pages.common.stage import Chart, Frame, Reading, Scene, Slider
from pages.common.stage.scene import Json
from pages.common.theme import INK, PALETTE, SOFT

ORIGINAL = "Original"
COLOURS = {"Ours": PALETTE[0], "JPEG": PALETTE[1], "WebP": PALETTE[2], "AVIF": PALETTE[5]}
_SLIDER = Slider("Aim, bpp", "Bits per pixel that the learned codec aims to stay under.")
_GAP, _ATOMS, _ATOMS_ACROSS = 8, 12, 4


def _reserved_height(subject: str) -> int:
    return 318 if subject in EMBEDDED else 410  # an upload has its file above the stage


def _placed(file: np.ndarray, gallery: Gallery, left: float = 0, **more: object) -> Json:
    content = file.tobytes()
    kind = Image.open(io.BytesIO(content)).format
    source = f"data:image/{str(kind).lower()};base64,{base64.b64encode(content).decode()}"
    spot = picture(np.zeros((1, 1), np.uint8), (left, left + gallery.width), (0, gallery.height))
    return spot | {"source": source} | more


def _bpp(version: Version, gallery: Gallery) -> float:
    return 8 * version.size / (gallery.height * gallery.width)


def _readings(shown: list[Version], gallery: Gallery) -> list[Reading]:
    texts = {
        "Bits per pixel": [f"{one.name} {_bpp(one, gallery):.3f}" for one in shown],
        "PSNR": [f"{one.psnr:.2f} dB" for one in shown],
        "MS-SSIM": ["too small" if one.ms_ssim is None else f"{one.ms_ssim:.4f}" for one in shown],
    }
    colours = [COLOURS[one.name] for one in shown]
    return [Reading(name, list(zip(row, colours, strict=True))) for name, row in texts.items()]


def _version_label(version: Version, ours: Version) -> str:
    ratio = version.size / ours.size
    limit = "" if 0.85 < ratio < 1.15 else f" ({ratio:.1f} × ours)"
    return f"{version.name}: {version.size:,} bytes{limit}, {version.psnr:.1f} dB"


def _compared(gallery: Gallery, rate: AtRate, rival: str) -> Frame:
    ours, right = rate.versions[0], gallery.width + _GAP
    shown = [*(one for one in rate.versions if one.name == rival), ours]
    images = [_placed(one.picture, gallery, right if one is ours else 0) for one in shown]
    left = _version_label(shown[0], ours) if len(shown) > 1 else ORIGINAL
    if len(shown) == 1 and rival != ORIGINAL:
        images.insert(0, _placed(gallery.original, gallery))
        left = f"{ORIGINAL}, until {rival} is ready"
    tags = [
        label(text, x, gallery.height, xanchor="left", yanchor="bottom")
        for text, x in ((left, 0), (_version_label(ours, ours), right))
    ]
    marks = [
        highlight(([_bpp(one, gallery)], [one.psnr]), COLOURS[one.name])
        | unlisted(f"{one.name}, on show")
        for one in shown
    ]
    charts = [Chart(layout={"images": images, "annotations": tags}), Chart(marks)]
    return Frame(rate.target, charts, _readings(shown, gallery))


def comparison(subject: str, gallery: Gallery, rival: str) -> Scene:
    """The viewer's chart is also a plain figure of two pictures, which is what is exported."""
    viewer = layout(
        meta="compare",
        xaxis=hidden_axis((0, 2 * gallery.width + _GAP)),
        yaxis=hidden_axis((0, 1.08 * gallery.height), scaleanchor="x"),
        images=[_placed(gallery.original, gallery)] if rival == ORIGINAL else [],
    )
    curves = []
    for name, colour in COLOURS.items():
        pairs = [(rate, one) for rate in gallery.rates for one in rate.versions if one.name == name]
        if pairs:
            points = np.array([(_bpp(one, gallery), one.psnr) for _, one in pairs]).T
            moves: Json = {"meta": "move", "customdata": [rate.target for rate, _ in pairs]}
            text = "%{x:.3f} bpp, %{y:.2f} dB<br>aim %{customdata} bpp"
            curves.append(curve(points, colour, name, text, **moves))
    axes = {"xaxis": axis("Bits per pixel", rangemode="tozero"), "yaxis": axis("PSNR (dB)")}
    charts = [
        Chart([], viewer, f"The learned codec beside {rival}", width=2.3),
        Chart(curves, layout("This photograph", **axes, **legend(1, 0.02)), "PSNR against rate"),
    ]
    frames = [_compared(gallery, rate, rival) for rate in gallery.rates]
    return Scene(subject, charts, frames, _SLIDER, reserved=_reserved_height(subject))


def _atom_sheet(gallery: Gallery, rate: AtRate) -> Json:
    images, notes, total = [], [], rate.channel_bits.sum() or 1
    for place, latent in enumerate(np.argsort(-rate.channel_bits)[:_ATOMS]):
        left, top = place % _ATOMS_ACROSS * 1.1, -(place // _ATOMS_ACROSS) * 1.3
        images.append(picture(gallery.atoms[latent], (left, left + 1), (top - 1, top)))
        share = f"{rate.channel_bits[latent] / total:.1%}"
        notes.append(
            label(share, left + 0.5, top - 1, yanchor="top", font={"color": INK, "size": 13})
        )
    return {"images": images, "annotations": notes}


def bit_maps(subject: str, gallery: Gallery) -> Scene:
    most = max(float(np.quantile(rate.bit_map, 0.995)) for rate in gallery.rates) / 64 or 1
    stops = np.linspace(0, 1, 9)
    scale = [[stop**2, to_hex(colormaps["inferno"](stop))] for stop in stops]
    heat: Json = {"type": "heatmap", "colorscale": scale, "zmin": 0, "zmax": most, "opacity": 0.88}
    heat["colorbar"] = {"title": {"text": "bpp"}, "thickness": 12, "tickfont": {"color": SOFT}}
    fitted: Json = {"constrain": "domain"}
    over = layout(
        "Bits in each block of 8 × 8 pixels",
        margin={"l": 4, "r": 4, "t": 32, "b": 4},
        xaxis=hidden_axis((0, gallery.width), constraintoward="right", **fitted),
        yaxis=hidden_axis((0, gallery.height), scaleanchor="x", **fitted),
        images=[_placed(gallery.original, gallery)],
    )
    sheet = layout(
        "What the costliest latents draw, and their share",
        margin={"l": 4, "r": 4, "t": 32, "b": 4},
        xaxis=hidden_axis((0, 1.1 * _ATOMS_ACROSS), fixedrange=True, **fitted),
        yaxis=hidden_axis((-1.3 * _ATOMS / _ATOMS_ACROSS, 0), scaleanchor="x", **fitted),
    )
    charts = [
        Chart([], over, "Where the bits go", width=1.6),
        Chart([], sheet, "The strongest latents"),
    ]
    frames = []
    for rate in gallery.rates:
        down, across = (8.0 * np.arange(count) + 4 for count in rate.bit_map.shape)
        covering = heat | {
            "x": across,
            "y": gallery.height - down[::-1],
            "z": rate.bit_map[::-1] / 64,
        }
        covering |= hover("%{z:.2f} bpp") | unlisted("bits in each block")
        busiest = np.sort(rate.bit_map, axis=None)[::-1]
        share = busiest[: max(len(busiest) // 5, 1)].sum() / (busiest.sum() or 1)
        readings = [
            Reading("Bits per pixel", [(f"{_bpp(rate.versions[0], gallery):.3f}", INK)]),
            Reading("In the costliest 20% of blocks", [(f"{share:.0%}", INK)]),
        ]
        parts = [Chart([covering]), Chart(layout=_atom_sheet(gallery, rate))]
        frames.append(Frame(rate.target, parts, readings))
    return Scene(subject, charts, frames, _SLIDER, reserved=_reserved_height(subject))
