"""How a codec is to be checked. docs/checking.md explains each option."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from engine.analysis.metrics import MetricName
from engine.settings import Settings

Range = Literal["0-1", "pm1", "0-255", "uint8"]
RANGES: dict[Range, tuple[float, float]] = {
    "0-1": (0, 1),
    "pm1": (-1, 1),
    "0-255": (0, 255),
    "uint8": (0, 255),
}
Kind = Literal["image", "recording", "array", "volume"]


class Conventions(Settings):
    """What the model takes and gives. The check itself holds images as (n, h, w, RGB) in [0, 1]."""

    range: Range = "0-1"
    output_range: Range | None = None
    channels: Literal["rgb", "bgr"] = "rgb"
    layout: Literal["hwc", "chw"] | None = None
    tensors: bool | None = None
    """This and the layout follow the model's style, unless they are given."""
    grey: bool = False
    stride: int = Field(default=1, ge=1, le=2**16)
    crop: int | None = Field(default=None, ge=1)
    frame: int | None = Field(default=None, ge=2)

    def prepared(self, x: np.ndarray, kind: Kind) -> np.ndarray:
        """The samples that are to come back."""
        if kind == "recording" and self.frame and x.shape[1] >= self.frame:
            return x[:, : x.shape[1] // self.frame * self.frame].reshape(-1, self.frame)
        if kind != "image":
            return x
        if self.grey and x.shape[3:] == (3,):
            x = (np.rint(255 * x @ [0.299, 0.587, 0.114]) / 255).astype(np.float32)[..., None]
        if self.crop:
            top, left = (max(side - self.crop, 0) // 2 for side in x.shape[1:3])
            x = x[:, top : top + self.crop, left : left + self.crop]
        return x

    def given(self, x: np.ndarray, kind: Kind) -> np.ndarray:
        sides = x.shape[1:3] if kind == "image" else x.shape[1:]
        padding = [(0, 0), *((0, -side % self.stride) for side in sides)]
        x = np.pad(x, padding + [(0, 0)] * (x.ndim - len(padding)), "edge")
        if kind == "recording" and self.layout == "chw":
            return x[:, None]
        if kind != "image":
            return x
        low, high = RANGES[self.range]
        x = low + (high - low) * x if self.range != "0-1" else x
        x = np.rint(x.clip(0, 255)).astype(np.uint8) if self.range == "uint8" else x
        x = x[..., ::-1] if self.channels == "bgr" and x.ndim == 4 else x
        return np.moveaxis(x.reshape(*x.shape[:3], -1), 3, 1) if self.layout == "chw" else x

    def returned(self, y: np.ndarray, like: tuple[int, ...], kind: Kind) -> np.ndarray:
        """Undoes `given`, as far as the shape of `y` allows."""
        y = y.astype(np.float32)
        given = self.given(np.zeros((1, *like[1:]), np.float32), kind).shape
        if [n for n in y.shape if n > 1] == [n for n in (like[0], *given[1:]) if n > 1]:
            y = y.reshape(like[0], *given[1:])
        elif kind == "recording" and y.size and y.size % like[0] == 0:
            return y.reshape(like[0], -1)  # a delay and padding make it longer
        else:
            return y
        if kind == "image":
            y = np.moveaxis(y, 1, 3) if self.layout == "chw" else y
            y = y[..., ::-1] if self.channels == "bgr" and y.ndim == 4 else y
            low, high = RANGES[self.output_range or self.range]
            return (y[:, : like[1], : like[2]].reshape(like) - low) / np.float32(high - low)
        if kind == "recording":
            return y.reshape(like[0], -1)
        return y[tuple(map(slice, like))]


class Options(Conventions):
    python: Path | None = None
    isolate: bool = True
    timeout: float = Field(default=300, gt=0)
    """Seconds for one call of the user's code."""
    limit: int | None = Field(default=None, ge=1)
    kind: Kind | None = None
    lam: float | None = Field(default=None, gt=0)
    arguments: dict[str, Any] = Field(default_factory=dict)
    sweep: dict[str, tuple[Any, ...]] = Field(default_factory=dict, max_length=1)
    checkpoint: Path | tuple[Path, ...] = ()
    curves: tuple[Path, ...] = ()
    baselines: bool = True
    score: MetricName = "psnr"


def as_flags(changes: dict[str, Any]) -> str:
    """Options as they are typed."""
    flags = []
    for name, value in changes.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            flags.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            flags.append(f"--{flag} {value}")
    return " ".join(flags)
