"""What a codec says about itself."""

import math
from typing import Annotated, Any

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from engine.formats.form import Form
from engine.formats.samples import MAX_DIMENSIONS
from engine.settings import Settings

KEPT_LINEAR = (
    "On samples that they had not seen, the networks did not beat the linear codec that they "
    "start from, so that one was kept. More samples or steps may help."
)
"""The warning of an `ntc` codec that has no networks."""


class CodecInfo(Settings):
    method: str = Field(max_length=64)
    source: str = Field(max_length=100_000)
    """The spec of the source that it was trained on."""
    shape: tuple[Annotated[int, Field(ge=1)], ...] = Field(min_length=1, max_length=8)
    is_image: bool = False
    """Whether 8-bit input is scaled to [0, 1]."""
    lam: float | None = Field(default=None, gt=0, le=1e30)
    bits: int | float | None = Field(default=None, ge=0, le=2**20)
    """Per sample, for a method of fixed rate."""
    warning: str | None = Field(default=None, max_length=1000)
    """What went wrong in training, if anything did."""
    seed: int = Field(default=0, ge=0, lt=2**32)
    form: Form | None = None
    """What its data was. Files of version 1 do not say."""

    @property
    def dimensions(self) -> int:
        return math.prod(self.shape)

    @model_serializer(mode="wrap")
    def _without_an_absent_form(self, serialise: SerializerFunctionWrapHandler) -> Any:
        """A codec's fingerprint and a run's checkpoint depend on this text."""
        return {k: v for k, v in serialise(self).items() if k != "form" or v is not None}

    @model_validator(mode="after")
    def _within_limit(self) -> "CodecInfo":
        if self.dimensions > MAX_DIMENSIONS:
            raise ValueError(f"a sample has at most {MAX_DIMENSIONS:,} values")
        if self.form and not self.form.suits(self.dimensions):
            raise ValueError("its columns or ranges do not match its shape")
        return self
