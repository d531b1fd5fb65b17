"""Seeded content of every sort. It needs no data folder, and uses one if it is given."""

import io
import tarfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator, default_rng
from PIL import Image, ImageDraw, ImageFont

from engine.sources.photos import photograph

HEIGHT, WIDTH = 192, 256
_ROWS = {"vectors": 800, "weights": 384}
_TRAINING_ROWS = 2000
_WORDS = "the rate of a code falls as its error grows and no Codec can beat 42 bits, Quickly."


class Recording(NamedTuple):
    samples: np.ndarray  # float32 in [-1, 1]: (length,), or (2, length) for stereo
    sample_rate: int


@cache
def content(kind: str, folder: Path | str | None = None) -> dict[str, Any]:
    """Named sets of one kind: lists of 8-bit images, lists of recordings, or arrays of rows.

    `folder` may hold `photos/` and `spoken_digits.tar.gz`. Callers share the result.
    """
    path = None if folder is None else Path(folder)
    if kind == "images":
        return _images(path)
    if kind == "audio":
        return _audio(path)
    return {name: rows[: _ROWS[kind]] for name, rows in _tables(kind).items()}


def training_rows(kind: str, name: str) -> np.ndarray:
    """Other rows of the same sort as `content(kind)[name]`."""
    return _tables(kind)[name][_ROWS[kind] :]


