"""Codecs in daily use, wrapped as a careful user would wrap them. None has a fault."""

import io
import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

import engine
from benchmarks.subjects.case import Case
from benchmarks.subjects.content import content, training_rows

Makers = dict[str, Callable[[], Any]]


def join(parts: Iterable[bytes]) -> bytes:
    return b"".join(struct.pack("<I", len(part)) + part for part in parts)


def split(data: bytes) -> list[bytes]:
    stream, parts = io.BytesIO(data), []
    while head := stream.read(4):
        parts.append(stream.read(int.from_bytes(head, "little")))
    return parts


class ImageFiles:
    """One file of 8-bit pixels for each image."""

    def write(self, pixels: np.ndarray) -> bytes:
        raise NotImplementedError

    def read(self, file: bytes) -> np.ndarray:
        return np.asarray(Image.open(io.BytesIO(file)).convert("RGB"))

    def compress(self, x: np.ndarray) -> bytes:
        pixels = np.ascontiguousarray(np.round(255 * np.clip(x, 0, 1)), np.uint8)
        return join(self.write(image) for image in pixels)

    def decompress(self, data: bytes) -> np.ndarray:
        return np.stack([self.read(file) for file in split(data)]).astype(np.float32) / 255


class Pillow(ImageFiles):
    def __init__(self, format: str, **options: Any) -> None:
        self.format, self.options = format, options

    def write(self, pixels: np.ndarray) -> bytes:
        file = io.BytesIO()
        Image.fromarray(pixels).save(file, self.format, **self.options)
        return file.getvalue()


@dataclass
class Palette(ImageFiles):
    colours: int

    def write(self, pixels: np.ndarray) -> bytes:
        file = io.BytesIO()
        Image.fromarray(pixels).quantize(self.colours).save(file, "PNG")
        return file.getvalue()


@dataclass
class JpegXl(ImageFiles):
    distance: float

    def write(self, pixels: np.ndarray) -> bytes:
        import imagecodecs

        return bytes(imagecodecs.jpegxl_encode(pixels, distance=self.distance, effort=4))

    def read(self, file: bytes) -> np.ndarray:
        import imagecodecs

        return imagecodecs.jpegxl_decode(file)


class PhotosConv:
    def __init__(self, step: float) -> None:
        self.codec, self.step = engine.load("photos-conv"), step

    def compress(self, x: np.ndarray) -> bytes:
        return self.codec.compress(np.clip(x, 0, 1), step=self.step)

    def decompress(self, data: bytes) -> np.ndarray:
        return self.codec.decompress(data)


def resampled(x: np.ndarray, rate: int, new_rate: int) -> np.ndarray:
    from scipy.signal import resample_poly

    return x if rate == new_rate else resample_poly(x, new_rate, rate, axis=-1).astype(np.float32)


@dataclass
class SoundFile:
    """One of libsndfile's formats. `level` is from 0, the best, to 1, the smallest."""

    format: str
    subtype: str
    level: float | None = None

    def compress(self, x: np.ndarray, sample_rate: int = 16000) -> bytes:
        import soundfile

        file, frames = io.BytesIO(), np.clip(x[0], -1, 32767 / 32768).T
        soundfile.write(
            file,
            frames,
            sample_rate,
            self.subtype,
            format=self.format,
            compression_level=self.level,
        )
        return file.getvalue()

    def decompress(self, data: bytes) -> np.ndarray:
        import soundfile

        return soundfile.read(io.BytesIO(data), dtype="float32")[0].T[None]


@dataclass
class Codec2:
    """A vocoder for mono speech at 8 kHz. Its output is late, and padded to whole frames."""

    bit_rate: int

    def compress(self, x: np.ndarray, sample_rate: int = 8000) -> bytes:
        import pycodec2

        coder = pycodec2.Codec2(self.bit_rate)
        size = coder.samples_per_frame()
        samples = np.round(32767 * resampled(x[0], sample_rate, 8000).clip(-1, 1)).astype(np.int16)
        frames = np.pad(samples, (0, -len(samples) % size)).reshape(-1, size)
        return struct.pack("<I", sample_rate) + b"".join(coder.encode(one) for one in frames)

    def decompress(self, data: bytes) -> np.ndarray:
        import pycodec2

        coder = pycodec2.Codec2(self.bit_rate)
        size = coder.bytes_per_frame()
        frames = [coder.decode(data[at : at + size]) for at in range(4, len(data), size)]
        samples = np.concatenate(frames).astype(np.float32) / 32768
        return resampled(samples, 8000, int.from_bytes(data[:4], "little"))[None]


@dataclass
class Gguf:
    """One of gguf's formats, which all code blocks of 32 values."""

    format: str

    def compress(self, x: np.ndarray) -> bytes:
        import gguf

        rows = np.pad(np.asarray(x, np.float32), ((0, 0), (0, -x.shape[1] % 32)))
        blocks = gguf.quantize(rows, gguf.GGMLQuantizationType[self.format])
        return struct.pack("<II", *x.shape) + blocks.tobytes()

    def decompress(self, data: bytes) -> np.ndarray:
        import gguf

        count, width = struct.unpack_from("<II", data)
        blocks = np.frombuffer(data, np.uint8, offset=8).reshape(count, -1)
        return gguf.dequantize(blocks, gguf.GGMLQuantizationType[self.format])[:, :width]


