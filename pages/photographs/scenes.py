"""One photograph: beside a rival at the same size, and with a map of its bits."""

import io
from functools import lru_cache

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from PIL import Image

from engine.analysis.metrics import METRICS, MetricName
from engine.analysis.rivals.photo_codecs import JPEG_XL, PhotoCodec
from engine.experiments.photographs.jobs import EMBEDDED
from engine.experiments.photographs.results import (
    REALISMS,
    AtRate,
    Gallery,
    PhotoFile,
    TexturedPhoto,
)
from engine.figures.pieces import (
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
from engine.figures.scene import Json
from engine.figures.theme import INK, PALETTE, SOFT
from engine.figures.wipes import placed_file, right_side, wipe, wipe_tags
from pages.common import textured
from pages.common.stage import Chart, Frame, Reading, Scene, Slider

ORIGINAL = "Original"
COLOURS = {"Ours": PALETTE[0], "JPEG": PALETTE[1], "WebP": PALETTE[2], "AVIF": PALETTE[5]}
COLOURS[JPEG_XL] = PALETTE[8]
_SLIDER = Slider("Aim, bpp", "Bits per pixel that the learned codec aims to stay under.")
_ATOMS, _ATOMS_ACROSS = 12, 4


def reserved_height(subject: str) -> int:
    return 318 if subject in EMBEDDED else 410  # an upload has its file above the stage


@lru_cache(maxsize=16)
def _showable(jpeg_xl: bytes, height: int, width: int) -> bytes:
    """Most browsers cannot show JPEG XL, so they get its pixels."""
    pixels = PhotoCodec(JPEG_XL).decode(jpeg_xl, (height, width, -1))
    image, buffer = (
        Image.fromarray(pixels if pixels.shape[2] == 3 else pixels[..., 0]),
        io.BytesIO(),
    )
    image.save(buffer, "WEBP", lossless=True, quality=0, method=1)
    return buffer.getvalue()


def _placed(version: PhotoFile, gallery: Gallery, left: float) -> Json:
    content = version.picture.tobytes()
    if version.name == JPEG_XL:
        content = _showable(content, gallery.height, gallery.width)
    return placed_file(content, gallery.width, gallery.height, left)


def _original(gallery: Gallery) -> Json:
    return placed_file(gallery.original.tobytes(), gallery.width, gallery.height)


def _bpp(version: PhotoFile, gallery: Gallery) -> float:
    return 8 * version.size / (gallery.height * gallery.width)


def _readings(shown: list[PhotoFile], gallery: Gallery, metric: MetricName) -> list[Reading]:
    def row(label: str, figures: list[tuple[float | None, str]]) -> Reading:
        colours = (COLOURS[one.name] for one in shown)
        return Reading.compared(label, [(*f, c) for f, c in zip(figures, colours, strict=True)])

    readings = [
        row("Bits per pixel", [(_bpp(one, gallery), f"{one.name} {{:.3f}}") for one in shown]),
        row("PSNR", [(one.psnr, "{:.2f} dB") for one in shown]),
    ]
    if metric == "ssimulacra2":
        last = row(METRICS[metric].title, [(one.score(metric), "{:.1f}") for one in shown])
    elif any(one.ms_ssim is None for one in shown):
        last = Reading("MS-SSIM", [("too small", COLOURS[one.name]) for one in shown])
    else:
        last = row("MS-SSIM", [(one.ms_ssim, "{:.4f}") for one in shown])
    return [*readings, last]


def _version_label(version: PhotoFile, ours: PhotoFile, metric: MetricName) -> str:
    ratio = version.size / ours.size
    limit = "" if 0.85 < ratio < 1.15 else f" ({ratio:.1f} × ours)"
    score = METRICS[metric].text(version.score(metric))
    if metric != "psnr":
        score = f"{METRICS[metric].title} at {score}"
    return f"{version.name}: {version.size:,} bytes{limit}, {score}"


def _compared(gallery: Gallery, rate: AtRate, rival: str, metric: MetricName) -> Frame:
    ours, right = rate.versions[0], right_side(gallery.width)
    shown = [*(one for one in rate.versions if one.name == rival), ours]
    images = [_placed(one, gallery, right if one is ours else 0) for one in shown]
    left = _version_label(shown[0], ours, metric) if len(shown) > 1 else ORIGINAL
    if len(shown) == 1 and rival != ORIGINAL:
        images.insert(0, _original(gallery))
        left = f"{ORIGINAL}, until {rival} is ready"
    tags = wipe_tags(left, _version_label(ours, ours, metric), gallery.width, gallery.height)
    marks = [
        highlight(([_bpp(one, gallery)], [one.score(metric)]), COLOURS[one.name])
        | unlisted(f"{one.name}, on show")
        for one in shown
    ]
    charts = [Chart(layout={"images": images, "annotations": tags}), Chart(marks)]
    return Frame(rate.target, charts, _readings(shown, gallery, metric))


def comparison(subject: str, gallery: Gallery, rival: str, metric: MetricName = "psnr") -> Scene:
    viewer = wipe(gallery.width, gallery.height, [_original(gallery)] if rival == ORIGINAL else [])
    curves = []
    for name, colour in COLOURS.items():
        pairs = [(rate, one) for rate in gallery.rates for one in rate.versions if one.name == name]
        if pairs:
            points = np.array([(_bpp(one, gallery), one.score(metric)) for _, one in pairs]).T
            moves: Json = {"meta": "move", "customdata": [rate.target for rate, _ in pairs]}
            text = f"%{{x:.3f}} bpp, %{{y:.2f}} {METRICS[metric].unit}<br>aim %{{customdata}} bpp"
            curves.append(curve(points, colour, name, text, **moves))
    axes = {
        "xaxis": axis("Bits per pixel", rangemode="tozero"),
        "yaxis": axis(METRICS[metric].axis),
    }
    charts = [
        Chart([], viewer, f"The learned codec beside {rival}", width=2.3),
        Chart(curves, layout("This photograph", **axes, **legend(1, 0.02)), "Score against rate"),
    ]
    frames = [_compared(gallery, rate, rival, metric) for rate in gallery.rates]
    return Scene(subject, charts, frames, _SLIDER, reserved=reserved_height(subject))


def realism(subject: str, photo: TexturedPhoto, size: int, has_original: bool) -> Scene:
    one, frames = photo.streams[size], []
    for value, distortion in zip(REALISMS, one.distortions, strict=True):
        readings = [
            *textured.stream_readings(one),
            Reading.of("Bits per pixel", textured.bits_per_pixel(photo, one), "{:.3f}"),
            Reading.of("PSNR", -10 * np.log10(max(distortion, 1e-10)), "{:.2f} dB"),
        ]
        frames.append(Frame(value, [textured.viewer_at(photo, has_original, value)], readings))
    charts = [textured.viewer(photo, one, has_original)]
    return Scene(subject, charts, frames, textured.SLIDER, reserved=reserved_height(subject))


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
        images=[_original(gallery)],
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
            Reading.of("Bits per pixel", _bpp(rate.versions[0], gallery), "{:.3f}"),
            Reading.of("In the costliest 20% of blocks", share, "{:.0%}"),
        ]
        parts = [Chart([covering]), Chart(layout=_atom_sheet(gallery, rate))]
        frames.append(Frame(rate.target, parts, readings))
    return Scene(subject, charts, frames, _SLIDER, reserved=reserved_height(subject))