def _images(folder: Path | None) -> dict[str, list[np.ndarray]]:
    photos = [Image.fromarray(photograph(name)) for name in ("astronaut", "coffee", "cat")]
    sets = {"photographs": [_shrunk(photo) for photo in photos]}
    drawn = {"charts": _chart, "text": _text, "pixel art": _pixel_art, "night skies": _night_sky}
    for name, draw in drawn.items():
        sets[name] = [draw(default_rng(index), index) for index in range(3)]
    files = sorted((folder / "photos").glob("*.png")) if folder else []
    if len(files) >= 6:
        chosen = [Image.open(file).convert("RGB") for file in files[:: len(files) // 6][:6]]
        sets["more photographs"] = [_shrunk(photo) for photo in chosen[::2]]
        sets["details of photographs"] = [_middle(photo) for photo in chosen[1::2]]
    return sets


def _middle(photo: Image.Image) -> np.ndarray:
    left, top = (photo.width - WIDTH) // 2, (photo.height - HEIGHT) // 2
    return np.array(photo.crop((left, top, left + WIDTH, top + HEIGHT)))


def _shrunk(photo: Image.Image) -> np.ndarray:
    scale = max(WIDTH / photo.width, HEIGHT / photo.height)
    size = round(photo.width * scale), round(photo.height * scale)
    return _middle(photo.resize(size, Image.Resampling.LANCZOS))


def _chart(rng: Generator, style: int) -> np.ndarray:
    """Lines, bars, or dots on a dark ground."""
    paper, ink, grid = ("#111418", "white", "#333") if style == 2 else ("white", "black", "#ddd")
    image = Image.new("RGB", (WIDTH, HEIGHT), paper)
    pen = ImageDraw.Draw(image)
    for tick, y in enumerate(range(170, 20, -28)):
        pen.line((30, y, 246, y), grid)
        pen.text((8, y - 6), str(20 * tick), ink)
    for series, colour in enumerate(("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728")):
        heights = np.clip(55 + 28 * series + rng.normal(0, 7, 24).cumsum(), 24, 164)
        points = list(zip(range(34, 246, 9), heights.tolist(), strict=True))
        if style == 0:
            pen.line(points, colour, 1 + series % 2)
        elif style == 1:
            for x, y in points[series::5]:
                pen.rectangle((x, y, x + 7, 170), colour)
        else:
            for point in points:
                pen.circle(point, 2, colour)
    pen.line((30, 20, 30, 170, 246, 170), ink)
    pen.text((80, 4), "Error against rate", ink)
    return np.array(image)


def _text(rng: Generator, style: int) -> np.ndarray:
    """Print, coloured code on a dark ground, or large type."""
    paper, inks, size = (
        ("white", ["black"], 11),
        ("#1e1e1e", ["#9cdcfe", "#ce9178", "#6a9955", "#dddddd"], 13),
        ("#fdf6e3", ["#222222", "#c00000", "#0033cc"], 20),
    )[style]
    image = Image.new("RGB", (WIDTH, HEIGHT), paper)
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(size)
    for line, y in enumerate(range(6, HEIGHT - size, size + 4)):
        pen.text((8, y), " ".join(rng.choice(_WORDS.split(), 11)), inks[line % len(inks)], font)
    return np.array(image)


def _pixel_art(rng: Generator, style: int) -> np.ndarray:
    """Mirrored sprites over a chequered floor, enlarged 2, 3 or 4 times."""
    zoom = 2 + style
    palette = rng.choice([0, 60, 130, 200, 255], (12, 3)).astype(np.uint8)
    y, x = np.mgrid[: HEIGHT // zoom, : WIDTH // zoom + 1]
    cells = np.where(y > 0.75 * len(y), 1 + (x // 4 + y // 2) % 2, 0)
    for _ in range(40 // zoom):
        half = rng.choice([0, 0, *rng.integers(3, 12, 3)], (10, 5))
        sprite = np.hstack([half, half[:, ::-1]])
        top, left = rng.integers(0, np.array(cells.shape) - 10)
        np.copyto(cells[top : top + 10, left : left + 10], sprite, where=sprite > 0)
    return palette[cells].repeat(zoom, 0).repeat(zoom, 1)[:, :WIDTH].copy()


def _night_sky(rng: Generator, style: int) -> np.ndarray:
    """Stars, with more glow and sensor noise in each style, and a moon in the last."""
    y, x = np.mgrid[:HEIGHT, :WIDTH]
    sky = (1 + style * (2 + 6 * y / HEIGHT))[..., None] * np.array([1.0, 1.3, 2.4])
    for _ in range(90):
        squared = (y - rng.uniform(0, HEIGHT)) ** 2 + (x - rng.uniform(0, WIDTH)) ** 2
        star = rng.lognormal(4.5, 0.8) * np.exp(-squared / rng.uniform(0.6, 2.5))
        sky += star[..., None] * rng.uniform(0.75, 1, 3)
    if style == 2:
        sky += 220 * np.clip(14 - np.hypot(y - 50, x - 190), 0, 1)[..., None]
    return (sky + rng.normal(0, 0.5 + style, sky.shape)).round().clip(0, 255).astype(np.uint8)


def _audio(folder: Path | None) -> dict[str, list[Recording]]:
    archive = folder / "spoken_digits.tar.gz" if folder else None
    voices = [_voice(default_rng(seed), 8000) for seed in range(6)]
    speech = _spoken(archive) if archive and archive.exists() else voices
    loud = [np.tanh(3 * one / np.abs(one).max()) for one in speech[4:]]

    def pair(sound: Callable[[Generator, int], np.ndarray], rate: int) -> list[Recording]:
        return _at_peak([sound(default_rng(seed), rate) for seed in (10, 11)], 0.7, rate)

    return {
        "quiet speech": _at_peak(speech[:2], 0.05, 8000),
        "speech": _at_peak(speech[2:4], 0.5, 8000),
        "loud speech": _at_peak(loud, 0.98, 8000),
        "wideband voice": pair(_voice, 16000),
        "tones": pair(_tones, 16000),
        "drums": pair(_drums, 24000),
        "stereo": pair(_band, 48000),
    }


def _at_peak(sounds: list[np.ndarray], peak: float, rate: int) -> list[Recording]:
    return [Recording((peak * one / np.abs(one).max()).astype(np.float32), rate) for one in sounds]


def _spoken(archive: Path) -> list[np.ndarray]:
    """Six strings of digits at 8 kHz, each by one speaker, with pauses."""
    import soundfile

    words: dict[str, list[np.ndarray]] = {}
    with tarfile.open(archive, "r|gz") as tar:
        for member in tar:
            if member.name.endswith(".wav") and (file := tar.extractfile(member)):
                said = words.setdefault(Path(member.name).name.split("_")[1], [])
                said.append(soundfile.read(io.BytesIO(file.read()))[0])
                if sum(len(one) >= 7 for one in words.values()) >= 6:
                    break
    rng, strings = default_rng(0), []
    for speaker in sorted(words):
        parts = [np.pad(word - word.mean(), (1600, 0)) for word in words[speaker][:7]]
        string = np.concatenate(parts)[:22000]
        string[-400:] *= np.linspace(1, 0, 400)
        strings.append(string + rng.normal(0, 5e-4 * np.abs(string).max(), len(string)))
    return (strings * 6)[:6]


def _voice(rng: Generator, rate: int) -> np.ndarray:
    """Five syllables: a hiss, a gliding buzz through a vowel's resonances, and a pause."""
    from scipy.signal import lfilter

    vowels = [(730, 1090, 2440), (270, 2290, 3010), (530, 1840, 2480), (570, 840, 2410)]
    pitch, parts = rng.uniform(100, 210), []
    for _ in range(5):
        length = int(rng.uniform(0.22, 0.34) * rate)
        first, last = rng.uniform(0.85, 1.15, 2)
        cycles = np.cumsum(pitch * np.linspace(first, last, length)) / rate
        buzz = sum(np.cos(2 * np.pi * k * cycles) / k for k in range(1, int(0.42 * rate / pitch)))
        sound = buzz + rng.normal(0, 0.03, length)
        for formant in vowels[rng.integers(4)]:
            radius = np.exp(-np.pi * 100 / rate)
            poles = [1, -2 * radius * np.cos(2 * np.pi * formant / rate), radius**2]
            sound = lfilter([1], poles, sound)
        sound *= np.hanning(length) ** 0.5 * rng.uniform(0.5, 1) / np.abs(sound).max()
        hiss = np.diff(rng.normal(0, 0.03, rate // 14 + 1)) * np.hanning(rate // 14)
        parts += [hiss, sound, np.zeros(int(rng.uniform(0.08, 0.22) * rate))]
    voice = np.concatenate(parts)
    return voice + rng.normal(0, 5e-4, len(voice))


def _tones(rng: Generator, rate: int) -> np.ndarray:
    time = np.arange(2 * rate) / rate
    pitches = rng.uniform(200, 600) * np.array([1, 1.5, 4.2])[: rng.integers(1, 4)]
    chord = sum(np.sin(2 * np.pi * pitch * time) / (1 + k) for k, pitch in enumerate(pitches))
    return chord * np.minimum(1, 50 * np.minimum(time, time[::-1]))


def _drums(rng: Generator, rate: int) -> np.ndarray:
    time = np.arange(rate // 4) / rate
    beats = []
    for beat in range(8):
        noise = rng.normal(0, 1, len(time))
        kick = np.sin(2 * np.pi * (55 * time - 3 * np.expm1(-30 * time))) * np.exp(-22 * time)
        snare = (0.3 * noise + 0.4 * np.sin(2 * np.pi * 190 * time)) * np.exp(-30 * time)
        hat = 0.1 * np.diff(noise, prepend=0) * np.exp(-80 * time)
        beats.append(rng.uniform(0.7, 1) * (kick + hat, hat, snare, hat)[beat % 4])
    return np.concatenate(beats)


def _band(rng: Generator, rate: int) -> np.ndarray:
    """Plucked notes to the left, drums to the right, and a steady chord in the middle."""
    time = np.arange(rate // 2) / rate
    notes = [
        sum(
            np.sin(2 * np.pi * k * pitch * time) * np.exp(-(7 + k) * time) / k for k in range(1, 13)
        )
        for pitch in 220 * 2 ** (rng.integers(0, 13, 4) / 12)
    ]
    players = np.stack([np.concatenate(notes), _drums(rng, rate), _tones(rng, rate)])
    return np.array([[0.5, 0.25, 0.1], [0.12, 0.9, 0.1]]) @ players


@cache
def _tables(kind: str) -> dict[str, np.ndarray]:
    draw = {"vectors": _vectors, "weights": _weights}[kind]
    tables = draw(default_rng(0), _ROWS[kind] + _TRAINING_ROWS)
    return {name: rows.astype(np.float32) for name, rows in tables.items()}


def _vectors(rng: Generator, count: int, width: int = 128) -> dict[str, np.ndarray]:
    def embeddings() -> np.ndarray:
        rotation = np.linalg.qr(rng.normal(size=(width, width)))[0]
        centres = rng.normal(size=(24, width))[rng.integers(24, size=count)]
        rows = (centres + rng.normal(0, 0.7, centres.shape)) / np.arange(1, width + 1) ** 0.4
        return rows @ rotation / np.linalg.norm(rows, axis=1, keepdims=True)

    offset, huge = 8 * embeddings(), embeddings()
    offset[:, 37] += 20
    huge[50::160] *= 30
    return {
        "unit embeddings": embeddings(),
        "embeddings with a large-mean column": offset,
        "embeddings with huge rows": huge,
        "sparse features": np.maximum(12 * embeddings() - 1, 0),
    }


def _weights(rng: Generator, count: int, width: int = 256) -> dict[str, np.ndarray]:
    shape = count, width
    heavy = 0.015 * rng.standard_t(4, shape) * np.where(rng.random(shape) < 5e-4, 15, 1)
    columns = rng.normal(0, 0.02, shape)
    columns[:, rng.choice(width, 4, replace=False)] *= 20
    return {
        "Gaussian weights": rng.normal(0, 0.02, shape),
        "heavy-tailed weights": heavy,
        "weights with outlier columns": columns,
    }
