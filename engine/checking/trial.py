"""One codec on one data set: the round trips in its own process, which every check starts from."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np
from cachetools import LRUCache

from engine.analysis.fidelity import ms_ssim_of, to_8_bit
from engine.analysis.metrics import METRICS
from engine.analysis.photo_codecs import Timing
from engine.checking.comparing import aligned, decoy_for, delay_of, spread_of, squared_error
from engine.checking.dataset import CheckData, Item
from engine.checking.isolation.guest import wire
from engine.checking.isolation.guest.streams import indexes
from engine.checking.isolation.processes import CodecError
from engine.checking.options import Conventions
from engine.checking.outcome import Outcome
from engine.checking.report.model import Mark
from engine.checking.subjects import Encoded, Forward, RatescopeSubject, Subject
from engine.formats.media import to_pixels

if TYPE_CHECKING:
    from engine.checking.cross_decoding import CrossDecoding

_SMALL_SIDE = 256
_CLOCK_TICK = 0.02  # seconds, of a file's time of writing


@dataclass(frozen=True)
class Score:
    """Of one stream. Images are scored in 8 bits."""

    name: str
    samples: int
    pixels: int
    values: int
    bits: float
    pieces: int
    error: float
    raw_error: float
    """Before any clipping and rounding."""
    power: float
    variance: float
    largest_error: float
    ms_ssim: float | None = None
    forward_loss: float | None = None
    estimate: float | None = None
    indexes: int = 0
    """How many codes of a vector quantizer the stream holds."""
    quality: float | None = None
    """Of a whole image, by the data's `metric`, if that is not PSNR."""


