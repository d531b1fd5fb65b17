"""Sending samples through a codec and back, counting the bits, and scoring what returns."""

import math
import time
from collections.abc import Sequence

import numpy as np

from engine.analysis.rivals.photo_codecs import Timing
from engine.checking.comparing import spread_of, squared_error
from engine.checking.isolation.guest.streams import indexes
from engine.checking.isolation.processes import CodecError
from engine.checking.kinds.data import CheckData, Item, Score, mean_of
from engine.checking.kinds.registry import kind_for
from engine.checking.subjects import Encoded, RatescopeSubject, Subject


class RoundTrips:
    timing: Timing | None = None
    """Of the first stream, by the clock on the wall."""

    def __init__(self, subject: Subject, dataset: CheckData) -> None:
        self.subject, self.dataset, self.items = subject, dataset, dataset.items
        self.kind, subject.kind = kind_for(dataset), dataset.kind
        self.index_counts = np.zeros(0, np.int64)
        """How often the data's streams use each code of a vector quantizer."""
        self._largest_index = 1

    @property
    def can_code(self) -> bool:
        return bool(self.subject.about["can_code"])

    @property
    def reconstructs(self) -> bool:
        """Whether decoding is meant to give the samples back."""
        codec = self.subject.codec
        return not (isinstance(self.subject, RatescopeSubject) and hasattr(codec, "invariance"))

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
        return self.kind.prepared(self.subject.asked, item.read())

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
        arrays = indexes(stream["counted"])
        for array in arrays:
            counts = np.bincount(array.ravel(), minlength=len(self.index_counts))
            counts[: len(self.index_counts)] += self.index_counts
            self.index_counts = counts
        return sum(array.size for array in arrays)