class Faiss:
    """A quantizer by its name in faiss's index factory, such as "SQ8" or "PQ16x6"."""

    def __init__(self, name: str, rows: np.ndarray) -> None:
        import faiss

        faiss.omp_set_num_threads(1)
        index: Any = faiss.index_factory(rows.shape[1], name)
        if name.startswith("PQ"):
            index.do_polysemous_training = False
            index.pq.cp.niter, index.pq.cp.min_points_per_centroid = 6, 1
        index.train(rows)
        self.index = index

    def compress(self, x: np.ndarray) -> bytes:
        return self.index.sa_encode(np.ascontiguousarray(x, np.float32)).tobytes()

    def decompress(self, data: bytes) -> np.ndarray:
        codes = np.frombuffer(data, np.uint8).reshape(-1, self.index.sa_code_size())
        return self.index.sa_decode(codes)


class Zfp:
    """zfp at a `rate` in bits a value, or within a `tolerance`."""

    def __init__(self, **mode: float) -> None:
        self.mode = mode

    def compress(self, x: np.ndarray) -> bytes:
        import zfpy

        return zfpy.compress_numpy(np.ascontiguousarray(x, np.float32), **self.mode)

    def decompress(self, data: bytes) -> np.ndarray:
        import zfpy

        return zfpy.decompress_numpy(data)


def image_codecs() -> Makers:
    makers: Makers = {}
    for quality in (20, 60, 90):
        makers[f"JPEG {quality}"] = partial(Pillow, "JPEG", quality=quality)
        makers[f"WebP {quality}"] = partial(Pillow, "WEBP", quality=quality)
        makers[f"AVIF {quality}"] = partial(Pillow, "AVIF", quality=quality, speed=9, max_threads=1)
    for ratio in (50, 20, 8):
        makers[f"JPEG 2000 at {ratio}:1"] = partial(
            Pillow, "JPEG2000", quality_layers=[ratio], irreversible=True, mct=1
        )
    makers |= {f"palette of {n}": partial(Palette, n) for n in (16, 64, 256)}
    makers |= {f"JPEG XL at distance {d}": partial(JpegXl, d) for d in (8, 3, 1)}
    return makers | {f"photos-conv at step {s}": partial(PhotosConv, s) for s in (4, 1.5, 0.5)}


def audio_codecs(name: str) -> Makers:
    """The codecs that suit the content of this name."""
    waves = {
        "8-bit PCM": "PCM_U8",
        "μ-law": "ULAW",
        "A-law": "ALAW",
        "IMA ADPCM": "IMA_ADPCM",
        "MS ADPCM": "MS_ADPCM",
    }
    if name != "stereo":
        waves["GSM"] = "GSM610"
    makers: Makers = {title: partial(SoundFile, "WAV", one) for title, one in waves.items()}
    # Opus's level spans 256 to 6 kbit/s a channel, so its usual rates are all near 1.
    for quality, level, opus in (("low", 0.9, 0.98), ("middle", 0.6, 0.92), ("high", 0.2, 0.75)):
        makers[f"Vorbis {quality}"] = partial(SoundFile, "OGG", "VORBIS", level)
        makers[f"Opus {quality}"] = partial(SoundFile, "OGG", "OPUS", opus)
        makers[f"MP3 {quality}"] = partial(SoundFile, "MP3", "MPEG_LAYER_III", level)
    if "speech" in name or "voice" in name:
        makers |= {f"Codec 2 at {rate}": partial(Codec2, rate) for rate in (1200, 2400, 3200)}
    return makers


def row_codecs(kind: str, name: str) -> Makers:
    """The codecs for vectors or weights, trained or scaled for the content of this name."""
    rows = training_rows(kind, name)
    spread = float(np.sqrt(np.median(rows.var(axis=1 if kind == "weights" else 0))))
    makers: Makers = {f"gguf {one}": partial(Gguf, one) for one in ("MXFP4", "Q4_0", "Q8_0")}
    makers |= {f"faiss {one}": partial(Faiss, one, rows) for one in ("SQ4", "SQ6", "SQ8")}
    makers |= {f"zfp at {rate} bits": partial(Zfp, rate=rate) for rate in (4, 8, 12)}
    if kind == "weights":
        for share in (1, 0.25, 0.03):
            makers[f"zfp within {share} deviations"] = partial(Zfp, tolerance=share * spread)
        return makers
    makers |= {f"faiss {one}": partial(Faiss, one, rows) for one in ("PQ16x6", "PQ32x6", "PQ64x8")}
    train = partial(_trained, rows)
    for bits in (1, 2, 4):
        width = rows.shape[1]
        makers[f"lloyd-max at {bits} bits"] = partial(train, "lloyd-max", bits=bits * width)
        # At high rate, R + λ·D is least where D = width / (2 λ ln 2).
        lam = width * 4**bits / (2 * np.log(2) * spread**2)
        makers[f"linear near {6 * bits} dB"] = partial(train, "linear", lam=float(lam))
    return makers


def _trained(rows: np.ndarray, method: str, **options: Any) -> Any:
    return engine.train(rows, method, size="small", **options)


def codecs(kind: str, name: str) -> Makers:
    """Every real codec that suits the content of this kind and name."""
    if kind == "images":
        return image_codecs()
    return audio_codecs(name) if kind == "audio" else row_codecs(kind, name)


def cases(folder: Path | str | None = None) -> Iterator[Case]:
    for kind in ("images", "audio", "vectors", "weights"):
        for name, data in content(kind, folder).items():
            for codec_name, make in codecs(kind, name).items():
                yield Case(kind, codec_name, name, make, data)