class Trial:
    """`x`, `stream` and `decoded` are the first stream's. The others wait on disk."""

    forward: Forward | None = None
    lam: float | None = None
    """The λ that the user says it was trained for."""
    cross_decoding: "CrossDecoding | None" = None
    timing: Timing | None = None
    """Of the first stream, by the clock on the wall."""

    def __init__(self, subject: Subject, dataset: CheckData, is_lazy: bool = False) -> None:
        """If it is lazy, go through `running` before anything else."""
        self.subject, self.dataset, self.items = subject, dataset, dataset.items
        subject.kind = dataset.kind
        self.scores: list[Score] = []
        self.delay: int | None = None
        self.forward_error: CodecError | None = None
        self.first_decoy: Encoded | None = None
        self.outcomes: dict[str, Outcome] = {}
        """Of the checks so far, by name."""
        self.evidence: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        """By name: pictures of the check's own that raised an alarm, and what came back."""
        self.index_counts = np.zeros(0, np.int64)
        """How often the data's streams use each code of a vector quantizer."""
        self._largest_index = 1
        self._frames: LRUCache[tuple[Any, ...], bytes | None] = LRUCache(8)
        self._folder = TemporaryDirectory(prefix="ratescope-")
        if not is_lazy:
            list(self.running())

    @property
    def can_code(self) -> bool:
        return bool(self.subject.about["can_code"])

    @property
    def reconstructs(self) -> bool:
        """Whether decoding is meant to give the samples back."""
        codec = self.subject.codec
        return not (isinstance(self.subject, RatescopeSubject) and hasattr(codec, "invariance"))

    @property
    def has_whole_images(self) -> bool:
        return self.dataset.is_image and bool(self.dataset.uncut)

    @property
    def looks_alike(self) -> bool:
        """Whether the output is near enough to the input for blemishes to be worth a search."""
        earlier = (self.outcomes.get(name) for name in ("picture", "collapse"))
        return self.reconstructs and all(one is None or one.status != "failure" for one in earlier)

    @property
    def marks(self) -> list[Mark]:
        return [mark for outcome in self.outcomes.values() for mark in outcome.marks]

    @property
    def codebook_size(self) -> int:
        """As the model declares it, or else the power of two that holds every index so far."""
        declared = self.subject.about.get("codebook_size") or 0
        return declared if declared > self._largest_index else 2 ** self._largest_index.bit_length()

    def _bits_of(self, stream: Encoded) -> float:
        """An index costs log₂ of the codebook's size, however wide the integer that holds it."""
        arrays = indexes(stream["counted"])
        self._largest_index = max([self._largest_index, *(int(array.max()) for array in arrays)])
        size = sum(map(len, self.subject.pieces(stream))) - self.subject.header_bytes
        size -= sum(array.nbytes for array in arrays)
        return 8.0 * size + sum(array.size for array in arrays) * math.log2(self.codebook_size)

    def samples_of(self, item: Item) -> np.ndarray:
        self.subject.sample_rate = item.sample_rate
        return self.subject.asked.prepared(item.read(), self.dataset.kind)

    def round_trip(self, x: np.ndarray) -> tuple[Encoded | None, np.ndarray, float]:
        """The stream, what came back, and the bits. Raises `CodecError` if that cannot be `x`."""
        subject, stream = self.subject, None
        if self.can_code:
            began = time.perf_counter()
            stream, encoded = subject.encode(x), time.perf_counter()
            try:
                decoded = subject.decode(stream)
            except CodecError as error:
                error.is_refusal, error.is_on_return = False, True  # it wrote these bytes
                raise
            self.timing = self.timing or Timing(encoded - began, time.perf_counter() - encoded)
            bits = self._bits_of(stream)
        else:
            forward = subject.forward(x)
            assert forward
            decoded, bits = forward.decoded, forward.bits
        if not np.isfinite(decoded).all() or not math.isfinite(bits):
            invalid = CodecError("Not a number", "NaN or infinity came back")
            invalid.decoded = decoded
            raise invalid
        is_sound = self.dataset.kind == "recording" and decoded.ndim == 2
        if is_sound and self.delay is None and np.ptp(x):
            self.delay = delay_of(x, decoded)
        if self.reconstructs and len({part.shape for part in self.paired(x, decoded)}) > 1:
            given = subject.conventions.given(x, subject.kind).shape
            kind = "Wrong layout" if decoded.size == x.size else "Wrong shape"
            wrong = CodecError(kind, f"samples shaped {given} came back as {decoded.shape}")
            wrong.is_on_return = True
            raise wrong
        return stream, decoded, bits

    def probe(self, x: np.ndarray) -> np.ndarray | None:
        """What comes back for samples of the check's own; None if it cannot take them."""
        try:
            return self.round_trip(x)[1]
        except CodecError as error:
            if error.is_timeout:
                raise
            return None

    def paired(self, x: np.ndarray, decoded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        is_sound = self.dataset.kind == "recording" and decoded.ndim == 2
        return aligned(x, decoded, self.delay or 0) if is_sound else (x, decoded)

    def error_of(self, x: np.ndarray, decoded: np.ndarray) -> float:
        is_clipped = self.dataset.is_image and np.isfinite(decoded).all()
        return squared_error(*self.paired(x, decoded.clip(0, 1) if is_clipped else decoded))

    def running(self) -> Iterator[int]:
        """Yields each stream's index before coding it."""
        began, index_bits = time.time(), []
        for index, item in enumerate(self.items):
            yield index
            x = self.samples_of(item)
            if index == 0 and self.can_code:
                # Whatever it writes on first use, such as a table, says nothing of the samples.
                self._frame_for(x)
                time.sleep(_CLOCK_TICK)
                began = time.time() - _CLOCK_TICK / 2
            stream, decoded, bits = self.round_trip(x)
            index_bits.append(math.log2(self.codebook_size))
            forward = self._forward_of(x)
            if stream:
                frame = self._frame_for(x) if stream["frame"] else None
                stream["explained"] = frame or stream["frame"]
            self.scores.append(self._score(item.name, x, stream, decoded, bits, forward))
            with Path(self._folder.name, str(index)).open("wb") as file:
                wire.send(file, (stream, decoded, forward and forward.bit_map))
            if index == 0:
                self.x, self.stream, self.decoded, self.forward = x, stream, decoded, forward
        self.encoding_period = (began, time.time())
        # A guess at the codebook's size may have grown since the first streams were counted.
        for index, (score, counted) in enumerate(zip(self.scores, index_bits, strict=True)):
            owed = score.indexes * (math.log2(self.codebook_size) - counted)
            self.scores[index] = replace(score, bits=score.bits + owed)
        time.sleep(_CLOCK_TICK)

    def _frame_for(self, x: np.ndarray) -> bytes | None:
        """What goes with the bytes of other samples of this size: all that the size explains."""
        key = (x.shape, self.subject.sample_rate)
        if key not in self._frames:
            try:
                stream = self.subject.encode(decoy_for(x))
                self._frames[key] = stream["frame"]
                self.first_decoy = self.first_decoy or stream
                self.subject.decode(stream)  # a decoder may count on seeing every stream
            except CodecError as error:
                if error.is_fatal:
                    raise
                self._frames.setdefault(key, None)
        return self._frames[key]

    def _forward_of(self, x: np.ndarray) -> Forward | None:
        try:
            return None if self.forward_error else self.subject.forward(x)
        except CodecError as error:
            self.forward_error = error
            return None

    def _score(
        self,
        name: str,
        x: np.ndarray,
        stream: Encoded | None,
        decoded: np.ndarray,
        bits: float,
        forward: Forward | None,
    ) -> Score:
        is_whole = self.has_whole_images
        kept, back = self.paired(x, decoded) if self.reconstructs else (x, x)
        shown = to_8_bit(back) if is_whole else back
        return Score(
            name,
            len(x),
            math.prod(x.shape[:3]),
            x.size,
            bits,
            len(self.subject.pieces(stream)) if stream else 0,
            squared_error(kept, shown),
            squared_error(kept, back),
            float(np.square(kept, dtype=float).mean()),
            spread_of(kept),
            float(np.abs(kept - shown).max()),
            ms_ssim_of(kept, shown) if is_whole else None,
            self.forward_loss(x, decoded, forward.decoded) if forward else None,
            forward.bits if forward else None,
            self._count_indexes(stream) if stream else 0,
            self._quality(kept[0], shown[0]),
        )

    def _quality(self, x: np.ndarray, decoded: np.ndarray) -> float | None:
        metric = METRICS[self.dataset.metric]
        if self.dataset.metric == "psnr" or not metric.fits(x.shape):
            return None
        return metric.measure(to_pixels(x), to_pixels(decoded))

    def _count_indexes(self, stream: Encoded) -> int:
        arrays = indexes(stream["counted"])
        for array in arrays:
            counts = np.bincount(array.ravel(), minlength=len(self.index_counts))
            counts[: len(self.index_counts)] += self.index_counts
            self.index_counts = counts
        return sum(array.size for array in arrays)

    def forward_loss(self, x: np.ndarray, decoded: np.ndarray, predicted: np.ndarray) -> float:
        """What decoding loses against the forward pass, in dB."""
        if not self.reconstructs:
            return 10 * math.log10(1 + squared_error(decoded, predicted) / (decoded.var() or 1))
        floor = 1e-7 * (spread_of(x) or 1)
        real, promised = (self.error_of(x, one) + floor for one in (decoded, predicted))
        return 10 * math.log10(real / promised) if math.isfinite(promised) else -math.inf

    def stored(self, index: int) -> tuple[np.ndarray, Encoded, np.ndarray]:
        """A stream's samples, the stream, and what it decoded to at home."""
        stream, decoded, _ = self._from_disk(index)
        return self.samples_of(self.items[index]), stream, decoded

    def pair(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """A stream's samples and what came back, lined up."""
        x, _, decoded = self.stored(index)
        return self.paired(x, decoded)

    def bit_map(self, index: int) -> np.ndarray | None:
        found: np.ndarray | None = self._from_disk(index)[2]
        return found

    def _from_disk(self, index: int) -> Any:
        with Path(self._folder.name, str(index)).open("rb") as file:
            return wire.receive(file)

    @cached_property
    def small(self) -> np.ndarray:
        """A part of the first stream's samples, to spare a slow codec; all, if it takes no less."""
        x = self.samples_of(self.items[0])
        if len(x) > 1:
            part = x[: max(len(x) // 2, 2)]
        elif self.dataset.is_image:
            part = Conventions(crop=_SMALL_SIDE).prepared(x, "image")
        else:
            part = x[:, : _SMALL_SIDE**2 // 2] if self.dataset.kind == "recording" else x
        try:
            return part if part.shape == x.shape or self.round_trip(part) else x
        except CodecError:
            return x

    def mean(self, field: str) -> float:
        weights = [score.samples for score in self.scores]
        return float(np.average([getattr(score, field) for score in self.scores], weights=weights))

    @property
    def bits(self) -> float:
        return sum(score.bits for score in self.scores)

    @property
    def rate(self) -> float:
        return self.bits / self.count

    @property
    def count(self) -> int:
        return sum(score.samples for score in self.scores)

    @property
    def variance(self) -> float:
        return self.mean("variance") or 1.0

    @property
    def pieces(self) -> list[bytes]:
        return self.subject.pieces(self.stream) if self.stream else []

    @cached_property
    def errors(self) -> np.ndarray:
        """Of each sample in the first stream."""
        x, decoded = self.paired(self.x, self.decoded)
        return np.square(decoded - x, dtype=float).reshape(len(x), -1).mean(1)

    @property
    def distortion(self) -> float:
        return self.mean("error")

    @property
    def worst_first(self) -> list[int]:
        return sorted(range(len(self.scores)), key=lambda index: -self.scores[index].error)

    def discrepancy(self, other: np.ndarray) -> float:
        """Squared difference from the first decoded samples, as a share of the distortion."""
        yardstick = self.distortion if self.reconstructs else float(self.decoded.var())
        difference = squared_error(other, self.decoded[: len(other)])
        return difference / max(yardstick, 1e-9 * self.variance)

    def close(self) -> None:
        self._folder.cleanup()
