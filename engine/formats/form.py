"""What a user's data was, so that new input can be matched to it and output given its form."""

import json
import math
import zlib
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, model_validator

from engine.errors import FormatError, RatescopeError
from engine.records import Record
from engine.settings import Settings

Subtype = Literal["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"]
MAX_SAMPLE_RATE = 768_000
# Further from zero than this, float32 would waste six of its 24 bits.
_FAR_DEVIATIONS = 64
_MAX_DESCRIPTION_BYTES = 2**27


@dataclass(frozen=True)
class Form(Record):
    """What a codec remembers of its training data. Tuples have one entry, or one a value."""

    columns: tuple[str, ...] = ()
    has_header: bool = False
    decimal: Literal[".", ","] | None = None
    """The mark that the user named, for a table that could be read either way."""
    percent: Literal["points", "fraction"] | None = None
    """Whether its 5% was 5 or 0.05."""
    encoder: str | None = None
    """Of embeddings: the model that made them, and how it prepared the images."""
    sample_rate: Annotated[int, Field(ge=1, le=MAX_SAMPLE_RATE)] | None = None
    channels: int | None = None
    peak: Annotated[int, Field(ge=1)] | None = None
    """Of integer images, which are divided by it: 4,095 for 12 bits."""
    low: tuple[float, ...] = ()
    high: tuple[float, ...] = ()
    origin: tuple[float, ...] = ()
    spread: tuple[Annotated[float, Field(gt=0)], ...] = ()
    """The codec proper sees (x − origin) / spread, computed in float64."""

    @property
    def is_shifted(self) -> bool:
        return bool(self.origin or self.spread)

    def suits(self, dimensions: int) -> bool:
        lengths = {len(part) for part in (self.low, self.high, self.origin, self.spread)}
        are_alike = len(self.low) == len(self.high) and len(self.columns) in (0, dimensions)
        return are_alike and lengths <= {0, 1, dimensions}

    def inward(self, rows: np.ndarray) -> np.ndarray:
        """(n, dimensions), from the data's own units to the codec's."""
        return (rows.astype(float) - (self.origin or 0.0)) / (self.spread or 1.0)

    def outward(self, rows: np.ndarray) -> np.ndarray:
        """(n, dimensions), from the codec's units back to the data's own."""
        return rows.astype(float) * (self.spread or 1.0) + (self.origin or 0.0)

    def measured(self, rows: np.ndarray, is_pooled: bool, scale: bool) -> "Form":
        """With the range of `rows`, and an origin if float32 would blur them."""
        is_wide = rows.dtype.itemsize > 4 or (rows.dtype.kind in "iu" and rows.dtype.itemsize == 4)
        values = rows.astype(float).reshape(-1, 1 if is_pooled else rows.shape[1])
        mean, deviation = values.mean(0), values.std(0)
        is_far = (np.abs(mean) > _FAR_DEVIATIONS * deviation) & is_wide
        # A round origin can be named on an axis.
        unit = 10 ** np.floor(np.log10(np.where(deviation > 0, deviation, 1)))
        origin = np.where(deviation > 0, np.round(mean / unit) * unit, mean)
        origin = origin * is_far  # zero for the columns that lie near zero already
        return replace(
            self,
            low=tuple(values.min(0).tolist()),
            high=tuple(values.max(0).tolist()),
            origin=tuple(origin.tolist()) if is_far.any() else (),
            spread=tuple(np.where(deviation > 0, deviation, 1).tolist()) if scale else (),
        )

    def axis_name(self, index: int) -> str | None:
        """Of one value as the codec proper sees it; None if there is nothing to say."""
        if not self.columns and not self.is_shifted:
            return None
        name = self.columns[index] if self.columns else f"x{index + 1}"
        if self.origin and (origin := self.origin[index % len(self.origin)]):
            name += f" {'−' if origin > 0 else '+'} {abs(origin):,.15g}"
        return f"{name}, in spreads" if self.spread else name


class About(Settings):
    """What one stream says of its file, where the bitstream's header has no room for it."""

    dtype: Literal["uint8", "uint16", "int8", "int16", "int32", "uint32", "float32", "float64"] = (
        "uint8"
    )
    peak: int | None = Field(default=255, ge=1, le=65_535)
    """None for an image in its own units."""
    gain: float = Field(default=1, gt=0)
    offset: float = 0
    """The codec saw the image times the gain, plus the offset."""
    is_grey: bool = False
    """Whether a grey image went through a codec for colour."""
    channels: int = Field(default=1, ge=1, le=64)
    subtype: Subtype = "PCM_16"
    names: tuple[str, ...] = ()
    labels: tuple[int | float | str, ...] = ()
    """Of the samples, if they are embeddings."""

    @model_validator(mode="after")
    def _peak_fits(self) -> "About":
        if self.peak and self.dtype != ("uint8" if self.peak <= 255 else "uint16"):
            raise ValueError("the peak does not suit the type")
        return self

    def to_bytes(self) -> bytes:
        said = self.model_dump(mode="json", exclude_defaults=True)
        return zlib.compress(json.dumps(said, separators=(",", ":")).encode(), 9) if said else b""

    @classmethod
    def from_bytes(cls, content: bytes) -> "About":
        try:
            text = zlib.decompressobj().decompress(content, _MAX_DESCRIPTION_BYTES)
            said: Any = json.loads(text) if len(content) else {}
            return cls(**said)
        except (zlib.error, ValueError, TypeError, RecursionError, RatescopeError):
            raise FormatError("The bitstream is damaged: its description is unreadable.") from None


def depth_of(peak: int) -> int:
    return math.ceil(math.log2(peak + 1))
