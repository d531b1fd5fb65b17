"""Sending samples through a codec and back, counting the bits, and scoring what returns."""

import math
import time
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from engine.analysis.rivals.photo_codecs import Timing
from engine.checking.comparing import spread_of, squared_error
from engine.checking.isolation.guest.streams import indexes
from engine.checking.isolation.processes import CodecError
from engine.checking.kinds.data import CheckData, Item, Score, Sounding, mean_of
from engine.checking.kinds.registry import kind_for
from engine.checking.options import RANGES, Conventions
from engine.checking.subjects import Encoded, RatescopeSubject, Subject


class RoundTrips:
    timing: Timing | None = None
    """Of the first stream, by the clock on the wall."""
    has_rate = True
    """Not once a round trip has shown float latents, or no likelihoods. Its bits are then NaN."""

    def __init__(self, subject: Subject, dataset: CheckData) -> None:
        self.subject, self.dataset, self.items = subject, dataset, dataset.items
        self.kind, subject.kind = kind_for(dataset), dataset.kind
        self.code_counts: list[Counter[int]] = []
        """For each codebook of a vector quantizer: how often the scored streams use each code."""
        self._least_index, self._largest_index = 0, 1

    @property
    def can_code(self) -> bool:
        """Whether it writes bytes or codes."""
        return bool(self.subject.about["can_code"]) and self.has_rate

    @property
    def habits(self) -> list[str]:
        """Sentences on how it is handed its samples, where the user did not say."""
        usual = self.subject.about["habits"].get("range")
        if usual not in self.kind.ranges or usual != self.subject.asked.range:
            return []
        low, high = (f"{end:g}".replace("-", "−") for end in RANGES[usual])
        return [f"It was given values from {low} to {high}, as its library's models take them."]

    @property
    def index_counts(self) -> np.ndarray:
        """Of the codes that were used, in all codebooks."""
        return np.array([n for counts in self.code_counts for n in counts.values()], np.int64)

    @property
    def reconstructs(self) -> bool:
        """Whether decoding is meant to give the samples back."""
        codec = self.subject.codec
        return not (isinstance(self.subject, RatescopeSubject) and hasattr(codec, "invariance"))

    @property
    def codebook_size(self) -> int:
        """As the model declares it, or else the power of two that holds every index so far."""
        declared = self.subject.about.get("codebook_size") or 0
        span = self._largest_index - self._least_index
        return declared if declared > span else 2 ** span.bit_length()

    @property
    def codebook_sizes(self) -> list[int]:
        return self.subject.about["codebook_sizes"] or [self.codebook_size] * len(self.code_counts)

    def _indexes_of(self, stream: Encoded) -> list[np.ndarray]:
        return indexes(stream["counted"], are_codes=self.subject.about["is_guessed"])

    def _bits_of(self, stream: Encoded) -> float:
        """An index costs log₂ of its codebook's size, however wide the integer that holds it."""
        arrays = self._indexes_of(stream)
        self._least_index = min([self._least_index, *(int(array.min()) for array in arrays)])
        self._largest_index = max([self._largest_index, *(int(array.max()) for array in arrays)])
        size = sum(map(len, self.subject.pieces(stream))) - self.subject.header_bytes
        size -= sum(array.nbytes for array in arrays)
        each = np.log2(self.subject.about["codebook_sizes"] or float(self.codebook_size)).mean()
        return 8.0 * size + sum(array.size for array in arrays) * float(each)

    @cached_property
    def form(self) -> Conventions:
        """How the samples are prepared for this codec."""
        subject = self.subject

        def trip(x: np.ndarray, rate: int | None) -> np.ndarray:
            subject.sample_rate = rate
            return RoundTrips(subject, self.dataset).round_trip(x)[1]  # so that nothing is learnt

        return self.kind.suited(subject.asked, Sounding(subject.about, trip, subject.keeps_axes))

    def samples_of(self, item: Item) -> np.ndarray:
        self.subject.sample_rate = self.form.sample_rate or item.sample_rate
        return self.kind.read(self.form, item)

    def round_trip(self, x: np.ndarray) -> tuple[Encoded | None, np.ndarray, float]:
        """The stream, what came back, and the bits. Raises `CodecError` if that cannot be `x`."""
        subject, stream = self.subject, None
        subject.meet(x)
        if subject.about["can_code"]:
            began = time.perf_counter()
            stream, encoded = subject.encode(x), time.perf_counter()
            try:
                decoded = subject.decode(stream)
            except CodecError as error:
                error.is_refusal, error.is_on_return = False, True  # it wrote these bytes
                raise
            self.timing = self.timing or Timing(encoded - began, time.perf_counter() - encoded)
            self.has_rate = stream["has_rate"]
            stream, bits = (stream, self._bits_of(stream)) if self.has_rate else (None, math.nan)
        else:
            forward = subject.forward(x)
            assert forward
            decoded, bits = forward.decoded, forward.bits
            self.has_rate = bool(forward.latent_bits.size)
        if not np.isfinite(decoded).all() or (self.has_rate and not math.isfinite(bits)):
            invalid = CodecError("Not a number", "NaN or infinity came back")
            invalid.decoded = decoded
            raise invalid
        self.kind.learn(x, decoded)
        if self.reconstructs and len({part.shape for part in self.paired(x, decoded)}) > 1:
            given = self.kind.given(subject.conventions, x).shape
            kind = "Wrong layout" if decoded.size == x.size else "Wrong shape"
            wrong = CodecError(kind, f"samples shaped {given} came back as {decoded.shape}")
            wrong.is_on_return = True
            raise wrong
        return stream, decoded, bits

    def paired(self, x: np.ndarray, decoded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.kind.paired(x, decoded)

    def error_of(self, x: np.ndarray, decoded: np.ndarray) -> float:
        return self.kind.error_of(x, decoded)

    def score(
        self, name: str, x: np.ndarray, stream: Encoded | None, decoded: np.ndarray, bits: float
    ) -> Score:
        kept, back = self.paired(x, decoded) if self.reconstructs else (x, x)
        shown = self.kind.as_stored(back)
        self.kind.keep(name, shown)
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
            indexes=self._count_indexes(stream) if stream else 0,
            measures=self.kind.measures(kept, shown),
        )

    def scores_of(self, streams: Sequence[Score], lam: float | None = None) -> dict[str, float]:
        """By the keys of a verdict's `scores`. Those that are not finite are left out."""
        found = {"rate": sum(one.bits for one in streams) / sum(one.samples for one in streams)}
        if self.reconstructs:
            found["distortion"] = mean_of(streams, "error")
            if lam := lam or self.subject.about["lam"]:
                found["cost"] = found["rate"] + lam * found["distortion"]
            found |= self.kind.scores(streams)
        return {name: value for name, value in found.items() if math.isfinite(value)}

    def _count_indexes(self, stream: Encoded) -> int:
        for place, codebook in enumerate(stream["codebooks"]):
            if place == len(self.code_counts):
                self.code_counts.append(Counter())
            codes, counts = np.unique(codebook, return_counts=True)
            self.code_counts[place].update(dict(zip(codes.tolist(), counts.tolist(), strict=True)))
        return sum(array.size for array in self._indexes_of(stream))
