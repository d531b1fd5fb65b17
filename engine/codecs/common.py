"""What every codec has, whatever it codes: a description, a fingerprint, a file and a device.

`Codec` (`engine.codecs.base`) adds the coding of rows, and `ImageCodec`
(`engine.codecs.photographs.base`) that of whole images.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
import torch
from torch import Tensor, nn

from engine.codecs import file
from engine.codecs.info import CodecInfo
from engine.device import using, with_fallback
from engine.entropy.bitstream import Stream
from engine.entropy.coder import SymbolCoder
from engine.errors import FormatError
from engine.files import PathLike, write_atomically
from engine.formats.form import Form
from engine.settings import Settings

T = TypeVar("T")


class BaseCodec(nn.Module, ABC):
    Architecture: ClassVar[type[Settings]]
    """The sizes from which the module is rebuilt before its tensors are loaded."""

    coder: SymbolCoder
    mean: Tensor
    design_name: ClassVar[str | None] = None
    """What its files call this class, if it is not its method's usual one."""
    may_fall_back = False
    """Whether `auto` chose its device, so that it may move to the CPU if that one fails."""
    path: Path | None = None
    """The file that it was loaded from, if any."""

    def __init__(self, info: CodecInfo, architecture: Any, device: torch.device) -> None:
        super().__init__()
        self.info = info
        self.architecture = architecture
        self.register_buffer("mean", torch.zeros(info.dimensions, device=device))

    @property
    @abstractmethod
    def latents(self) -> int:
        """How many symbols it codes for each sample."""

    @property
    def method(self) -> str:
        """The name of the method that trained it, such as "ntc"."""
        return self.info.method

    @property
    def source(self) -> str:
        """The name of the source that it was trained on."""
        return self.info.source

    @property
    def lam(self) -> float | None:
        """The λ in J = R + λ·D that it was trained for, or None if λ did not set its rate."""
        return self.info.lam

    @property
    def bits(self) -> float | None:
        """The bits per sample that it was trained for, or None if no budget set its rate."""
        return self.info.bits

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one sample."""
        return self.info.shape

    @property
    def form(self) -> Form:
        """What its training data was: columns, units, sample rate. Empty if it does not know."""
        return self.info.form or Form()

    def with_form(self, form: Form | None) -> Self:
        """A copy with the same weights and tables. With no form, it neither shifts nor scales."""
        other = copy.copy(self)
        other.info = self.info.changed(form=form)
        vars(other).pop("fingerprint", None)
        return other

    @property
    def device(self) -> torch.device:
        """Where its tensors are. `codec.to(device)` moves them."""
        return self.mean.device

    @cached_property
    def fingerprint(self) -> bytes:
        """Eight bytes that tie a stream to this codec. A loaded codec keeps its file's."""
        return file.digest(self._description(), self._arrays())[:8]

    def is_consistent(self) -> bool:
        """Whether the coder can only yield symbols that `reconstruct` accepts."""
        return self.coder.latents == self.latents

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.info} on {self.device}>"

    def to_bytes(self) -> bytes:
        """The content of its codec file, which `engine.load` reads."""
        description = {**self._description(), "fingerprint": self.fingerprint.hex()}
        return file.pack(description, self._arrays())

    def save(self, path: PathLike) -> None:
        """Write its codec file to `path`, atomically. `engine.load(path)` reads it back."""
        write_atomically(path, self.to_bytes())

    def on_device(self, work: Callable[[], T]) -> T:
        """Return `work()`, without gradients. If a device that `auto` chose fails, use the CPU."""

        def attempt(device: torch.device) -> T:
            if device != self.device:
                self.to(device)
            with torch.no_grad():
                return work()

        return with_fallback(attempt, self.device, self.may_fall_back)

    def _description(self) -> dict[str, Any]:
        description: dict[str, Any] = {
            "info": self.info.model_dump(mode="json"),
            "architecture": self.architecture.model_dump(mode="json"),
            "coder": self.coder.kind,
        }
        if self.design_name:
            description["design"] = self.design_name
        return description

    def _arrays(self) -> dict[str, np.ndarray]:
        with using(self.device):
            model = {f"model.{name}": v.cpu().numpy() for name, v in self.state_dict().items()}
        return model | {f"coder.{name}": value for name, value in self.coder.arrays().items()}

    @staticmethod
    def _require_room(stream: Stream, needed: int, max_bytes: int) -> None:
        if needed > max_bytes:
            raise FormatError(
                f"The bitstream's {stream.count:,} samples need {needed / 2**20:,.0f} MiB, above "
                f"the limit of {max_bytes / 2**20:,.0f} MiB. To allow it, call decompress with a "
                "larger max_bytes."
            )

    def _require_own(self, stream: Stream) -> None:
        if stream.fingerprint != self.fingerprint:
            raise FormatError(
                f"The bitstream was written by another codec: its fingerprint is "
                f"{stream.fingerprint.hex()}, and this codec's is {self.fingerprint.hex()}."
            )
