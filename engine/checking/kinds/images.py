"""Images (n, h, w, channels) in [0, 1]: small ones in batches, and large ones each on its own."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, ClassVar

import numpy as np
from scipy import ndimage

from engine.analysis.comparison import Curve, curve_of
from engine.analysis.fidelity import ms_ssim_of, psnr, to_8_bit
from engine.analysis.metrics import METRICS
from engine.analysis.rivals import standard_codecs
from engine.analysis.rivals.classical import classical_curves
from engine.analysis.rivals.photo_codecs import photo_codecs
from engine.checking import probes
from engine.checking.kinds import inspecting
from engine.checking.kinds.base import Changes, DataKind, padded
from engine.checking.kinds.benches.arrays import SmallImageBench
from engine.checking.kinds.benches.base import Bench
from engine.checking.kinds.benches.images import ImageBench
from engine.checking.kinds.data import (
    CheckData,
    Results,
    Score,
    Seen,
    in_batches,
    mean_measures,
    mean_of,
    one_by_one,
    sample_count,
)
from engine.checking.options import RANGES, Conventions
from engine.checking.report import pictures
from engine.checking.report.inspection import Version, inspected
from engine.checking.report.model import Exhibit, Inspected, Mark
from engine.device import DeviceLike
from engine.figures.reconstructions import image_pairs
from engine.figures.scene import Chart
from engine.formats.collection import Remarks
from engine.formats.media import read_8_bit, to_pixels
from engine.formats.samples import MAX_DIMENSIONS, as_float32
from engine.sources.dataset import ArraySource

_WHOLE_SIDE, _PART_SIDE = 64, 256


class SmallImages(DataKind):
    name = "image"
    array_axes = (3, 4)
    ranges = ("0-1", "uint8", "0-255", "pm1")
    checks: ClassVar[tuple[str, ...]] = ("batch", "colour", "level")
    bench: ClassVar[type[Bench]] = SmallImageBench

    @classmethod
    def recognises(cls, x: np.ndarray) -> bool:
        is_flat = x.ndim == 3 or (x.ndim == 4 and x.shape[3] in (1, 3))
        is_in_range = x.dtype == np.uint8 or (x.min() >= 0 and x.max() <= 1)
        return bool(is_flat and is_in_range and min(x.shape[1:3]) >= 4)

    @classmethod
    def cut(cls, x: np.ndarray, name: str, limit: int | None) -> CheckData:
        is_large = min(x.shape[1:3]) >= _WHOLE_SIDE or (x.ndim > 3 and x[0].size > MAX_DIMENSIONS)
        if is_large or len(x) == 1:
            return one_by_one(list(x[:limit]), cls.name, name)
        rows = as_float32(x[: sample_count(x[0].size, limit)], is_image=True)
        is_learnable = len(x) >= 100 and x[0].size <= 1024
        return in_batches(rows, ArraySource(x) if is_learnable else None, name, cls.name)

    @classmethod
    def prepared(cls, form: Conventions, x: np.ndarray) -> np.ndarray:
        if form.grey and x.shape[3:] == (3,):
            x = (np.rint(255 * x @ [0.299, 0.587, 0.114]) / 255).astype(np.float32)[..., None]
        if form.crop:
            top, left = (max(side - form.crop, 0) // 2 for side in x.shape[1:3])
            x = x[:, top : top + form.crop, left : left + form.crop]
        return x

    @classmethod
    def given(cls, form: Conventions, x: np.ndarray) -> np.ndarray:
        x, (low, high) = padded(x, form.stride, 2), RANGES[form.range]
        x = low + (high - low) * x if form.range != "0-1" else x
        x = np.rint(x.clip(0, 255)).astype(np.uint8) if form.range == "uint8" else x
        x = x[..., ::-1] if form.channels == "bgr" and x.ndim == 4 else x
        return np.moveaxis(x.reshape(*x.shape[:3], -1), 3, 1) if form.layout == "chw" else x

    @classmethod
    def _taken_back(cls, form: Conventions, y: np.ndarray, like: tuple[int, ...]) -> np.ndarray:
        y = np.moveaxis(y, 1, 3) if form.layout == "chw" else y
        y = y[..., ::-1] if form.channels == "bgr" and y.ndim == 4 else y
        low, high = RANGES[form.output_range or form.range]
        return (y[:, : like[1], : like[2]].reshape(like) - low) / np.float32(high - low)

    def other_samples(
        self, asked: Conventions, shape: tuple[int, ...], takes_any_size: bool
    ) -> Iterator[Changes]:
        strides = (64, 128, 256) if takes_any_size else (8, 16, 32, 64, 128)
        sizes: list[Changes] = [{}]
        if asked.stride == 1:
            sizes += [{"stride": s} for s in strides if shape[1] % s or shape[2] % s]
        if not asked.crop:
            sizes += [{"crop": side} for side in (256, 128, 64, 32) if side < max(shape[1:3])]
        colours: list[Changes] = [{}, {"grey": True}] if shape[3:] == (3,) else [{}]
        for size, colour in list(product(sizes, colours))[1:]:
            yield size | colour

    def clipped(self, decoded: np.ndarray) -> np.ndarray:
        return decoded.clip(0, 1)

    def scores(self, streams: Sequence[Score]) -> dict[str, float]:
        bpp = sum(score.bits for score in streams) / sum(score.pixels for score in streams)
        return {"bpp": bpp, "psnr": psnr(mean_of(streams, "error"))}

    def largest_error(self, streams: Sequence[Score]) -> float | None:
        """Papers give none, so it only tells of a lossless codec."""
        return None if mean_of(streams, "error") else 0.0

    def full_range(self, x: np.ndarray) -> tuple[float, float]:
        return 0, 1

    def awkward_inputs(self, x: np.ndarray, variance: float) -> dict[str, np.ndarray]:
        return {
            "constant input": np.full_like(x, np.median(x)),
            "constant black": np.zeros_like(x),
            "extremes": np.random.default_rng(0).integers(2, size=x.shape).astype(np.float32),
        }

    def rivals(
        self, form: Conventions, device: DeviceLike, rate: float
    ) -> Iterator[tuple[float, list[Curve]]]:
        curves = [curve for _, found in super().rivals(form, device, rate) for curve in found]
        x = self.data.x[:100]
        is_photographic = min(x.shape[1:3]) >= 16 and 0 <= x.min() <= x.max() <= 1
        for name in ("JPEG", "WebP") if is_photographic else ():
            codec = photo_codecs()[name]
            tuning = codec.options_for(x[0]) | {"format": name.upper()}
            settings = (tuning | {"quality": quality} for quality in codec.qualities[::-1])
            runs = (standard_codecs.code_images(list(x), setting) for setting in settings)
            points = [(8 * run.size / len(x), np.mean((run.decoded - x) ** 2)) for run in runs]
            curves.append(curve_of(name, *np.array(points).T))
        yield 1.0, curves

    has_inspector = True

    def picture(self, seen: Seen) -> list[Chart]:
        x, decoded = seen.results.pair(0)
        return [image_pairs("The first images", x[:16], decoded[:16]), *seen.latents()]

    def drawn(self, rows: Mapping[str, np.ndarray]) -> pictures.Illustration:
        # A codec for machines decodes to a representation.
        return pictures.samples(rows, is_image=all(x.ndim > 2 for x in rows.values()))

    def drawn_by_place(self, bits: np.ndarray) -> pictures.Illustration:
        return pictures.heat_map(np.atleast_3d(bits).sum(2), "Bits for each pixel, on average")

    def inspected(self, results: Sequence[Results], with_rival: bool) -> Iterator[Inspected]:
        yield inspecting.worst_of_batch(results)

    def evidence(
        self, name: str, codec: str, x: np.ndarray, decoded: np.ndarray, marks: Sequence[Mark]
    ) -> Iterator[Inspected]:
        yield inspected(name, x, [Version(codec, decoded, marks=tuple(marks))], _PART_SIDE)

    def lost_place(self, name: str, x: np.ndarray, decoded: np.ndarray) -> tuple[int, Mark] | None:
        is_lost = ~np.isfinite(decoded.reshape(*x.shape[:3], -1)).all(3)
        if not is_lost.any():
            return None
        worst = int(is_lost.sum((1, 2)).argmax())
        labels = ndimage.label(is_lost[worst])[0]
        down, across = ndimage.find_objects(labels)[np.bincount(labels.ravel())[1:].argmax()]
        return worst, Mark.around(name, "not a number, drawn black", down, across)


class Images(SmallImages):
    file_kind = "image"
    has_rows = has_slow_rivals = takes_published_curves = True
    checks = (*SmallImages.checks, "pattern", "border")
    bench = ImageBench
    rate_unit, simplest_rival = "bpp", "JPEG"

    @classmethod
    def parse(cls, content: bytes, name: str) -> Any:
        return read_8_bit(content, name)

    @classmethod
    def sample_in(cls, parsed: Any, name: str, remarks: Remarks) -> np.ndarray:
        pixels: np.ndarray = parsed.pixels
        return pixels if pixels.ndim == 3 else np.dstack([pixels] * 3)

    def as_stored(self, decoded: np.ndarray) -> np.ndarray:
        return to_8_bit(decoded)

    @property
    def axes(self) -> tuple[str, str]:
        return "Bits per pixel", METRICS[self.data.metric].axis

    def measures(self, x: np.ndarray, decoded: np.ndarray) -> dict[str, float]:
        found, metric = {}, METRICS["ssimulacra2"]
        if (similarity := ms_ssim_of(x, decoded)) is not None:
            found["ms-ssim"] = similarity
        if self.data.metric == "ssimulacra2" and metric.fits(x.shape[1:]):
            found["ssimulacra2"] = metric.measure(to_pixels(x[0]), to_pixels(decoded[0]))
        return found

    def scores(self, streams: Sequence[Score]) -> dict[str, float]:
        """Means over the images, as the field takes them."""
        bpp = float(np.mean([score.bits / score.pixels for score in streams]))
        mean_psnr = float(np.mean([psnr(score.error) for score in streams]))
        if not math.isfinite(mean_psnr):  # some are lossless
            mean_psnr = psnr(mean_of(streams, "error"))
        return {"bpp": bpp, "psnr": mean_psnr} | mean_measures(streams)

    def place(self, streams: Sequence[Score]) -> tuple[float, float]:
        scores = self.scores(streams)
        if self.data.metric != "ms-ssim":
            return scores["bpp"], scores[self.data.metric]
        errors = [max(1 - score.measures["ms-ssim"], 1e-10) for score in streams]
        return scores["bpp"], float(np.mean([psnr(error) for error in errors]))

    def worded(self, quality: float) -> str:
        metric = METRICS[self.data.metric]
        title = "" if self.data.metric == "psnr" else f"{metric.title} "
        return title + metric.text(quality)

    def part(self, x: np.ndarray) -> np.ndarray:
        return self.prepared(Conventions(crop=_PART_SIDE), x)

    def awkward_inputs(self, x: np.ndarray, variance: float) -> dict[str, np.ndarray]:
        inputs = super().awkward_inputs(x, variance)
        if min(x.shape[1:3]) <= 32:
            return inputs
        return inputs | {
            "flat colours": probes.flat_colours(x),
            "fine texture": probes.fine_texture(x),
            "coloured text": probes.coloured_text(x),
        }

    def rivals(
        self, form: Conventions, device: DeviceLike, rate: float
    ) -> Iterator[tuple[float, list[Curve]]]:
        images = (self.prepared(form, item.read())[0] for item in self.data.uncut)
        for done, curves in enumerate(classical_curves(images, self.data.metric, rate), 1):
            yield done / len(self.data.uncut), curves

    def picture(self, seen: Seen) -> list[Chart]:
        pairs = [seen.results.pair(index) for index in range(min(len(seen.results.scores), 4))]
        side = min(_PART_SIDE, *(min(x.shape[1:3]) for x, _ in pairs))
        middles = [[self.prepared(Conventions(crop=side), x)[0] for x in pair] for pair in pairs]
        which = f"{len(pairs)} images" if len(pairs) > 1 else "the image"
        is_whole = all(x.shape[1:3] == (side, side) for x, _ in pairs)
        heading = f"{'All' if is_whole else 'The middle'} {side} × {side} pixels of {which}"
        return [image_pairs(heading, *zip(*middles, strict=True)), *seen.latents()]

    def exhibits(self, results: Results) -> Iterator[Exhibit]:
        """The viewer shows them."""
        return iter(())

    def inspected(self, results: Sequence[Results], with_rival: bool) -> Iterator[Inspected]:
        return inspecting.worst_images(results, self.data.metric if with_rival else None)
